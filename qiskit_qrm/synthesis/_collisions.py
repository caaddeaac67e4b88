"""A meet-in-the-middle search, in the manner of Stern's information-set decoding."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qiskit_qrm._gf2 import Bits, Ints

_KEY_BITS = 40
_WINDOW_STEP = 7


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
        if len(costs) and costs.min() < best[0]:
            at = costs.argmin()
            best = int(costs[at]), int(i[at]), int(j[at])
    return best


def _pairs(
    firsts: Ints, seconds: Ints, tables: Sequence[Bits], most: int
) -> Iterator[tuple[Ints, Ints]]:
    rows = np.arange(firsts.shape[1])
    yield rows, np.zeros_like(rows)
    first_keys, second_keys = _keys(firsts, tables), _keys(seconds, tables)
    # Sorted queries make the searches sequential in memory.
    first_order, second_order = (np.argsort(k, kind="stable") for k in (first_keys, second_keys))
    first_keys, second_keys = first_keys[first_order], second_keys[second_order]
    narrowest = min((len(first_keys) * len(second_keys) // most).bit_length(), _KEY_BITS)
    for window in [*range(narrowest, _KEY_BITS, _WINDOW_STEP), _KEY_BITS]:
        wanted, offered = first_keys >> _KEY_BITS - window, second_keys >> _KEY_BITS - window
        starts = np.searchsorted(offered, wanted, "left")
        counts = np.searchsorted(offered, wanted, "right") - starts
        counts[np.cumsum(counts) - counts > 2 * most] = 0
        i = np.repeat(rows, counts)
        j = np.arange(len(i)) + np.repeat(starts - np.cumsum(counts) + counts, counts)
        yield first_order[i], second_order[j]


def _keys(words: Ints, tables: Sequence[Bits]) -> Ints:
    """Join the first words of each column into one key, with the first word on top."""
    keys, room = np.zeros(words.shape[1], dtype=np.int64), _KEY_BITS
    for word, table in zip(words, tables, strict=True):
        bits = min(len(table).bit_length() - 1, room)
        room -= bits
        keys |= (word.astype(np.int64) & (1 << bits) - 1) << room
        if not room:
            break
    return keys
