"""Writing a dense matrix as a short sum of logical actions of automorphisms.

The span is cut into tiers, and each tier into a direct sum of families of shears, small enough
to solve by table. A target has a component in each family. Before those are solved, a
meet-in-the-middle search shifts the target to where many components are cheap or zero.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import Automorphism, linear_action, random_automorphism
from qiskit_qrm.gf2 import Bits, Ints
from qiskit_qrm.synthesis.diagonal._free_changes import FreeChanges, Part, Switches
from qiskit_qrm.synthesis.diagonal._meet_in_the_middle import Choices, best_pairs
from qiskit_qrm.synthesis.diagonal._shears import Shears
from qiskit_qrm.synthesis.diagonal._tiers import Family, Tier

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
        self._m, self._encode, self._involutions = m, encode, involutions
        rng = np.random.default_rng(m)
        basis = gf2.Basis()
        self._tiers = [self._span_tier(shears, basis, rng) for shears in tiers]
        self.dimensions = [tier.end for tier in self._tiers]
        width = self._vectors([Automorphism.identity(m)]).shape[1]
        self._coordinates = basis.coordinates(width).astype(np.float32)
        self._tiers = [tier for tier in self._tiers if tier.end > tier.start]
        self._pool_size = pool_size
        self._pools: dict[int, _Pool] = {}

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
        return np.asarray(np.bitwise_xor.reduce(self._vectors(automorphisms), axis=0))

    def _vectors(self, automorphisms: Sequence[Automorphism]) -> Bits:
        if not automorphisms:
            return np.zeros((1, len(self._coordinates)), dtype=np.uint8)
        return self._encode(np.array([linear_action(item) for item in automorphisms]))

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
                added = basis.extend(gf2.pack(self._vectors([single])))
                tier.singles += [single] * added
                misses = _FAMILY_MISSES if added else misses + 1
        return tier

    def _pool(self, tier: Tier) -> _Pool:
        if tier.start not in self._pools:
            self._pools[tier.start] = self._new_pool(tier, np.random.default_rng(tier.start))
        return self._pools[tier.start]

    def _new_pool(self, tier: Tier, rng: np.random.Generator) -> _Pool:
        shears = tier.shears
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
    odd: set[Automorphism] = set()
    for automorphism in automorphisms:
        odd ^= {automorphism}
    return sorted(odd)
