"""The optimal cost of every diagonal gate of QRM(2) and QRM(4)."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import Automorphism, Layer, cube, phase_action
from qiskit_qrm.gf2 import Bits, Ints

# A table entry is LAYER_COST a layer plus one for two CZ gates, so depth always decides first.
LAYER_COST = 24
# Above every true cost, and low enough that one more layer still fits in a byte.
_UNREACHED = 220


@cache
def all_involutions(m: int) -> tuple[Automorphism, ...]:
    """Return every involution of GL(m,2), the identity included, for m up to 4."""
    matrices = gf2.from_words(np.arange(1 << m * m), m * m).reshape(-1, m, m)
    square_is_one = (gf2.matmul(matrices, matrices) == gf2.identity(m)).all(axis=(1, 2))
    return tuple(Automorphism(tuple(gf2.pack(matrix))) for matrix in matrices[square_is_one])


def diagonal_index(matrices: Bits) -> Ints:
    """Return the place of each symmetric matrix in ``diagonal_costs``."""
    return gf2.to_words(gf2.upper_triangle(matrices))


@cache
def diagonal_costs(m: int) -> Bits:
    """Return the cost of the best layers for every diagonal gate, for m up to 4.

    No layer is worth using twice, so one knapsack pass for each layer is exact.
    """
    k = cube(m).k
    costs = np.full(1 << k * (k + 1) // 2, _UNREACHED, dtype=np.uint8)
    costs[0] = 0
    words = np.arange(len(costs) // 8)
    indices, prices = _fold_prices(m)
    for index, price in zip(indices.tolist(), prices.tolist(), strict=True):
        # This is costs[i ^ index], eight at a time: a byte swap flips the low bits of i.
        moved = costs.view(np.uint64).take(words ^ index >> 3).view(np.uint8)
        for flipped, kind in (7, np.uint64), (3, np.uint32), (1, np.uint16):
            if index & (flipped + 1) // 2:
                moved.view(kind).byteswap(inplace=True)
                index ^= flipped
        moved += price
        np.minimum(costs, moved, out=costs)
    return costs


def optimal_folds(matrix: Bits, m: int) -> list[Automorphism]:
    """Return the fewest folds, and among those the fewest CZ gates, for a diagonal gate."""
    costs, (indices, prices) = diagonal_costs(m), _fold_prices(m)
    index, folds = int(diagonal_index(matrix)), []
    while index:
        best = int((costs[index ^ indices] + prices).argmin())
        folds.append(all_involutions(m)[best])
        index ^= int(indices[best])
    return folds


def cheapest_filling(matrix: Bits, free: Sequence[int], m: int) -> Bits:
    """Return the cheapest diagonal gate that differs from this one only among some qubits."""
    entries = len(matrix) * (len(matrix) + 1) // 2
    bits = gf2.symmetric(1 << np.arange(entries), len(matrix))[np.ix_(free, free)]
    indices = diagonal_index(matrix) ^ gf2.span(np.unique(bits))
    best = indices[diagonal_costs(m)[indices].argmin()]
    return gf2.symmetric(gf2.from_words(best, entries), len(matrix))


@cache
def _fold_prices(m: int) -> tuple[Ints, Ints]:
    folds = all_involutions(m)
    prices = [LAYER_COST + (Layer("U_P", fold).two_qubit_gates + 1) // 2 for fold in folds]
    return diagonal_index(np.array([phase_action(fold) for fold in folds])), np.array(prices)
