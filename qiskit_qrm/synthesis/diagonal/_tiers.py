"""The tables of the dense solver: shears, families of them, and tiers, which are sums of families.

A tier's *coordinates* are one bit for each single layer, and then one for each minor of each
family. Its *words* are the same bits as integers, each an index into one table of costs.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qiskit_qrm import gf2
from qiskit_qrm.code import Automorphism, linear_action, subset_folds
from qiskit_qrm.gf2 import Bits, Floats, Ints

TierWords: TypeAlias = NDArray[np.uint32]
_SINGLES_A_WORD = 16


class Shears:
    """The maps [[1, N], [0, 1]] with N of one shape, seen through their minors from some size up.

    N is an integer that holds its rows in turn, and ``minors[N]`` has one bit for each minor.
    ``automorphism(N)`` is the shear itself.
    """

    def __init__(self, m: int, rows: int, columns: int, smallest: int) -> None:
        self._m, self.shape = m, (rows, columns)
        self.automorphism = lru_cache(maxsize=4096)(self._automorphism)
        self._action = lru_cache(maxsize=4096)(lambda n: linear_action(self.automorphism(n)))
        self._indices = [
            (i, j)
            for size in range(smallest, min(rows, columns) + 1)
            for i in combinations(range(rows), size)
            for j in combinations(range(columns), size)
        ]
        self.bits = len(self._indices)
        entries = gf2.from_words(np.arange(1 << rows * columns), rows * columns).T

        @cache
        def minor(i: tuple[int, ...], j: tuple[int, ...]) -> Bits:
            total = np.full(entries.shape[1], not i, dtype=np.uint8)
            for at, column in enumerate(j):
                total ^= entries[i[0] * columns + column] & minor(i[1:], j[:at] + j[at + 1 :])
            return total

        self.minors: Ints = gf2.to_words(np.array([minor(i, j) for i, j in self._indices]).T)
        distinct = np.unique(self.minors, return_index=True)[1]
        self.distinct: Ints = distinct[self.minors[distinct] > 0]

    @cached_property
    def generators(self) -> Bits:
        """The logical matrix that each minor switches on: a fold product of the paper."""
        pairs = (
            tuple((a + 1, self.shape[0] + b + 1) for a, b in zip(i, j, strict=True))
            for i, j in self._indices
        )
        actions = ([linear_action(fold) for fold in subset_folds(self._m, k)] for k in pairs)
        return np.array([np.bitwise_xor.reduce(terms) for terms in actions])

    @cached_property
    def costs(self) -> Bits:
        """The fewest shears whose minors add up to each value, by breadth-first search."""
        one_more: Floats = np.zeros(1 << self.bits)
        one_more[self.minors] = one_more[0] = 1
        one_more = _walsh(one_more)
        reached = np.arange(1 << self.bits) == 0
        costs = np.zeros(1 << self.bits, dtype=np.uint8)
        while not reached.all():
            costs += ~reached
            reached = _walsh(_walsh(reached.astype(float)) * one_more) > len(costs) / 2
        return costs

    def decompositions(self, value: int, count: int, rng: np.random.Generator) -> Ints:
        """Draw shortest lists of shears whose minors add up to a value, indexed [draw, shear]."""
        values, owners = np.array([value]), np.zeros(count, dtype=int)
        shears = np.zeros((count, self.costs[value]), dtype=int)
        for step, left in enumerate(range(self.costs[value] - 1, -1, -1)):
            rests = self.minors ^ values[:, None]
            rows, closer = np.nonzero(self.costs.take(rests) == left if left else rests == 0)
            starts = np.searchsorted(rows, np.arange(len(values) + 1))
            shears[:, step] = closer[rng.integers(starts[owners], starts[owners + 1])]
            values, owners = values[owners] ^ self.minors[shears[:, step]], np.arange(count)
        return shears

    def actions(self, shears: Ints) -> Bits:
        """Return the ``linear_action`` of each shear."""
        return np.array([self._action(shear) for shear in shears.tolist()])

    def _automorphism(self, shear: int) -> Automorphism:
        (rows, columns), images = self.shape, [1 << bit for bit in range(self._m)]
        for entry in range(rows * columns):
            row, column = divmod(entry, columns)
            images[rows + column] |= (shear >> entry & 1) << row
        return Automorphism(tuple(images))


class Family(NamedTuple):
    """The automorphisms ``after * shear * before``."""

    shears: Shears
    before: Automorphism
    after: Automorphism

    def member(self, shear: int) -> Automorphism:
        """Return the one with a given N."""
        return self.after * self.shears.automorphism(shear) * self.before

    def subspaces(self) -> tuple[frozenset[int], ...]:
        """Return the image and the kernel that the members share; these tell families apart."""
        vertices, (rows, columns) = np.arange(1 << self.before.m), self.shears.shape
        kernel = self.before.permutation >> rows & (1 << columns) - 1 == 0
        return frozenset(self.after.permutation[: 1 << rows]), frozenset(vertices[kernel])

    def generators(self) -> Bits:
        """Return the logical matrix that each minor switches on."""
        return self.moved(self.shears.generators)

    def moved(self, actions: Bits) -> Bits:
        """Take logical matrices of the shears to those of this family."""
        inner = gf2.matmul(linear_action(self.before), actions)
        return gf2.matmul(inner, linear_action(self.after))


@dataclass(eq=False)
class Tier:
    """Families, and single layers for the dimensions that no further family fits into."""

    shears: Shears
    start: int
    families: list[Family] = field(default_factory=list)
    singles: list[Automorphism] = field(default_factory=list)

    @property
    def end(self) -> int:
        """The dimension of this tier and those below it."""
        return self.start + len(self.families) * self.shears.bits + len(self.singles)

    def order(self) -> Ints:
        """Return the place of each coordinate in the basis, where the singles are last."""
        return np.roll(np.arange(self.end - self.start), len(self.singles))

    def words(self, coordinates: Bits) -> TierWords:
        """Pack [vector, coordinate] as [vector, word]."""
        parts = np.split(coordinates, np.cumsum(self.widths())[:-1], axis=1)
        return np.array([gf2.to_words(part) for part in parts], dtype=np.uint32).T

    @cached_property
    def tables(self) -> list[Bits]:
        """The layers that each value of each word takes."""
        widths = self.widths()[: -len(self.families) or None]
        weights = [gf2.from_words(np.arange(1 << w), w).sum(axis=1, dtype=np.uint8) for w in widths]
        return weights + [self.shears.costs for _ in self.families]

    def widths(self) -> list[int]:
        """Return the bits of each word."""
        left = range(len(self.singles), 0, -_SINGLES_A_WORD)
        return [min(n, _SINGLES_A_WORD) for n in left] + [self.shears.bits] * len(self.families)


def _walsh(values: Floats) -> Floats:
    """The Walsh-Hadamard transform, which turns XOR-convolution into a product."""
    for _ in range(len(values).bit_length() - 1):
        even, odd = values[::2], values[1::2]
        values = np.concatenate([even + odd, even - odd])
    return values
