"""Writing a dense matrix as a short sum of logical actions of automorphisms.

Problem: let L(g), of shape [k, k], be the logical action of g in GL(m,2), and E a linear map to bit
vectors. Given a vector t, find few g with E(L(g1)) + E(L(g2)) + ... = t over GF(2): each is one
layer. For a diagonal gate on one block the g are involutions and t has k (k + 1) / 2 bits; between
blocks they are any, and t has k^2. This is syndrome decoding, with far too many columns to list.

Method: the L of a *shear* [[1, N], [0, 1]] is linear in the minors of N, so a table gives the
fewest shears for each sum of minors. A *family* is the shears in another basis of the cube. A
*tier* sees only the minors from some size up, and leaves the others to the tiers below. Random
families are drawn until their direct sum fills the tier. Then, from the top tier down:

1. A meet-in-the-middle search adds to t up to two layers of a large *pool*, such that many of its
   components in the families are cheap or zero.
2. Each component is solved by table, and the layers are added to t, which leaves it a tier lower.
3. Those sums are not unique, and choosing among them shifts the next tier at no cost.

Shapes: the tiers of the folds end at the dimensions 1, 35 and 209 for m = 6, and 1, 63, 721 and
2,423 for m = 8. A component is one integer, of at most 17 bits there, and a pool is [word, layer].

Cost: the basis and the pools are built once, from fixed seeds. A search then makes about ``budget``
look-ups in the tables.

Reference: Stern, A method for finding codewords of small weight, LNCS 388 (1989) 106.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import Automorphism, cube, linear_action, random_automorphism
from qiskit_qrm.gf2 import Bits, Ints
from qiskit_qrm.synthesis.diagonal._free_changes import FreeChanges, Part, Switches
from qiskit_qrm.synthesis.diagonal._meet_in_the_middle import Choices, best_pairs
from qiskit_qrm.synthesis.diagonal._tiers import Family, Shears, Tier

_FAMILY_MISSES = 8
_SINGLE_MISSES = 40
_POOL_A_FAMILY = 1 << 11
# With this many parts to choose from, the tier above offers more than a pool does.
_ENOUGH_PARTS = 6
_NEAR_MISSES = (2, 3)


class _Pool(NamedTuple):
    """Many layers outside the basis, as shears [family, member]. Row 0 is no layer."""

    families: list[Family]
    shears: Ints
    choices: Choices

    def layers(self, rows: Sequence[int]) -> list[Automorphism]:
        places = (divmod(row - 1, self.shears.shape[1]) for row in rows if row)
        return [self.families[i].member(int(self.shears[i, j])) for i, j in places]


class DenseSolver:
    """A basis for the span of some automorphisms, and the search in it.

    Args:
        m: The m of the code.
        tiers: The shears of each tier, lowest first. The minors that a tier ignores must lie in
            the span of those below it.
        encode: The linear map from a stack of ``linear_action`` matrices to the vectors to solve.
        involutions: Whether to use involutions only.
        pool_size: How many layers a shift can choose from.
    """

    def __init__(
        self,
        m: int,
        tiers: Sequence[Shears],
        encode: Callable[[Bits], Bits],
        *,
        involutions: bool,
        pool_size: int = 1 << 15,
    ) -> None:
        self._m, self._k, self._encode, self._involutions = m, cube(m).k, encode, involutions
        rng = np.random.default_rng(m)
        basis = gf2.Basis()
        self._tiers = [self._span_tier(shears, basis, rng) for shears in tiers]
        self.dimensions = [tier.end for tier in self._tiers]
        width = len(self._sum([]))
        self._coordinates = basis.coordinates(width).astype(np.float32)
        self._tiers = [tier for tier in self._tiers if tier.end > tier.start]
        self._pool_size, self._pool = pool_size, cache(self._new_pool)

    def outside(self, vectors: Bits) -> Bits:
        """Return the parity checks that vectors fail; all zero for those in the span."""
        return gf2.matmul(vectors, self._coordinates[:, self.dimensions[-1] :])

    def solve(
        self, vector: Bits, budget: int, rng: np.random.Generator, descents: int = 1
    ) -> list[Automorphism]:
        """Return few automorphisms that add up to a vector of the span.

        The tiers below the top are solved from several of its best shifts, ``descents`` in all.
        """
        found: list[list[Automorphism]] = []
        for cost, shift in self._pool_shifts(len(self._tiers) - 1, vector, budget, descents):
            if all(cost < len(layers) for layers in found):
                found.append(self._descend(vector, shift, budget >> 4, rng))
        return min(found, key=len)

    def light_combinations(self, vector: Bits, directions: Bits, budget: int, count: int) -> Bits:
        """Return subsets of the directions that, added to a vector, make its top tier cheap.

        Each direction clears one coordinate, for every shift at once.
        """
        tier, pool = self._tiers[-1], self._pool(self._tiers[-1]).choices
        switches = Switches(tier, self._tier_coordinates(tier, directions))
        target = tier.words(self._tier_coordinates(tier, vector[None])).T
        cleared = Choices(switches.cleared(pool.words), pool.prices)
        found = best_pairs(
            switches.cleared(target)[:, 0], cleared, cleared, tier.tables, budget, count
        )
        _, firsts, seconds = np.array(found).T
        return switches.thrown(target ^ pool.words[:, firsts] ^ pool.words[:, seconds])

    def _descend(
        self, vector: Bits, shift: list[Automorphism], budget: int, rng: np.random.Generator
    ) -> list[Automorphism]:
        chosen: list[Automorphism] = []
        for level, tier in reversed(list(enumerate(self._tiers))):
            vector = vector ^ self._sum(shift)
            coordinates = self._tier_coordinates(tier, vector[None])
            values = tier.words(coordinates)[0, len(tier.tables) - len(tier.families) :]
            parts = [
                Part(family, value, tier.shears.decompositions(value, 1, rng)[0])
                for family, value in zip(tier.families, values.tolist(), strict=True)
                if value
            ]
            layers = [tier.singles[i] for i in np.flatnonzero(coordinates[0, : len(tier.singles)])]
            layers += [family.member(n) for family, _, shears in parts for n in shears.tolist()]
            chosen += [*shift, *layers]
            if level:
                vector = vector ^ self._sum(layers)
                shift = self._lower_shift(level - 1, vector, parts, budget, rng)
        return odd_ones(chosen)

    def _lower_shift(
        self, level: int, rest: Bits, parts: list[Part], budget: int, rng: np.random.Generator
    ) -> list[Automorphism]:
        """Return layers to toggle: a change to the tier above, or up to two from the pool."""
        tier = self._tiers[level]
        target = self._tier_coordinates(tier, rest[None])
        if not target.any():
            return []
        changes = FreeChanges(
            parts, tier, lambda actions: self._tier_coordinates(tier, self._encode(actions)), rng
        )
        cost, change, _ = changes.best(target, budget)
        if cost in _NEAR_MISSES:
            # The pool has many more layers than the families, so one of it may do for all those.
            pool = self._pool(tier)
            mixed_cost, mixed, row = changes.best(target, budget, pool.choices)
            if mixed_cost < cost:
                cost, change = mixed_cost, mixed + pool.layers([row])
        if len(parts) >= _ENOUGH_PARTS:
            return change
        ((pool_cost, shift),) = self._pool_shifts(level, rest, budget, 1)
        return shift if pool_cost < cost else change

    def _pool_shifts(
        self, level: int, rest: Bits, budget: int, count: int
    ) -> list[tuple[int, list[Automorphism]]]:
        """Return the best few shifts of up to two layers, each with the cost of the tier."""
        tier, pool = self._tiers[level], self._pool(self._tiers[level])
        target = tier.words(self._tier_coordinates(tier, rest[None]))[0]
        found = best_pairs(target, pool.choices, pool.choices, tier.tables, budget, count)
        return [(cost, pool.layers(rows)) for cost, *rows in found]

    def _sum(self, automorphisms: Sequence[Automorphism]) -> Bits:
        actions = np.array([linear_action(item) for item in automorphisms], dtype=np.uint8)
        total = np.bitwise_xor.reduce(actions.reshape(-1, 1, self._k, self._k))
        return self._encode(total).ravel()

    def _tier_coordinates(self, tier: Tier, vectors: Bits) -> Bits:
        return gf2.matmul(vectors, self._coordinates[:, tier.start : tier.end])[:, tier.order()]

    def _random_family(self, shears: Shears, rng: np.random.Generator) -> Family:
        before = random_automorphism(self._m, rng)
        after = before.inverse() if self._involutions else random_automorphism(self._m, rng)
        return Family(shears, before, after)

    def _span_tier(self, shears: Shears, basis: gf2.Basis, rng: np.random.Generator) -> Tier:
        tier = Tier(shears, len(basis))
        misses = 0
        while misses < _FAMILY_MISSES + _SINGLE_MISSES:
            family = self._random_family(shears, rng)
            if misses < _FAMILY_MISSES:
                added = basis.extend(gf2.pack(self._encode(family.generators())))
                tier.families += [family] * added
                misses = 0 if added else misses + 1
            else:
                single = family.member(int(rng.choice(shears.distinct)))
                added = basis.extend(gf2.pack(self._sum([single])[None]))
                tier.singles += [single] * added
                misses = _FAMILY_MISSES if added else misses + 1
        return tier

    def _new_pool(self, tier: Tier) -> _Pool:
        shears, rng = tier.shears, np.random.default_rng(tier.start)
        count = min(len(shears.distinct), _POOL_A_FAMILY)
        size = min(self._pool_size // count, 32 * count)
        drawn = (self._random_family(shears, rng) for _ in range(3 * size))
        families = list({family.subspaces(): family for family in drawn}.values())[:size]
        members = np.array([rng.choice(shears.distinct, count, replace=False) for _ in families])
        parts = [tier.words(np.zeros((1, tier.end - tier.start), dtype=np.uint8))]
        for family, minors in zip(families, shears.minors[members], strict=True):
            generators = tier.words(self._tier_coordinates(tier, self._encode(family.generators())))
            # A member's words are the XOR of its minors' words; two half tables hold every XOR.
            half = len(generators) // 2
            low, high = gf2.span(generators[:half]), gf2.span(generators[half:])
            parts.append(low[minors & len(low) - 1] ^ high[minors >> half])
        words = np.concatenate(parts)
        prices = np.minimum(np.arange(len(words)), 1)
        return _Pool(families, members, Choices(np.ascontiguousarray(words.T), prices))


def odd_ones(automorphisms: Sequence[Automorphism]) -> list[Automorphism]:
    """Return those that occur an odd number of times, since equal layers cancel in pairs."""
    return sorted(each for each, times in Counter(automorphisms).items() if times % 2)
