"""A Clifford as diagonal stages: what such a plan costs, and its layers."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from qiskit_qrm._gf2 import Bits, Ints
from qiskit_qrm.code._cube import cube
from qiskit_qrm.code._layer import Layer, Step
from qiskit_qrm.synthesis._between_blocks import cross_layers, rough_cross_depths
from qiskit_qrm.synthesis._diagonal import diagonal_layers, likely_depth, rough_depths
from qiskit_qrm.synthesis._options import Options


class Stage(NamedTuple):
    """A gate diagonal in the Z basis, [[1, S], [0, 1]], or in the X basis, its transpose."""

    in_x: bool
    matrix: Bits


class Plan(NamedTuple):
    """Swap layers, then stages, then perhaps H^n on every block."""

    stages: Sequence[Stage]
    hadamard: bool = False
    swaps: Sequence[Layer] = ()


def complements(size: int, m: int) -> Ints:
    """Return, for the logical qubits of several blocks, the one that H^n exchanges with each."""
    tables = cube(m)
    return (np.arange(0, size, tables.k)[:, None] + tables.complement).ravel()


def then_hadamard(matrices: Bits, m: int) -> Bits:
    """Follow symplectic matrices with H^n on every block."""
    partner = complements(matrices.shape[-1] // 2, m)
    return matrices[..., np.concatenate([partner + len(partner), partner])]


def rough_stage_depths(matrices: Bits, m: int) -> Ints:
    """Estimate the depth of each of a stack of stages, on any number of blocks.

    The basis does not matter: exchanging complements takes folds to folds of the same rank.
    """
    k = cube(m).k
    blocks = matrices.shape[-1] // k
    if blocks == 1:
        return rough_depths(matrices, m)
    tiles = matrices.reshape(-1, blocks, k, blocks, k)
    local = np.max([rough_depths(tiles[:, i, :, i], m) for i in range(blocks)], axis=0)
    cross = rough_cross_depths(tiles.sum(axis=(2, 4), dtype=np.int64), m) * (1 - np.eye(blocks))
    return np.asarray(local + cross.sum(axis=1).max(axis=1))


def hadamard_count(in_x: Sequence[bool] | Ints, stages: Bits, hadamard: bool) -> Ints:
    """Count the H^n of plans, indexed [plan, stage, row, column], with stages in these bases."""
    used = np.asarray(stages.any(axis=(2, 3)))
    count, basis = np.zeros(len(used), dtype=np.int64), np.zeros(len(used), dtype=bool)
    for stage_in_x, stage_used in zip(in_x, used.T, strict=True):
        turns = stage_used & (basis != stage_in_x)
        count += turns
        basis ^= turns
    return np.asarray(count + (basis != hadamard))


def plan_depth(plan: Plan, m: int, limit: float = np.inf) -> float:
    """Estimate a plan's depth. For m up to 4 it is exact, plus a little for each two-qubit gate.

    Counting stops at the limit.
    """
    stages = _merged(plan.stages)
    bases = [False, *(stage.in_x for stage in stages), plan.hadamard]
    depth = float(sum(before != after for before, after in pairwise(bases)))
    for _, matrix in stages:
        if depth >= limit:
            break
        one_block = len(matrix) == cube(m).k
        depth += likely_depth(matrix, m) if one_block else rough_stage_depths(matrix[None], m)[0]
    return depth + sum(1 + layer.two_qubit_gates / 2048 for layer in plan.swaps)


def plan_steps(plan: Plan, m: int, blocks: int, options: Options) -> list[Step]:
    """Solve every stage. A block changes basis only when its next layer needs that."""
    k, turn = cube(m).k, Layer.hadamard(m)
    partner = complements(blocks * k, m)
    steps = [Step(layer) for layer in plan.swaps]
    turned = [False] * blocks

    def face(block: int, in_x: bool) -> None:
        if turned[block] != in_x:
            steps.append(Step(turn, (block,)))
            turned[block] = in_x

    stages = _merged(plan.stages)
    for done, (in_x, matrix) in enumerate(stages):
        options.progress.update("solving stages", done, len(stages))
        tiles = (matrix[np.ix_(partner, partner)] if in_x else matrix).reshape(blocks, k, blocks, k)
        for block in range(blocks):
            flipped = False
            for layer in diagonal_layers(tiles[block, :, block], m, options):
                if layer.kind == "H":
                    flipped = not flipped
                else:
                    face(block, in_x != flipped)
                    steps.append(Step(layer, (block,)))
        for pair in _round_robin(blocks):
            if (tile := tiles[pair[0], :, pair[1]]).any():
                face(pair[0], in_x)
                face(pair[1], in_x)
                steps += [Step(layer, pair) for layer in cross_layers("CZ", tile, m, options)]
    for block in range(blocks):
        face(block, plan.hadamard)
    return steps


def moments(steps: Iterable[Step]) -> list[list[Step]]:
    """Group steps by the earliest time at which their blocks are free."""
    grouped: list[list[Step]] = []
    free: dict[int, int] = {}
    for step in steps:
        time = max([free.get(block, 0) for block in step.blocks])
        if time == len(grouped):
            grouped.append([])
        grouped[time].append(step)
        for block in step.blocks:
            free[block] = time + 1
    return grouped


def cost_of(steps: Sequence[Step]) -> tuple[int, int]:
    """Return what synthesis minimises: the depth, and then the two-qubit gates."""
    return len(moments(steps)), sum(step.layer.two_qubit_gates for step in steps)


def _merged(stages: Iterable[Stage]) -> list[Stage]:
    merged: list[Stage] = []
    for stage in stages:
        if merged and merged[-1].in_x == stage.in_x:
            stage = Stage(stage.in_x, stage.matrix ^ merged.pop().matrix)
        if stage.matrix.any():
            merged.append(stage)
    return merged


def _round_robin(blocks: int) -> list[tuple[int, int]]:
    """Order all pairs in rounds of disjoint ones, as in a tournament."""
    rounds = blocks - 1 | 1
    return sorted(
        combinations(range(blocks), 2),
        key=lambda pair: (2 * pair[0] if pair[1] == rounds else sum(pair)) % rounds,
    )
