"""Solving segments one after another."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import Layer, Step, cube
from qiskit_qrm.gf2 import Bits, Ints
from qiskit_qrm.lowering import tableau_of
from qiskit_qrm.support import check_size, report
from qiskit_qrm.synthesis.blocks._segments import BASES, Crossing, Local, Segment
from qiskit_qrm.synthesis.blocks._solver import Solver, Synthesis
from qiskit_qrm.synthesis.stages import Freedom


def solve_in_order(
    segments: Sequence[Segment],
    freedoms: Sequence[Freedom],
    m: int,
    solver: Solver,
    *,
    from_zero: bool,
    give_up: float,
) -> Synthesis | None:
    """Return the steps, or None once they pass a depth. A block's last segment has its freedom."""
    k = cube(m).k
    # Paulis wait until the end of the stretch, and so pass through each later segment.
    pauli = np.zeros((2, len(freedoms), k), dtype=np.uint8)
    moves: dict[int, Ints] = {}
    lanes = _Lanes(len(freedoms))
    last = {block: index for index, segment in enumerate(segments) for block in segment.blocks}
    fresh = set(range(len(freedoms)) if from_zero else ())
    for index, segment in enumerate(segments):
        report("compiling segments", index, len(segments))
        if isinstance(segment, Local):
            (block,), gates = segment
            freedom = freedoms[block] if last[block] == index else Freedom()
            result = solver.relaxed_block(gates, m, freedom, from_zero=block in fresh)
            passed = gf2.matmul(pauli[:, block].ravel(), tableau_of(gates, k).matrix).reshape(2, k)
            if result.moves:
                moves[block] = result.moves[0]
                passed = passed[:, np.argsort(moves[block])]
            pauli[:, block] = passed ^ result.pauli.reshape(2, k)
            steps = [Step(step.layer, (block,)) for step in result.steps]
        else:
            _pass_through(pauli, segment)
            steps = _crossing_steps(segment, m, solver)
        fresh.difference_update(segment.blocks)
        for step in steps:
            lanes.add(step)
        if max(lanes.depths[block] for block in segment.blocks) > give_up:
            return None
        check_size(len(lanes.steps) * cube(m).n / 2, solver.max_gates)
    return Synthesis(list(lanes.steps.values()), pauli.ravel(), moves)


class _Lanes:
    """Steps in order, less each two H^n that meet on a block."""

    def __init__(self, blocks: int) -> None:
        self.steps: dict[int, Step] = {}
        self.depths = [0] * blocks
        self._closing_hadamards: dict[int, int] = {}
        self._count = 0

    def add(self, step: Step) -> None:
        before = [self._closing_hadamards.pop(block, None) for block in step.blocks]
        if step.layer.kind == "H" and before[0] is not None:
            del self.steps[before[0]]
            self.depths[step.blocks[0]] -= 1
            return
        self._count += 1
        self.steps[self._count] = step
        if step.layer.kind == "H":
            self._closing_hadamards[step.blocks[0]] = self._count
        depth = 1 + max(self.depths[block] for block in step.blocks)
        for block in step.blocks:
            self.depths[block] = depth


def _pass_through(pauli: Bits, crossing: Crossing) -> None:
    (a, b), name, matrix = crossing
    first, second = map(int, BASES[name])
    pauli[1 - second, b] ^= gf2.matmul(pauli[first, a], matrix)
    pauli[1 - first, a] ^= gf2.matmul(matrix, pauli[second, b])


def _crossing_steps(crossing: Crossing, m: int, solver: Solver) -> list[Step]:
    blocks, name, matrix = crossing
    turn = []
    if name == "xx":
        turn = [Step(Layer.hadamard(m), (block,)) for block in blocks]
        matrix = matrix[np.ix_(cube(m).complement, cube(m).complement)]
    layers = solver.between_blocks("CX" if name == "cx" else "CZ", matrix, m)
    return [*turn, *(Step(layer, blocks) for layer in layers), *turn]
