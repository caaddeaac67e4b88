"""A meet-in-the-middle search, in the manner of Stern's information-set decoding."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qiskit_qrm.gf2 import Bits, Ints

_KEY_BITS = 40
_INDEX_BITS = 63 - _KEY_BITS
_WINDOW_STEP = 7
_PAIRS_IN_CACHE = 1 << 15


class Choices(NamedTuple):
    """Rows of words that may be added to a target, and the price of each. Row 0 is zero."""

    words: Ints
    prices: Ints


def best_pair(
    target: Ints, left: Choices, right: Choices, tables: Sequence[Bits], budget: int
) -> tuple[int, int, int]:
    """Return (cost, i, j) for rows that make ``target ^ left[i] ^ right[j]`` cheap.

    The cost is the two prices plus the table entry of each word. Only the pairs that cancel the
    first bits are scored, with enough bits that about ``budget`` words are looked up.
    """
    firsts, seconds = (left.words ^ target).T.copy(), right.words.T.copy()
    best = (np.iinfo(np.int32).max, 0, 0)
    for i, j in _pairs(firsts, seconds, tables, max(budget // len(tables), 1)):
        costs = (left.prices[i] + right.prices[j]).astype(np.uint16)
        for first, second, table in zip(firsts, seconds, tables, strict=True):
            costs += table.take(first.take(i) ^ second.take(j))
        if costs.min() < best[0]:
            at = costs.argmin()
            best = int(costs[at]), int(i[at]), int(j[at])
    return best


def _pairs(
    firsts: Ints, seconds: Ints, tables: Sequence[Bits], most: int
) -> Iterator[tuple[Ints, Ints]]:
    rows = np.arange(firsts.shape[1])
    yield rows, np.zeros_like(rows)
    # Sorted queries make the searches sequential in memory.
    first_keys, first_order = _sorted_keys(firsts, tables)
    second_keys, second_order = _sorted_keys(seconds, tables)
    narrowest = min((len(first_keys) * len(second_keys) // most).bit_length(), _KEY_BITS)
    for window in [*range(narrowest, _KEY_BITS, _WINDOW_STEP), _KEY_BITS]:
        wanted, offered = first_keys >> _KEY_BITS - window, second_keys >> _KEY_BITS - window
        starts = np.searchsorted(offered, wanted, "left")
        counts = np.searchsorted(offered, wanted, "right") - starts
        skipped = np.cumsum(counts) - counts > 2 * most
        counts[skipped] = 0
        i = np.repeat(rows, counts)
        j = np.arange(len(i)) + np.repeat(starts - np.cumsum(counts) + counts, counts)
        for start in range(0, len(i), _PAIRS_IN_CACHE):
            part = slice(start, start + _PAIRS_IN_CACHE)
            yield first_order[i[part]], second_order[j[part]]
        # A wider window has only some of the same pairs.
        if not skipped.any():
            return


def _sorted_keys(words: Ints, tables: Sequence[Bits]) -> tuple[Ints, Ints]:
    """Join the first words of each column into a key; return the keys in order, and the columns."""
    keys, room = np.zeros(words.shape[1], dtype=np.int64), _KEY_BITS
    for word, table in zip(words, tables, strict=True):
        bits = min(len(table).bit_length() - 1, room)
        room -= bits
        keys |= (word.astype(np.int64) & (1 << bits) - 1) << room
        if not room:
            break
    # With the column in the low bits, a plain sort does what a far slower stable argsort would.
    keys, columns = np.divmod(np.sort(keys << _INDEX_BITS | np.arange(len(keys))), 1 << _INDEX_BITS)
    return keys, columns
