"""The label of every fault, from one pass backwards through the circuit.

Each watched parity of measured bits is a Pauli operator, which is carried back through the Clifford
gates. A fault flips the parities that it anticommutes with, and its *label* is an integer with a
bit for each. A rotation's Pauli is watched too, since a fault that anticommutes with it reverses
the rotation. Labels add by XOR, so any linear hash of them can be carried in their place.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from qiskit_qrm.circuits import Operation, PauliColumns
from qiskit_qrm.lowering import PRIMITIVES, Primitive
from qiskit_qrm.verification.faults._channels import Channel, NoisyStep


class Labels(NamedTuple):
    """What the pass finds.

    Attributes:
        generators: For each location in order, the labels of X and Z on its last qubit, and then
            on its first; those are zero if it has only one.
        rotations: For each rotation in order, the label of its own Pauli as a fault.
        locations_before: For each rotation, the number of locations before it.
        start: The watched operators at the start, where every wire is in zero. Each reset and each
            measurement adds a wire. A Z there does nothing, so ``start.x`` lists harmless labels.
    """

    generators: list[tuple[int, int, int, int]]
    rotations: list[int]
    locations_before: list[int]
    start: PauliColumns


def carry_back(
    steps: Sequence[NoisyStep], width: int, clbits: Mapping[int, int], reversals: Sequence[int]
) -> Labels:
    """Return the labels on so many qubits, given those of flipping a bit and of each reversal."""
    watched = PauliColumns.identities(width)
    x, z, unread = watched.x, watched.z, dict(clbits)
    generators: list[tuple[int, int, int, int]] = []
    rotations: list[int] = []
    locations_after = []
    gates: list[Primitive] = []
    for step in reversed(steps):
        if isinstance(step, Operation) and step.name in PRIMITIVES:
            gates.append(step[:2])
            continue
        if gates:
            watched.apply(gates, inverse=True)
            gates.clear()
        if isinstance(step, Channel):
            misreads = step.misreads
            for qubits, operation in reversed(step.locations):
                a, b = qubits[0], qubits[-1]
                if misreads:
                    generators.append((unread.get(operation.clbits[0], 0), 0, 0, 0))
                else:
                    generators.append((z[b], x[b], z[a], x[a]) if a != b else (z[b], x[b], 0, 0))
        elif step.name in ("measure", "reset"):
            (qubit,) = step.qubits
            x.append(x[qubit])
            z.append(0 if step.clbits else z[qubit])
            if step.clbits:
                z[qubit] ^= unread.pop(step.clbits[0], 0)
            else:
                x[qubit] = z[qubit] = 0
        elif step.name == "rotation":
            rotations.append(watched.anticommuting(step.axes, step.qubits))
            watched.multiply(reversals[-len(rotations)], step.axes, step.qubits)
            locations_after.append(len(generators))
    watched.apply(gates, inverse=True)
    before = [len(generators) - after for after in reversed(locations_after)]
    return Labels(generators[::-1], rotations[::-1], before, watched)
