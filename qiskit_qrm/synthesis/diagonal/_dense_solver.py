"""Writing a dense matrix as a short sum of logical actions of automorphisms.

The span is cut into tiers, and each tier into a direct sum of families of shears, small enough
to solve by table. A target has a component in each family. Before those are solved, a
meet-in-the-middle search shifts the target to where many components are cheap or zero.

A tier's *coordinates* are one bit for each minor of each family, and then one for each single
layer. Its *words* are the same bits as integers, each an index into one table of costs.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import Automorphism, linear_action, random_automorphism
from qiskit_qrm.gf2 import Bits, Ints
from qiskit_qrm.synthesis.diagonal._meet_in_the_middle import Choices, best_pair
from qiskit_qrm.synthesis.diagonal._shears import Shears

_FAMILY_MISSES = 8
_SINGLE_MISSES = 40
_SINGLES_A_WORD = 16
_POOL_SIZE = 1 << 15
_POOL_A_FAMILY = 1 << 11
_ALTERNATIVES = 24


class _Family(NamedTuple):
    """The automorphisms ``after * shear * before``."""

    shears: Shears
    before: Automorphism
    after: Automorphism

    def member(self, shear: int) -> Automorphism:
        return self.after * self.shears.automorphism(shear) * self.before

    def generators(self) -> Bits:
        inner = gf2.matmul(linear_action(self.before), self.shears.generators)
        return gf2.matmul(inner, linear_action(self.after))


class _Part(NamedTuple):
    """A target's component in one family, and one of the shortest sums that give it."""

    family: _Family
    value: int
    layers: list[Automorphism]


@dataclass
class _Tier:
    """Families, and single layers for the dimensions that no further family fits into."""

    shears: Shears
    start: int
    families: list[_Family] = field(default_factory=list)
    singles: list[Automorphism] = field(default_factory=list)
    pool: list[tuple[_Family, int]] = field(default_factory=list)
    pool_words: Ints = field(default_factory=lambda: np.zeros(0))  # [1 + pool entry, word]

    @property
    def family_bits(self) -> int:
        return len(self.families) * self.shears.bits

    @property
    def end(self) -> int:
        return self.start + self.family_bits + len(self.singles)

    def words(self, coordinates: Bits) -> Ints:
        """Pack [vector, coordinate] as [vector, word]: the singles first, then the families."""
        singles = coordinates[:, self.family_bits :]
        parts = [singles[:, i : i + _SINGLES_A_WORD] for i in self._single_starts()]
        parts += [
            coordinates[:, i : i + self.shears.bits]
            for i in range(0, self.family_bits, self.shears.bits)
        ]
        return np.array([gf2.to_words(part) for part in parts], dtype=np.uint32).T

    def cost_tables(self) -> list[Bits]:
        """Return the layers that each value of each word takes."""
        widths = [min(_SINGLES_A_WORD, len(self.singles) - i) for i in self._single_starts()]
        weights = [gf2.from_words(np.arange(1 << w), w).sum(axis=1, dtype=np.uint8) for w in widths]
        return weights + [self.shears.costs for _ in self.families]

    def _single_starts(self) -> range:
        return range(0, len(self.singles), _SINGLES_A_WORD)


class DenseSolver:
    """A basis for the span of some automorphisms, and the search in it.

    Args:
        m: The m of the code.
        tiers: The shears of each tier, lowest first. The minors that a tier ignores must lie in
            the span of those below it.
        encode: The linear map from a stack of ``linear_action`` matrices to the vectors to solve.
        involutions: Whether to use involutions only.
    """

    def __init__(
        self,
        m: int,
        tiers: Sequence[Shears],
        encode: Callable[[Bits], Bits],
        *,
        involutions: bool,
    ) -> None:
        self._m, self._encode, self._involutions = m, encode, involutions
        rng = np.random.default_rng(m)
        basis = gf2.Basis()
        self._tiers = [self._span_tier(shears, basis, rng) for shears in tiers]
        self.dimensions = [tier.end for tier in self._tiers]
        width = self._vectors([Automorphism.identity(m)]).shape[1]
        self._coordinates = basis.coordinates(width).astype(np.float32)
        self._tiers = [tier for tier in self._tiers if tier.end > tier.start]
        self._tables = [tier.cost_tables() for tier in self._tiers]
        for tier in self._tiers:
            self._fill_pool(tier, rng)

    def outside(self, vectors: Bits) -> Bits:
        """Return the parity checks that vectors fail; all zero for those in the span."""
        return gf2.matmul(vectors, self._coordinates[:, self.dimensions[-1] :])

    def solve(self, vector: Bits, budget: int, rng: np.random.Generator) -> list[Automorphism]:
        """Return few automorphisms that add up to a vector of the span."""
        chosen: list[Automorphism] = []
        # The parts of the tier above, each of which has other solutions that are just as short.
        parts: list[_Part] = []
        for tier, tables in zip(self._tiers[::-1], self._tables[::-1], strict=True):
            rest = vector ^ np.bitwise_xor.reduce(self._vectors(chosen), axis=0)
            shift = self._best_shift(tier, tables, rest, parts, budget, rng)
            rest = rest ^ np.bitwise_xor.reduce(self._vectors(shift), axis=0)
            coordinates = self._tier_coordinates(tier, rest[None])
            values = tier.words(coordinates)[0, len(tables) - len(tier.families) :].tolist()
            parts = [
                _Part(family, value, self._decompose(family, value, rng))
                for family, value in zip(tier.families, values, strict=True)
                if value
            ]
            singles = [tier.singles[i] for i in np.flatnonzero(coordinates[0, tier.family_bits :])]
            members = [layer for part in parts for layer in part.layers]
            chosen = odd_ones([*chosen, *shift, *singles, *members])
        return chosen

    def _best_shift(
        self,
        tier: _Tier,
        tables: list[Bits],
        rest: Bits,
        parts: list[_Part],
        budget: int,
        rng: np.random.Generator,
    ) -> list[Automorphism]:
        """Return layers to toggle: up to two from the pool, or a change to the tier above."""
        target = tier.words(self._tier_coordinates(tier, rest[None]))[0]
        if not target.any():
            return []
        pool = Choices(tier.pool_words, prices=np.minimum(np.arange(len(tier.pool_words)), 1))
        pool_cost, *pool_rows = best_pair(target, pool, pool, tables, budget)
        (left, right), changes = self._free_changes(tier, parts, rng)
        free_cost, *free_rows = best_pair(target, left, right, tables, budget)
        if pool_cost < free_cost:
            return [family.member(n) for family, n in (tier.pool[i - 1] for i in pool_rows if i)]
        shift = []
        for row, side_changes in zip(free_rows, changes, strict=True):
            for alternatives in reversed(side_changes):
                row, digit = divmod(row, len(alternatives))
                shift += alternatives[digit]
        return shift

    def _free_changes(
        self, tier: _Tier, parts: list[_Part], rng: np.random.Generator
    ) -> tuple[list[Choices], list[list[list[list[Automorphism]]]]]:
        """Deal the parts to the two sides of a search, each with other sums of the same length.

        Return each side's choices, and the layers to toggle by [side][part][alternative]. The
        number of a choice has one digit for each part of its side, the last part lowest.
        """
        width = tier.pool_words.shape[1]
        sums = [np.zeros((1, width), dtype=np.uint32)] * 2  # [side][choice, word]
        changes: list[list[list[list[Automorphism]]]] = [[], []]
        for family, value, current in sorted(parts, key=lambda part: -len(part.layers)):
            side = int(len(sums[1]) < len(sums[0]))
            tries = min(_ALTERNATIVES, 2 * _POOL_SIZE // len(sums[side]) - 1)
            if tries < 1:
                break
            drawn = [current, *(self._decompose(family, value, rng) for _ in range(tries))]
            vectors = self._vectors([layer for other in drawn for layer in other])
            totals = np.bitwise_xor.reduce(vectors.reshape(len(drawn), len(current), -1), axis=1)
            differences = tier.words(self._tier_coordinates(tier, totals ^ totals[0]))
            distinct = np.sort(np.unique(differences, axis=0, return_index=True)[1])
            changes[side].append([odd_ones(current + drawn[i]) for i in distinct])
            sums[side] = (sums[side][:, None] ^ differences[distinct]).reshape(-1, width)
        return [Choices(words, np.zeros(len(words), dtype=np.int64)) for words in sums], changes

    def _decompose(
        self, family: _Family, value: int, rng: np.random.Generator
    ) -> list[Automorphism]:
        return [family.member(shear) for shear in family.shears.decompose(value, rng)]

    def _vectors(self, automorphisms: Sequence[Automorphism]) -> Bits:
        if not automorphisms:
            return np.zeros((1, len(self._coordinates)), dtype=np.uint8)
        return self._encode(np.array([linear_action(item) for item in automorphisms]))

    def _tier_coordinates(self, tier: _Tier, vectors: Bits) -> Bits:
        return gf2.matmul(vectors, self._coordinates[:, tier.start : tier.end])

    def _random_family(self, shears: Shears, rng: np.random.Generator) -> _Family:
        before = random_automorphism(self._m, rng)
        after = before.inverse() if self._involutions else random_automorphism(self._m, rng)
        return _Family(shears, before, after)

    def _span_tier(self, shears: Shears, basis: gf2.Basis, rng: np.random.Generator) -> _Tier:
        tier = _Tier(shears, len(basis))
        misses = 0
        while misses < _FAMILY_MISSES + _SINGLE_MISSES:
            family = self._random_family(shears, rng)
            if misses < _FAMILY_MISSES:
                added = basis.extend(gf2.pack(self._encode(family.generators())))
                tier.families += [family] * added
                misses = 0 if added else misses + 1
            else:
                single = family.member(int(rng.choice(shears.distinct)))
                added = basis.extend(gf2.pack(self._vectors([single])))
                tier.singles += [single] * added
                misses = _FAMILY_MISSES if added else misses + 1
        return tier

    def _fill_pool(self, tier: _Tier, rng: np.random.Generator) -> None:
        """Tabulate the coordinates of many layers outside the basis. Row 0 is no layer."""
        shears = tier.shears
        parts = [tier.words(np.zeros((1, tier.end - tier.start), dtype=np.uint8))]
        count = min(len(shears.distinct), _POOL_A_FAMILY)
        for _ in range(min(_POOL_SIZE // count, 32 * count)):
            family = self._random_family(shears, rng)
            members = rng.choice(shears.distinct, count, replace=False)
            generators = tier.words(self._tier_coordinates(tier, self._encode(family.generators())))
            # A member's words are the XOR of its minors' words; two half tables hold every XOR.
            half = len(generators) // 2
            low, high = gf2.span(generators[:half]), gf2.span(generators[half:])
            minors = shears.minors[members]
            parts.append(low[minors & len(low) - 1] ^ high[minors >> half])
            tier.pool += [(family, shear) for shear in members.tolist()]
        tier.pool_words = np.concatenate(parts)


def odd_ones(automorphisms: Sequence[Automorphism]) -> list[Automorphism]:
    """Return those that occur an odd number of times, since equal layers cancel in pairs."""
    odd: set[Automorphism] = set()
    for automorphism in automorphisms:
        odd ^= {automorphism}
    return sorted(odd)
