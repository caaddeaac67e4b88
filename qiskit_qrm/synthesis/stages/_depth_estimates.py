"""What a plan will cost, estimated without solving its stages."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from qiskit_qrm.code import Layer, cube
from qiskit_qrm.gf2 import Bits, Bools, Floats, Ints
from qiskit_qrm.synthesis.diagonal import likely_depth, rough_cross_depths, rough_depths
from qiskit_qrm.synthesis.stages._plans import StagePlan, merged_stages


def rough_stage_depths(matrices: Bits, m: int) -> Floats:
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


def hadamard_count(starts_in_x: bool | Bools, stages: Bits, hadamard: bool | Bools) -> Ints:
    """Count the H^n of plans [plan, stage, row, column] whose stages change basis by turns."""
    count, basis = np.zeros(len(stages), dtype=np.int64), np.zeros(len(stages), dtype=bool)
    for position, used in enumerate(np.asarray(stages.any(axis=(2, 3))).T):
        turns = used & (basis ^ starts_in_x != position % 2)
        count += turns
        basis ^= turns
    return np.asarray(count + (basis != hadamard))


def plan_depth(plan: StagePlan, m: int, limit: float = np.inf) -> float:
    """Estimate a plan's depth. For m up to 4 it is exact, plus a little for each two-qubit gate.

    Swap layers are left out, and counting stops at the limit.
    """
    stages = merged_stages(plan.stages)
    bases = [False, *(stage.in_x for stage in stages), plan.hadamard]
    depth = float(sum(before != after for before, after in pairwise(bases)))
    for _, matrix in stages:
        if depth >= limit:
            break
        one_block = len(matrix) == cube(m).k
        depth += likely_depth(matrix, m) if one_block else rough_stage_depths(matrix[None], m)[0]
    return depth


def swap_depth(layer: Layer, free_swaps: bool) -> float:
    """Return what a swap layer adds to ``plan_depth``; a free one still loses a tie."""
    return 2**-16 if free_swaps else 1 + layer.two_qubit_gates / 2048
