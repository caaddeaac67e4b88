"""Layers for a diagonal gate on one block, given as a symmetric matrix."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from qiskit_qrm import gf2
from qiskit_qrm.code import Automorphism, Layer, cube
from qiskit_qrm.gf2 import Bits, Floats
from qiskit_qrm.synthesis.diagonal._dense_solver import odd_ones
from qiskit_qrm.synthesis.diagonal._dense_stages import (
    DENSE,
    commutator,
    dense_layers,
    outside_span,
    phases,
)
from qiskit_qrm.synthesis.diagonal._optimal_tables import (
    LAYER_COST,
    diagonal_costs,
    diagonal_index,
    optimal_folds,
)
from qiskit_qrm.synthesis.diagonal._recognition import recognise
from qiskit_qrm.synthesis.diagonal._settings import SearchSettings
from qiskit_qrm.synthesis.diagonal._sparse_folds import entry_depths, relay, sparse_folds

_MOST_SPARSE_DEPTH = 20_000
_DEPTH_OF_COST = np.arange(256) // LAYER_COST + np.arange(256) % LAYER_COST / 1024


def diagonal_layers(matrix: Bits, m: int, search: SearchSettings) -> list[Layer]:
    """Return layers for a diagonal gate, right up to a Pauli."""
    if not matrix.any():
        return []
    if m <= 4:
        return phases(optimal_folds(matrix, m))
    if (fold := _single_fold(matrix, m)) is not None:
        return phases([fold])
    folds, far = sparse_folds(matrix, m)
    depth = _sparse_depth(folds, far, m)
    if m in DENSE and depth > 2 << m // 2:
        dense = dense_layers(matrix, m, search)
        if len(dense) < depth:
            return dense
    layers = []
    for pair in far:
        conjugator, inner = _far_pair(m, *pair)
        layers += [*conjugator, *phases(inner), *conjugator]
        folds += inner
    return layers + phases(odd_ones(folds))


def rough_depths(matrices: Bits, m: int) -> Floats:
    """Estimate the depth of each of a stack of diagonal gates; exact for m up to 4."""
    if m <= 4:
        return np.asarray(_DEPTH_OF_COST[diagonal_costs(m)[diagonal_index(matrices)]])
    entries = gf2.upper_triangle(matrices)
    sparse = entries.astype(np.float32) @ _entry_weights(m)
    if m not in DENSE or sparse.max() <= DENSE[m].depth:
        return np.asarray(sparse)
    outside = outside_span(matrices, m).any(axis=-1)
    return np.asarray(np.minimum(sparse, DENSE[m].depth + DENSE[m].outside_depth * outside))


def likely_depth(matrix: Bits, m: int) -> float:
    """Estimate the depth of one diagonal gate, allowing for the layers that cancel."""
    if m <= 4:
        return float(rough_depths(matrix, m))
    if _single_fold(matrix, m) is not None:
        return 1
    sparse = float(gf2.upper_triangle(matrix) @ _entry_weights(m))
    if sparse < _MOST_SPARSE_DEPTH or np.count_nonzero(matrix) <= 2 * len(matrix):
        sparse = _sparse_depth(*sparse_folds(matrix, m), m)
    if m in DENSE and sparse > DENSE[m].depth:
        return min(sparse, float(rough_depths(matrix, m)))
    return sparse


def dense_depth(m: int) -> float:
    """Return the usual depth of a random diagonal gate."""
    if m in DENSE:
        return DENSE[m].depth
    return m - 1 if m <= 4 else np.inf


@cache
def _entry_weights(m: int) -> NDArray[np.float32]:
    return gf2.upper_triangle(entry_depths(m)).astype(np.float32)


def _single_fold(matrix: Bits, m: int) -> Automorphism | None:
    return recognise(matrix[:, cube(m).complement], m)


def _sparse_depth(folds: Sequence[Automorphism], far: Sequence[tuple[int, int]], m: int) -> int:
    return len(folds) + sum(int(entry_depths(m)[pair]) for pair in far)


def _far_pair(m: int, a: int, c: int) -> tuple[list[Layer], list[Automorphism]]:
    """Return CX(a, b), up to a diagonal gate, and CZ(b, c): their commutator is CZ(a, c)."""
    tables = cube(m)

    def edge(first: int, second: int) -> list[Automorphism]:
        matrix = np.zeros((tables.k, tables.k), dtype=np.uint8)
        matrix[first, second] = matrix[second, first] = 1
        return sparse_folds(matrix, m)[0]

    d, b = relay(m, a, c)
    return commutator(edge(tables.complement[d], tables.complement[b]), edge(a, d)), edge(b, c)
