"""Tables of the m-cube. A subset of the coordinates 1..m is a bit mask, as is a vertex."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache, cached_property
from itertools import combinations

import numpy as np

from qiskit_qrm.gf2 import Bits, Ints, from_words


def mask_of(coordinates: Iterable[int]) -> int:
    """Return the mask of a set of coordinates, which count from 1."""
    return sum(1 << (coordinate - 1) for coordinate in coordinates)


def coordinates_of(mask: int) -> tuple[int, ...]:
    """Undo :func:`mask_of`."""
    return tuple(bit + 1 for bit in range(int(mask).bit_length()) if mask >> bit & 1)


def masks_of_size(m: int, size: int) -> list[int]:
    """Return the subsets of one size in lexicographic order."""
    return [mask_of(subset) for subset in combinations(range(1, m + 1), size)]


class Cube:
    """The index sets and vectors of QRM(m). Get one from :func:`cube`; treat it as read-only."""

    def __init__(self, m: int) -> None:
        self.m, self.r, self.n = m, m // 2, 1 << m
        middle = masks_of_size(m, self.r)
        self.k = len(middle)
        half = middle[: self.k // 2]
        self.logical_masks: Ints = np.array(half + [mask ^ (self.n - 1) for mask in half])
        self.stabilizer_masks: Ints = np.array(
            [mask for size in range(self.r) for mask in masks_of_size(m, size)]
        )
        self.qubit_of = {mask: index for index, mask in enumerate(self.logical_masks.tolist())}
        self.complement: Ints = np.roll(np.arange(self.k), self.k // 2)
        self.weights: Ints = from_words(np.arange(self.n), m).sum(axis=1, dtype=np.int64)

    def vectors(self, masks: Ints) -> Bits:
        """Return the paper's v_A for each mask A."""
        return np.asarray(np.arange(self.n) & masks[:, None] == masks[:, None], dtype=np.uint8)

    @cached_property
    def logical_x(self) -> Bits:
        """The supports of the logical X operators."""
        return self.vectors(self.logical_masks)

    @cached_property
    def logical_z(self) -> Bits:
        """The supports of the logical Z operators."""
        return self.logical_x[self.complement]

    @cached_property
    def distance(self) -> Ints:
        r"""The distance |B \ B'| between each two logical qubits."""
        return self.weights.take(self.logical_masks[:, None] & ~self.logical_masks)

    @cached_property
    def edges(self) -> list[Ints]:
        """For each coordinate, the pairs of vertices (lower, upper) that differ in it alone."""
        vertices = np.arange(self.n)
        lowers = (vertices[vertices >> bit & 1 == 0] for bit in range(self.m))
        return [np.column_stack([lower, lower | 1 << bit]) for bit, lower in enumerate(lowers)]


@cache
def cube(m: int) -> Cube:
    """Return the shared tables for a valid m."""
    return Cube(m)
