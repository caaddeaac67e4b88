"""Spending the freedom of a plan's first stage on that stage, where all four are dense.

The first stage s ranges over an affine space of about k dimensions, and the third is linear in
it. Some of those keep s, and if enough are left the third, in the span of the folds. The rest
clear coordinates for the dense solver.
"""

from __future__ import annotations

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.lowering import quadrants
from qiskit_qrm.synthesis.diagonal import (
    SearchSettings,
    light_combinations,
    outside_span,
    rough_depths,
)
from qiskit_qrm.synthesis.stages._factoring import exchange_bases, first_stage_space, four_stages
from qiskit_qrm.synthesis.stages._plans import StagePlan, alternating, then_hadamard

_CANDIDATES = 48


def lightened_plan(matrix: Bits, m: int, search: SearchSettings) -> StagePlan | None:
    """Return four stages for a matrix on one block; a closing H^n saves one, where it works."""
    return _four_stages(matrix, m, search, True) or _four_stages(matrix, m, search, False)


def _four_stages(matrix: Bits, m: int, search: SearchSettings, hadamard: bool) -> StagePlan | None:
    rest = exchange_bases(then_hadamard(matrix, m) if hadamard else matrix)
    a, _, c, _ = quadrants(rest)
    particular, kernel = first_stage_space(rest)
    if particular is None:
        return None
    first, directions = gf2.symmetric(particular, len(a)), gf2.symmetric(kernel, len(a))
    for stage in (lambda s: s), (lambda s: gf2.matmul(s, a) ^ c):
        failed = outside_span(stage(np.concatenate([first[None], first ^ directions])), m)
        entering, staying = gf2.solve(failed[1:] ^ failed[0], failed[0])
        if entering is not None:
            first = first ^ _sums(entering[None], directions)[0]
            directions = _sums(staying, directions)
    subsets = light_combinations(first, directions, m, search, _CANDIDATES)
    stages, valid = four_stages(rest, first ^ _sums(subsets, directions))
    if not valid.any():
        return None
    best = stages[valid][rough_depths(stages[valid], m).sum(axis=1).argmin()]
    return alternating(best, False, hadamard)


def _sums(subsets: Bits, matrices: Bits) -> Bits:
    size = matrices.shape[-1]
    return gf2.matmul(subsets, matrices.reshape(-1, size * size)).reshape(-1, size, size)
