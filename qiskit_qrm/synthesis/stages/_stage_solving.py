"""The layers of a plan."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from itertools import combinations

import numpy as np

from qiskit_qrm.code import Lanes, Layer, Step, cube
from qiskit_qrm.support import report
from qiskit_qrm.synthesis.diagonal import SearchSettings, cross_layers, diagonal_layers
from qiskit_qrm.synthesis.stages._stage_sequence import StagePlan, complements, merged_stages


def plan_steps(plan: StagePlan, m: int, blocks: int, search: SearchSettings) -> list[Step]:
    """Solve every stage. A block changes basis only when its next layer needs that."""
    k, turn = cube(m).k, Layer.hadamard(m)
    partner = complements(blocks * k, m)
    lanes = Lanes()
    lanes.extend(map(Step, plan.swaps))

    # Stages often repeat: H on every qubit is the same one three times.
    @cache
    def layers_of(tile: bytes) -> list[Layer]:
        return diagonal_layers(np.frombuffer(tile, np.uint8).reshape(k, k), m, search)

    def turns(on: Iterable[int], wanted: bool) -> list[Step]:
        return [Step(turn, (block,)) for block in on if wanted]

    stages = merged_stages(plan.stages)
    for done, (in_x, matrix) in enumerate(stages):
        report("solving stages", done, len(stages))
        tiles = (matrix[np.ix_(partner, partner)] if in_x else matrix).reshape(blocks, k, blocks, k)
        for on in [(block,) for block in range(blocks)] + _round_robin(blocks):
            if (tile := tiles[on[0], :, on[-1]]).any():
                own = cross_layers("CZ", tile, m, search) if on[1:] else layers_of(tile.tobytes())
                steps = (Step(layer, on) for layer in own)
                lanes.extend([*turns(on, in_x), *steps, *turns(on, in_x)])
    lanes.extend(turns(range(blocks), plan.hadamard))
    return list(lanes.steps.values())


def _round_robin(blocks: int) -> list[tuple[int, ...]]:
    """Order all pairs in rounds of disjoint ones, as in a tournament."""
    rounds = blocks - 1 | 1
    return sorted(
        combinations(range(blocks), 2),
        key=lambda pair: (2 * pair[0] if pair[1] == rounds else sum(pair)) % rounds,
    )
