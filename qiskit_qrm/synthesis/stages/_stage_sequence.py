"""A plan: a Clifford as a sequence of diagonal stages."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np

from qiskit_qrm.code import Layer, cube
from qiskit_qrm.gf2 import Bits, Ints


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
