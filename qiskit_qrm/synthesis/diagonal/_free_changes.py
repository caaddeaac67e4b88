"""Making a tier cheap for nothing, by choosing among the equally short sums of the tier above."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import Automorphism
from qiskit_qrm.gf2 import Bits, Ints
from qiskit_qrm.synthesis.diagonal._meet_in_the_middle import Choices, best_pairs
from qiskit_qrm.synthesis.diagonal._tiers import Family, Tier, TierWords

_DRAWS = 96
_TABLE_BITS = 14
_LIST_SIZE = 1 << 17
_NO_CHOICE = Choices(np.zeros((1, 1), dtype=np.uint32), np.zeros(1, dtype=int))


class Part(NamedTuple):
    """A target's component in one family, and one of the shortest sums of shears that give it."""

    family: Family
    value: int
    shears: Ints


class _Sums(NamedTuple):
    """Sums for a part, its own first, and how each changes the coordinates of the tier below."""

    family: Family
    shears: Ints
    changes: Bits

    def toggles(self, option: int) -> list[Automorphism]:
        return [self.family.member(n) for n in self.shears[[0, option]].ravel().tolist() if option]


class Switches:
    """Changes to a tier's coordinates that may each be made or not, and so clear the first ones.

    Words are indexed [word, vector].
    """

    def __init__(self, tier: Tier, changes: Bits) -> None:
        # Reversed, so that the first coordinates lead.
        basis, size, self._count = gf2.Basis(), changes.shape[1], len(changes)
        for number, change in enumerate(gf2.pack(changes[:, ::-1])):
            basis.add(change, 1 << number)
        tags = [basis.clear(1 << bit)[1] for bit in reversed(range(size))]
        thrown = gf2.unpack(tags, len(changes))
        effects = tier.words(gf2.matmul(thrown, changes))
        # For each word that has coordinates to clear, what each of its bits throws, and does.
        bounds = pairwise([0, *accumulate(tier.widths())])
        self._words = {
            word: (thrown[start:end], effects[start:end])
            for word, (start, end) in enumerate(bounds)
            if thrown[start:end].any()
        }

    def cleared(self, words: TierWords) -> TierWords:
        """Return the words after the changes that clear them."""
        result = words.copy()
        for word, (_, effects) in self._words.items():
            for low in range(0, len(effects), _TABLE_BITS):
                table = gf2.span(effects[low : low + _TABLE_BITS]).T
                result ^= table.take(words[word] >> low & table.shape[1] - 1, axis=1)
        return result

    def thrown(self, words: TierWords) -> Bits:
        """Return those changes, indexed [vector, change]."""
        result = np.zeros((words.shape[1], self._count), dtype=np.uint8)
        for word, (thrown, _) in self._words.items():
            result ^= gf2.matmul(gf2.from_words(words[word], len(thrown)), thrown)
        return result


class FreeChanges:
    """The other sums of some parts, and the search among them.

    Args:
        parts: The parts of the tier above.
        tier: The tier to make cheap.
        coordinates: The map from a stack of logical actions to that tier's coordinates.
        rng: Draws the other sums.
    """

    def __init__(
        self,
        parts: Sequence[Part],
        tier: Tier,
        coordinates: Callable[[Bits], Bits],
        rng: np.random.Generator,
    ) -> None:
        self._tier, self._sums, choices = tier, [], 1
        for part in sorted(parts, key=lambda part: -len(part.shears)):
            sums = _sums(part, _DRAWS if choices < _LIST_SIZE**2 else 2, coordinates, rng)
            self._sums += [sums] * (len(sums.shears) > 1)
            choices *= len(sums.shears)

    def best(
        self, target: Bits, budget: int, extra: Choices = _NO_CHOICE
    ) -> tuple[int, list[Automorphism], int]:
        """Return the least cost found for a target, the layers to toggle, and the extra choice.

        The first parts fill the two sides of a search, and each of the rest is a switch.
        """
        tier = self._tier
        binary: list[_Sums] = []
        sides: tuple[list[_Sums], ...] = [], []
        sizes = [1, len(extra.prices)]
        for family, shears, changes in self._sums:
            side = int(sizes[1] < sizes[0])
            room = min(len(shears), _LIST_SIZE // sizes[side])
            sums = _Sums(family, shears[: max(room, 2)], changes[: max(room, 2)])
            (sides[side] if room > 2 else binary).append(sums)
            sizes[side] *= room if room > 2 else 1
        flips = np.array([sums.changes[1] for sums in binary], dtype=np.uint8)
        switches = Switches(tier, flips.reshape(len(binary), target.shape[1]))
        lists = []
        for (words, prices), own in zip((_NO_CHOICE, extra), sides, strict=True):
            words = switches.cleared(np.broadcast_to(words, (len(tier.tables), len(prices))))
            for sums in own:
                more = switches.cleared(tier.words(sums.changes).T)
                words = (words[..., None] ^ more[:, None]).reshape(len(words), -1)
            lists.append(Choices(words, np.repeat(prices, words.shape[1] // len(prices))))
        rest = tier.words(target).T
        found = best_pairs(switches.cleared(rest)[:, 0], lists[0], lists[1], tier.tables, budget)
        (cost, *rows), toggles = found[0], []
        # A choice's number has one digit for each part of its side, the last part lowest.
        for side, own in enumerate(sides):
            for sums in reversed(own):
                rows[side], option = divmod(rows[side], len(sums.shears))
                toggles += sums.toggles(option)
                rest = rest ^ tier.words(sums.changes[[option]]).T
        thrown = switches.thrown(rest ^ extra.words[:, rows[1:]])[0]
        for sums, option in zip(binary, thrown.tolist(), strict=True):
            toggles += sums.toggles(option)
        return cost, toggles, rows[1]


def _sums(
    part: Part, draws: int, coordinates: Callable[[Bits], Bits], rng: np.random.Generator
) -> _Sums:
    family, value, own = part
    drawn = np.sort(family.shears.decompositions(value, draws, rng), axis=1).tolist()
    sums = np.array(list(dict.fromkeys(map(tuple, [sorted(own), *drawn]))))
    actions = family.shears.actions(sums.ravel())
    totals = np.bitwise_xor.reduce(actions.reshape(*sums.shape, *actions.shape[1:]), axis=1)
    changes = coordinates(family.moved(totals ^ totals[0]))
    distinct = sorted({row: i for i, row in reversed(list(enumerate(gf2.pack(changes))))}.values())
    return _Sums(family, sums[distinct], changes[distinct])
