"""The label of every fault, from one pass backwards through the circuit.

A *label* is an integer with a bit for each watched parity that the fault flips. A rotation is
watched too: a fault that anticommutes with it turns it the other way.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from qiskit_qrm.circuits import Operation
from qiskit_qrm.verification.faults._noise import Channel


class Labels(NamedTuple):
    """What the pass finds.

    Attributes:
        generators: For each channel in order, the labels of X and Z on its last qubit, and then
            on its first; those are zero if it has only one.
        gauge: The labels of Z on a qubit that was just prepared or measured. Such a fault does
            nothing, so the parities that it flips are random.
    """

    generators: list[tuple[int, int, int, int]]
    gauge: set[int]


def carry_back(
    steps: Sequence[Operation | Channel], clbits: Mapping[int, int], rotations: Sequence[int]
) -> Labels:
    """Return the labels, given that of a flip of each classical bit and of each rotation."""
    x: dict[int, int] = defaultdict(int)
    z: dict[int, int] = defaultdict(int)
    unread, turns, labels = dict(clbits), list(rotations), Labels([], set())
    for step in reversed(steps):
        if not step.qubits:
            continue
        a, b = step.qubits[0], step.qubits[-1]
        if isinstance(step, Channel):
            labels.generators.append((x[b], z[b], x[a], z[a]) if a != b else (x[b], z[b], 0, 0))
        elif step.name == "h":
            x[a], z[a] = z[a], x[a]
        elif step.name in ("s", "sdg"):
            x[a] ^= z[a]
        elif step.name == "cz":
            x[a] ^= z[b]
            x[b] ^= z[a]
        elif step.name == "cx":
            x[a] ^= x[b]
            z[b] ^= z[a]
        elif step.name == "swap":
            x[a], z[a], x[b], z[b] = x[b], z[b], x[a], z[a]
        elif step.name == "measure":
            labels.gauge.add(z[a])
            x[a] ^= unread.pop(step.clbits[0], 0)
        elif step.name == "reset":
            labels.gauge.add(z[a])
            x[a] = z[a] = 0
        elif step.name == "rotation":
            turn = turns.pop()
            for axis, qubit in zip(step.axes, step.qubits, strict=True):
                x[qubit] ^= turn * (axis != "X")
                z[qubit] ^= turn * (axis != "Z")
    labels.gauge.update(z.values())
    labels.generators.reverse()
    return labels
