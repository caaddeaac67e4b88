"""The codewords of RM(m/2, m) that lie near given words. A word is an integer, bit 0 lowest."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from qiskit_qrm import gf2
from qiskit_qrm.code import cube
from qiskit_qrm.decoding.reed_muller._majority import find_errors
from qiskit_qrm.gf2 import Ints, Words

# QRM(6) has 43,745 errors that can be corrected, and QRM(8) has 10**13.
_LARGEST_TABLED_M = 6


def codewords_near(left: Sequence[int], right: Sequence[int], m: int) -> set[int]:
    """Return the codewords less than d/2 flips away from any XOR of a left and a right word."""
    if m > _LARGEST_TABLED_M:
        return _by_majority([first ^ second for first in left for second in right], m)
    words, split = np.array([*left, *right], dtype=np.uint64), len(left)
    errors, places = _correctable(m)
    syndromes = _syndromes(words, m)
    found = places[syndromes[:split, None] ^ syndromes[split:]]
    i, j = np.nonzero(found)
    return set((words[i] ^ words[split + j] ^ errors[found[i, j] - 1]).tolist())


def _by_majority(words: list[int], m: int) -> set[int]:
    packed = gf2.pack_words(gf2.unpack(words, 1 << m).T)
    errors, failed = find_errors(packed, m)
    near = gf2.unpack_words(~failed, len(words)).astype(bool)
    return set(gf2.pack(gf2.unpack_words(packed ^ errors, len(words)).T[near]))


def _syndromes(words: Words, m: int) -> Ints:
    octets = words.astype("<u8").view(np.uint8).reshape(-1, 8)
    return np.asarray(np.bitwise_xor.reduce(_octet_syndromes(m)[octets, np.arange(8)], axis=1))


@cache
def _octet_syndromes(m: int) -> Ints:
    """Return the syndrome of each value of each of a word's eight bytes, as [value, byte]."""
    columns = np.zeros(64, dtype=np.int64)
    columns[: 1 << m] = gf2.to_words(cube(m).vectors(cube(m).stabilizer_masks).T)
    return gf2.span(columns.reshape(8, 8).T)


@cache
def _correctable(m: int) -> tuple[Words, NDArray[np.uint16]]:
    """Return the errors of weight below d/2, and for each syndrome 1 + its error's place, or 0."""
    bits, by_weight = np.uint64(1) << np.arange(1 << m, dtype=np.uint64), [np.zeros(1, np.uint64)]
    for _ in range(1, 1 << m // 2 - 1):
        higher, lighter = np.nonzero(bits[:, None] > by_weight[-1])
        by_weight.append(by_weight[-1][lighter] | bits[higher])
    errors = np.concatenate(by_weight)
    places = np.zeros(1 << len(cube(m).stabilizer_masks), dtype=np.uint16)
    places[_syndromes(errors, m)] = 1 + np.arange(len(errors))
    return errors, places
