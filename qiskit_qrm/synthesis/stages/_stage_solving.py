"""The layers of a plan."""

from __future__ import annotations

from functools import cache
from itertools import combinations

import numpy as np

from qiskit_qrm.code import Layer, Step, cube
from qiskit_qrm.support import report
from qiskit_qrm.synthesis.diagonal import SearchSettings, cross_layers, diagonal_layers
from qiskit_qrm.synthesis.stages._stage_sequence import StagePlan, complements, merged_stages


def plan_steps(
    plan: StagePlan, m: int, blocks: int, search: SearchSettings, max_gates: int | None
) -> list[Step]:
    """Solve every stage. A block changes basis only when its next layer needs that."""
    k, turn = cube(m).k, Layer.hadamard(m)
    partner = complements(blocks * k, m)
    steps = [Step(layer) for layer in plan.swaps]
    turned = [False] * blocks

    # Stages often repeat: H on every qubit is the same one three times.
    @cache
    def layers_of(tile: bytes) -> list[Layer]:
        return diagonal_layers(np.frombuffer(tile, np.uint8).reshape(k, k), m, search)

    def face(block: int, in_x: bool) -> None:
        if turned[block] != in_x:
            steps.append(Step(turn, (block,)))
            turned[block] = in_x

    stages = merged_stages(plan.stages)
    for done, (in_x, matrix) in enumerate(stages):
        report("solving stages", done, len(stages))
        tiles = (matrix[np.ix_(partner, partner)] if in_x else matrix).reshape(blocks, k, blocks, k)
        for block in range(blocks):
            flipped = False
            for layer in layers_of(tiles[block, :, block].tobytes()):
                if layer.kind == "H":
                    flipped = not flipped
                else:
                    face(block, in_x != flipped)
                    steps.append(Step(layer, (block,)))
        for pair in _round_robin(blocks):
            if (tile := tiles[pair[0], :, pair[1]]).any():
                face(pair[0], in_x)
                face(pair[1], in_x)
                steps += [
                    Step(layer, pair) for layer in cross_layers("CZ", tile, m, search, max_gates)
                ]
    for block in range(blocks):
        face(block, plan.hadamard)
    return steps


def _round_robin(blocks: int) -> list[tuple[int, int]]:
    """Order all pairs in rounds of disjoint ones, as in a tournament."""
    rounds = blocks - 1 | 1
    return sorted(
        combinations(range(blocks), 2),
        key=lambda pair: (2 * pair[0] if pair[1] == rounds else sum(pair)) % rounds,
    )
