"""A meet-in-the-middle search, in the manner of Stern's information-set decoding."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qiskit_qrm.gf2 import Bits, Ints
from qiskit_qrm.synthesis.diagonal._tiers import TierWords

_KEY_BITS = 40
_INDEX_BITS = 63 - _KEY_BITS
_WINDOW_STEP = 12
_PAIRS_IN_CACHE = 1 << 16
# After each such share of the words, only so many of the pairs are scored further.
_SHARES, _SURVIVORS = 5, 1 / 6


class Choices(NamedTuple):
    """Words [word, choice] to add to a target, and the price of each. Choice 0 is zero."""

    words: TierWords
    prices: Ints


def best_pairs(
    target: TierWords,
    left: Choices,
    right: Choices,
    tables: Sequence[Bits],
    budget: int,
    count: int = 1,
) -> list[tuple[int, int, int]]:
    """Return the best few (cost, i, j) found for ``target ^ left[i] ^ right[j]``, best first.

    The cost is the two prices plus the table entry of each word. Only the pairs that cancel the
    first bits are scored, with enough bits that about ``budget`` words are at stake.
    """
    best: list[tuple[int, int, int]] = []
    # The first words are the ones that cancel, so they tell the least.
    shares = np.array_split(np.arange(len(tables))[::-1], min(_SHARES, len(tables)))
    for i, j in _pairs(target, left.words, right.words, max(budget // len(tables), 1)):
        costs = np.zeros(len(i), dtype=np.uint16)
        for share in shares:
            for w in share.tolist():
                costs += tables[w].take(left.words[w].take(i) ^ right.words[w].take(j) ^ target[w])
            if len(costs) > 1 / _SURVIVORS**3:
                bar = np.searchsorted(np.bincount(costs).cumsum(), _SURVIVORS * len(costs))
                kept = np.flatnonzero(costs <= bar)
                i, j, costs = i.take(kept), j.take(kept), costs.take(kept)
        totals = costs + left.prices[i] + right.prices[j]
        found = np.column_stack([totals, i, j])[np.argsort(totals, kind="stable")[:count]]
        best = sorted({*best, *map(tuple, found.tolist())})[:count]
        if not best[0][0]:
            break
    return best


def _pairs(
    target: TierWords, left: TierWords, right: TierWords, most: int
) -> Iterator[tuple[Ints, Ints]]:
    """Yield pairs that cancel the first bits: those that cancel many, and then fewer."""
    rows = np.arange(left.shape[1])
    yield rows[:1], rows[:1]
    yield rows, np.zeros_like(rows)
    sides = [left] if left is right else [left, right]
    live = reduce(np.bitwise_or, (np.bitwise_or.reduce(s, axis=1) for s in sides), target).tolist()
    target_key = _keys(target[:, None], live)[0]
    first_keys = _keys(left, live)
    second_keys, second_order = _sorted(first_keys if left is right else _keys(right, live))
    if left is right:
        # Each pair would come twice.
        rows = np.flatnonzero(first_keys <= first_keys ^ target_key)
    # Sorted queries make the searches sequential in memory.
    first_keys, first_order = _sorted(first_keys[rows] ^ target_key)
    first_order = rows[first_order]
    narrowest = min((len(first_keys) * len(second_keys) // most).bit_length(), _KEY_BITS)
    # A vector that is far cheaper than most has many more zeros, and would be lost among the pairs.
    widest = min(narrowest + _WINDOW_STEP, _KEY_BITS)
    for window in sorted({narrowest, widest}, reverse=True):
        wanted, offered = first_keys >> _KEY_BITS - window, second_keys >> _KEY_BITS - window
        starts = np.searchsorted(offered, wanted, "left")
        counts = np.zeros_like(starts)
        met = np.flatnonzero(offered.take(starts, mode="clip") == wanted)
        counts[met] = np.searchsorted(offered, wanted[met], "right") - starts[met]
        ends = np.cumsum(counts)
        cuts = np.searchsorted(
            ends, range(_PAIRS_IN_CACHE, min(ends[-1], 2 * most), _PAIRS_IN_CACHE)
        )
        for start, end in pairwise([0, *cuts, np.searchsorted(ends, 2 * most) + 1]):
            own = counts[start:end]
            if total := own.sum():
                j = np.arange(total) + np.repeat(starts[start:end] - np.cumsum(own) + own, own)
                yield np.repeat(first_order[start:end], own), second_order.take(j)


def _keys(words: TierWords, live: Sequence[int]) -> Ints:
    """Join the first bits of each column into a key, but for low bits that are never set."""
    keys, room = np.zeros(words.shape[1], dtype=np.int64), _KEY_BITS
    for word, mask in zip(words, live, strict=True):
        if not mask:
            continue
        dead = (mask & -mask).bit_length() - 1
        bits = min(mask.bit_length() - dead, room)
        room -= bits
        keys |= (word.astype(np.int64) >> dead & (1 << bits) - 1) << room
        if not room:
            break
    return keys


def _sorted(keys: Ints) -> tuple[Ints, Ints]:
    # With the column in the low bits, a plain sort does what a far slower stable argsort would.
    joined = np.sort(keys << _INDEX_BITS | np.arange(len(keys)))
    return joined >> _INDEX_BITS, joined & (1 << _INDEX_BITS) - 1
