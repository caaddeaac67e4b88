"""Solving segments one after another."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import Lanes, Layer, Step, cube
from qiskit_qrm.gf2 import Bits, Ints
from qiskit_qrm.lowering import tableau_of
from qiskit_qrm.support import check_size, report
from qiskit_qrm.synthesis.blocks._segments import BASES, Crossing, Local, Segment
from qiskit_qrm.synthesis.blocks._solver import Solution, Solver
from qiskit_qrm.synthesis.stages import Freedom


def solve_in_order(
    segments: Sequence[Segment],
    closing: Bits,
    freedoms: Sequence[Freedom],
    m: int,
    solver: Solver,
    from_zero: bool,
    give_up: float,
) -> Solution | None:
    """Solve segments and then a Pauli, indexed [X or Z, qubit], or give up past a depth.

    A block's last segment has its freedom.
    """
    k = cube(m).k
    # Paulis wait until the end of the stretch, and so pass through each later segment.
    pauli = np.zeros((2, len(freedoms), k), dtype=np.uint8)
    moves: dict[int, Ints] = {}
    lanes, begun = Lanes(), set[int]()
    last = {block: index for index, segment in enumerate(segments) for block in segment.blocks}
    for index, segment in enumerate(segments):
        report("compiling segments", index, len(segments))
        if isinstance(segment, Local):
            (block,), gates = segment
            freedom = freedoms[block] if last[block] == index else Freedom()
            result = solver.relaxed_block(gates, m, freedom, from_zero and block not in begun)
            if result.moves:
                moves[block] = result.moves[0]
            passed = gf2.matmul(pauli[:, block].ravel(), tableau_of(gates, k).matrix)
            own = result.paulis[0].reshape(2, k)[:, moves.get(block, slice(k))]
            pauli[:, block] = passed.reshape(2, k) ^ own
            lanes.extend(Step(step.layer, (block,)) for step in result.steps)
        else:
            _pass_through(pauli, segment)
            lanes.extend(_crossing_steps(segment, m, solver))
        begun.update(segment.blocks)
        if max(lanes.depths[block] for block in segment.blocks) > give_up:
            return None
        check_size(len(lanes.steps) * cube(m).n / 2, solver.search.max_gates)
    pauli ^= closing.reshape(pauli.shape)
    for block, slots in moves.items():
        pauli[:, block] = pauli[:, block, np.argsort(slots)]
    return Solution(list(lanes.steps.values()), dict(enumerate(np.hstack(list(pauli)))), moves)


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
