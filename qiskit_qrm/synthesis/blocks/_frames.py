"""Moving gates to the end of a circuit: Paulis, swaps, or any Clifford."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TypeVar

import numpy as np

from qiskit_qrm.gf2 import Bits
from qiskit_qrm.lowering import PAULIS, PauliColumns, Primitive, Rotation
from qiskit_qrm.synthesis.rotations import Frame

Qubit = TypeVar("Qubit", bound=Hashable)


def pulled_back(frame: Frame, axis: str, qubit: int) -> tuple[int, int, bool]:
    """Return the X mask, the Z mask and the minus sign of a Pauli, seen from before a frame."""
    x, z, sign = frame.before(Rotation(axis, (qubit,), 0.0))
    return x, z, sign < 0


def zero_images(gates: Iterable[Primitive], size: int) -> list[tuple[int, int, bool]]:
    """Return each Z, pulled back through the gates."""
    frame = Frame()
    for gate in gates:
        frame.add(gate)
    return [pulled_back(frame, "Z", qubit) for qubit in range(size)]


def without_paulis(gates: Iterable[Primitive], size: int) -> tuple[list[Primitive], Bits]:
    """Return the other gates, and the Pauli, indexed [X or Z, qubit], that then follows them."""
    pauli, kept = PauliColumns.identities(size), []
    for gate in gates:
        if gate[0] in PAULIS:
            pauli.multiply(1, gate[0].upper(), gate[1])
        else:
            kept.append(gate)
            pauli.apply(spelled_out(*gate))
    return kept, np.array([pauli.x, pauli.z], dtype=np.uint8)


def spelled_out(name: str, qubits: tuple[int, ...]) -> list[Primitive]:
    """Return a gate, which may be ``xx``, a CZ in the X basis, as primitive gates."""
    if name != "xx":
        return [(name, qubits)]
    turn: list[Primitive] = [("h", (qubit,)) for qubit in qubits]
    return [*turn, ("cz", qubits), *turn]


def without_swaps(
    gates: Iterable[tuple[str, tuple[Qubit, ...]]],
) -> tuple[list[tuple[str, tuple[Qubit, ...]]], dict[Qubit, Qubit]]:
    """Return the other gates, and where each swapped qubit's state is after them."""
    places: dict[Qubit, Qubit] = {}
    kept = []
    for name, qubits in gates:
        moved = tuple([places.get(qubit, qubit) for qubit in qubits]) if places else qubits
        if name == "swap":
            places[qubits[1]], places[qubits[0]] = moved
        else:
            kept.append((name, moved))
    return kept, places


def pauli_primitives(x: int, z: int, offset: int = 0) -> list[Primitive]:
    """Return the gates of a Pauli whose bit 0 is on the qubit ``offset``."""
    return [(name, (offset + bit,)) for name, bits in (("x", x), ("z", z)) for bit in ones(bits)]


def ones(bits: int) -> list[int]:
    """Return the positions of the set bits, lowest first."""
    positions = []
    while bits:
        positions.append(bits.bit_length() - 1)
        bits ^= 1 << positions[-1]
    return positions[::-1]
