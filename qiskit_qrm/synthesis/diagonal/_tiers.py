"""A tier of the dense solver: a direct sum of families of shears, each solved by table.

Its *coordinates* are one bit for each single layer, and then one for each minor of each family.
Its *words* are the same bits as integers, each an index into one table of costs.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qiskit_qrm import gf2
from qiskit_qrm.code import Automorphism, linear_action
from qiskit_qrm.gf2 import Bits, Ints
from qiskit_qrm.synthesis.diagonal._shears import Shears

TierWords: TypeAlias = NDArray[np.uint32]
_SINGLES_A_WORD = 16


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
