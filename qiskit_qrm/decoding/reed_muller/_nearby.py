"""The codewords of RM(m/2, m) that lie near given words. A word is an integer, bit 0 lowest."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import cube
from qiskit_qrm.decoding.reed_muller._majority import find_errors
from qiskit_qrm.gf2 import Ints

# QRM(6) has 43,745 errors that can be mended, and QRM(8) has 10**13.
_LARGEST_TABLED_M = 6


def codewords_near(left: Sequence[int], right: Sequence[int], m: int) -> set[int]:
    """Return the codewords less than d/2 flips away from any XOR of a left and a right word."""
    if m > _LARGEST_TABLED_M:
        return _by_majority([first ^ second for first in left for second in right], m)
    words = np.bitwise_xor.outer(*(np.array(side, dtype=np.uint64) for side in (left, right)))
    syndromes = np.bitwise_xor.outer(*([_syndrome(w, m) for w in side] for side in (left, right)))
    errors, places = _mendable(m)
    found = places[syndromes]
    near = found > 0
    return set((words[near] ^ errors[found[near] - 1]).tolist())


def _by_majority(words: list[int], m: int) -> set[int]:
    packed = gf2.pack_words(gf2.unpack(words, 1 << m).T)
    errors, failed = find_errors(packed, m)
    near = gf2.unpack_words(~failed, len(words)).astype(bool)
    return set(gf2.pack(gf2.unpack_words(packed ^ errors, len(words)).T[near]))


@lru_cache(maxsize=1 << 14)
def _syndrome(word: int, m: int) -> int:
    syndrome, columns = 0, _columns(m)
    while word:
        syndrome ^= columns[word.bit_length() - 1]
        word ^= 1 << word.bit_length() - 1
    return syndrome


@cache
def _columns(m: int) -> list[int]:
    return gf2.pack(cube(m).vectors(cube(m).stabilizer_masks).T)


@cache
def _mendable(m: int) -> tuple[Ints, Ints]:
    """Return the errors of weight below d/2, and for each syndrome 1 + its error's place, or 0."""
    bits, columns = np.uint64(1) << np.arange(1 << m, dtype=np.uint64), np.array(_columns(m))
    errors, syndromes = [np.zeros(1, dtype=np.uint64)], [np.zeros(1, dtype=np.int64)]
    for _ in range(1, 1 << m // 2 - 1):
        higher, lighter = np.nonzero(bits[:, None] > errors[-1])
        errors.append(errors[-1][lighter] | bits[higher])
        syndromes.append(syndromes[-1][lighter] ^ columns[higher])
    places = np.zeros(1 << len(cube(m).stabilizer_masks), dtype=np.uint16)
    places[np.concatenate(syndromes)] = 1 + np.arange(sum(map(len, errors)))
    return np.concatenate(errors), places
