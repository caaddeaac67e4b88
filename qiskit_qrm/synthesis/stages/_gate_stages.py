"""Closed forms that put single gates into shared stages, for circuits with few gates."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from qiskit_qrm.code import cube
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.lowering import Primitive
from qiskit_qrm.synthesis.diagonal import entry_depths
from qiskit_qrm.synthesis.stages._plans import DiagonalStage, StagePlan


def gate_plan(gates: Iterable[Primitive], m: int) -> StagePlan:
    """Put each term of each gate into the earliest stage that it commutes back to."""
    k = cube(m).k
    # Even stages are in the Z basis and odd ones in the X basis.
    latest = [0] * k
    stages: dict[int, Bits] = defaultdict(lambda: np.zeros((k, k), dtype=np.uint8))
    for gate in gates:
        for in_x, i, j in _terms(gate, m):
            slot = max(latest[i], latest[j])
            latest[i] = latest[j] = slot = slot + (slot % 2 != in_x)
            stages[slot][j, i] = stages[slot][i, j] = stages[slot][i, j] ^ 1
    return StagePlan([DiagonalStage(bool(slot % 2), stages[slot]) for slot in sorted(stages)])


def _terms(gate: Primitive, m: int) -> Iterator[tuple[bool, int, int]]:
    name, qubits = gate
    a, b = qubits[0], qubits[-1]
    if name in ("s", "sdg", "cz"):
        yield False, a, b
    elif name == "h":
        yield from [(False, a, a), (True, a, a), (False, a, a)]
    elif name == "cx":
        # The commutator of a CZ in each basis, through a third qubit that ends unchanged.
        through = entry_depths(m)[a] + entry_depths(m)[b]
        through[[a, b]] = through.max() + 1
        helper = int(through.argmin())
        yield from [(False, a, helper), (True, helper, b)] * 2
    elif name == "swap":
        for pair in (a, b), (b, a), (a, b):
            yield from _terms(("cx", pair), m)
