"""Closed forms for diagonal gates with few terms.

The entries (B, B') with the same B & B' and B | B' form a group. The paper's fold product gives
all of a group at once. Times the three involutions of GL(2,2) on two more coordinates, it gives
the entries that keep those two together: at distance 2, a single one.
"""

from __future__ import annotations

from collections import defaultdict
from functools import cache, lru_cache
from itertools import combinations

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import Automorphism, coordinates_of, cube, folds_between, masks_of_size
from qiskit_qrm.gf2 import Bits, Ints

NEAR = 2
_LARGEST_TABLED = 3


@cache
def entry_depths(m: int) -> Ints:
    """Return the layers that each lone S (on the diagonal) or CZ takes."""
    tables = cube(m)
    near = [1 << tables.r, 1 << tables.r - 1, 3 * 2**tables.r // 4]
    # A far pair takes eight near CZ gates and eight H^n; see relay().
    far = [8 * near[1] + 8 + 2 * (c - 3) * (near[2] - near[1]) for c in range(3, tables.r + 1)]
    return np.array(near + far)[tables.distance]


def sparse_folds(matrix: Bits, m: int) -> tuple[list[Automorphism], list[tuple[int, int]]]:
    """Return folds for a diagonal gate, and the far CZ gates that they leave undone."""
    tables = cube(m)
    groups: dict[tuple[int, int], int] = defaultdict(int)
    for first, second in tables.logical_masks[np.argwhere(np.triu(matrix))].tolist():
        shared, differing = first & second, first ^ second
        sides = _sides(differing)
        groups[shared, differing] |= 1 << sides.get(first ^ shared, sides.get(second ^ shared, 0))
    folds: set[Automorphism] = set()
    far = []
    for (shared, differing), pattern in groups.items():
        sides, coordinates = _sides(differing), coordinates_of(differing)
        product = folds_between(m, shared, shared | differing)
        whole, together, left = _split_group(len(coordinates) // 2, pattern)
        if whole:
            folds ^= set(product)
        for a, b in together:
            folds ^= _keeping_together(m, product, coordinates[a], coordinates[b])
        far += [
            (tables.qubit_of[shared | side], tables.qubit_of[shared | differing ^ side])
            for side, bit in sides.items()
            if left >> bit & 1
        ]
    return sorted(folds), far


@lru_cache(maxsize=1 << 14)
def _keeping_together(
    m: int, product: tuple[Automorphism, ...], i: int, j: int
) -> frozenset[Automorphism]:
    turns = Automorphism.p(m, i, j), Automorphism.q(m, [(i, j)]), Automorphism.q(m, [(j, i)])
    return frozenset(turn * fold for turn in turns for fold in product)


@cache
def relay(m: int, start: int, end: int) -> tuple[int, int]:
    """Return the qubits d and b of the cheapest path start - d - b - end of near pairs.

    The middle pair is used four times and the others twice.
    """
    tables = cube(m)
    near = (tables.distance > 0) & (tables.distance <= NEAR)
    depths = np.where(near, entry_depths(m), np.inf)
    total = 2 * depths[start][:, None] + 4 * depths + 2 * depths[end]
    d, b = np.unravel_index(total.argmin(), total.shape)
    return int(d), int(b)


@cache
def _sides(differing: int) -> dict[int, int]:
    """Number the ways to halve a set of coordinates, by the half that has the lowest one."""
    bits = [1 << coordinate - 1 for coordinate in coordinates_of(differing)]
    halves = masks_of_size(len(bits), len(bits) // 2)
    halves = halves[: (len(halves) + 1) // 2]
    return {sum(bits[c - 1] for c in coordinates_of(half)): i for i, half in enumerate(halves)}


@cache
def _split_group(distance: int, pattern: int) -> tuple[bool, list[tuple[int, int]], int]:
    """Return whether to use the whole group, which coordinate pairs, and the entries left."""
    sides = _sides((1 << 2 * distance) - 1)
    everything = (1 << len(sides)) - 1
    if not NEAR <= distance <= _LARGEST_TABLED:
        whole = 2 * pattern.bit_count() > len(sides)
        return whole, [], pattern ^ whole * everything
    pairs = list(combinations(range(2 * distance), 2))
    patterns = [
        sum(1 << bit for side, bit in sides.items() if side >> a & 1 == side >> b & 1)
        for a, b in pairs
    ]
    left = gf2.span(np.array([everything, *patterns])) ^ pattern
    used = gf2.from_words(np.arange(len(left)), len(pairs) + 1)
    layers = used @ np.array([1] + [3] * len(pairs))
    best = np.lexsort((layers, gf2.from_words(left, len(sides)).sum(axis=1)))[0]
    chosen = [pair for pair, bit in zip(pairs, used[best, 1:], strict=True) if bit]
    return bool(used[best, 0]), chosen, int(left[best])
