"""Moving gates to the end of a circuit: Paulis, swaps, or any Clifford."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TypeVar

import numpy as np

from qiskit_qrm.gf2 import Bits
from qiskit_qrm.lowering import PAULIS, Primitive, Rotation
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
    """Return the other gates, and the Pauli, indexed [X or Z, qubit], that then follows them.

    Besides the primitive gates this takes ``xx``, which is a CZ in the X basis.
    """
    x, z, kept = [0] * size, [0] * size, []
    for gate in gates:
        name, qubits = gate
        a, b = qubits[0], qubits[-1]
        if name in PAULIS:
            x[a] ^= name != "z"
            z[a] ^= name != "x"
            continue
        kept.append(gate)
        if name == "h":
            x[a], z[a] = z[a], x[a]
        elif name == "cx":
            x[b], z[a] = x[b] ^ x[a], z[a] ^ z[b]
        elif name == "xx":
            x[a], x[b] = x[a] ^ z[b], x[b] ^ z[a]
        elif name == "swap":
            x[a], z[a], x[b], z[b] = x[b], z[b], x[a], z[a]
        else:
            z[a], z[b] = z[a] ^ x[b], z[b] ^ x[a]
    return kept, np.array([x, z], dtype=np.uint8)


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
