"""A plan: a Clifford as a sequence of diagonal stages, and the layers that it takes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import combinations, cycle
from typing import NamedTuple

import numpy as np

from qiskit_qrm.code import Lanes, Layer, Step, cube
from qiskit_qrm.gf2 import Bits, Ints
from qiskit_qrm.support import report
from qiskit_qrm.synthesis.diagonal import SearchSettings, cross_layers, diagonal_layers


class DiagonalStage(NamedTuple):
    """A gate diagonal in the Z basis, [[1, S], [0, 1]], or in the X basis, its transpose."""

    in_x: bool
    matrix: Bits


class StagePlan(NamedTuple):
    """Swap layers, then stages, then perhaps H^n on every block."""

    stages: Sequence[DiagonalStage]
    hadamard: bool = False
    swaps: Sequence[Layer] = ()


def alternating(matrices: Iterable[Bits], starts_in_x: bool, hadamard: bool = False) -> StagePlan:
    """Return the plan whose stages are in the two bases by turns."""
    bases = cycle((starts_in_x, not starts_in_x))
    return StagePlan(list(map(DiagonalStage, bases, matrices)), hadamard)


def complements(size: int, m: int) -> Ints:
    """Return, for the logical qubits of several blocks, the one that H^n exchanges with each."""
    tables = cube(m)
    return (np.arange(0, size, tables.k)[:, None] + tables.complement).ravel()


def then_hadamard(matrices: Bits, m: int) -> Bits:
    """Follow symplectic matrices with H^n on every block."""
    partner = complements(matrices.shape[-1] // 2, m)
    return matrices[..., np.concatenate([partner + len(partner), partner])]


def merged_stages(stages: Iterable[DiagonalStage]) -> list[DiagonalStage]:
    """Add up neighbouring stages of one basis, and drop the empty ones."""
    merged: list[DiagonalStage] = []
    for stage in stages:
        if merged and merged[-1].in_x == stage.in_x:
            stage = DiagonalStage(stage.in_x, stage.matrix ^ merged.pop().matrix)
        if stage.matrix.any():
            merged.append(stage)
    return merged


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
