"""Exact synthesis on one block, by either method."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from qiskit_qrm._gf2 import Bits
from qiskit_qrm.code._cube import cube
from qiskit_qrm.code._layer import Step
from qiskit_qrm.synthesis._optimized import optimized_steps
from qiskit_qrm.synthesis._options import Options
from qiskit_qrm.synthesis._paper import paper_depth, paper_steps
from qiskit_qrm.synthesis._plan import cost_of
from qiskit_qrm.synthesis._signs import closing_pauli
from qiskit_qrm.synthesis._tableau import Primitive, Tableau, gates_of

# Measured on random Cliffords: the paper's layers have about this many gates for each qubit.
_PAPER_GATE_DENSITY = 0.73


class Synthesis(NamedTuple):
    """Steps, and the logical Pauli (x | z) that follows them."""

    steps: list[Step]
    pauli: Bits


def synthesize_block(
    target: Tableau, gates: Sequence[Primitive] | None, m: int, options: Options
) -> Synthesis:
    """Return layers for a tableau; ``gates``, if any, multiply to it."""
    if options.method == "paper":
        gates = gates_of(target) if gates is None else gates
        options.check_size(paper_depth(gates, m) * cube(m).n * _PAPER_GATE_DENSITY)
        steps = paper_steps(gates, m)
    else:
        key = m, target.matrix.tobytes(), None if gates is None else tuple(gates)
        if key not in options.cache:
            options.cache[key] = optimized_steps(target.matrix, gates, m, options)
        steps = options.cache[key]
        if len(steps) > 1:
            gates = gates_of(target) if gates is None else gates
            if paper_depth(gates, m) <= len(steps):
                steps = min(steps, paper_steps(gates, m), key=cost_of)
    return Synthesis(steps, closing_pauli(steps, target, m))
