"""Reed's majority-logic decoder for RM(m/2, m), on 64 shots to a machine word.

A word array has one row for each bit of the block, and the shots packed along each row.
"""

from __future__ import annotations

from functools import cache
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from qiskit_qrm.code import cube, masks_of_size
from qiskit_qrm.gf2 import Ints, Words

_WORKING_WORDS = 1 << 17
_Entry = TypeVar("_Entry", np.uint8, np.uint64, np.object_)


def coefficients(words: NDArray[_Entry]) -> NDArray[_Entry]:
    """Return the coefficient of each v_A, in row A. This transform is its own inverse."""
    result = words.copy()
    for bit in range(len(words).bit_length() - 1):
        halves = result.reshape(-1, 2, 1 << bit, words.shape[1])
        halves[:, 1] ^= halves[:, 0]
    return result


def read(words: Words, m: int) -> tuple[Words, Words]:
    """Return the logical bits of codewords, and the shots that are not codewords."""
    tables, terms = cube(m), coefficients(words)
    return terms[tables.logical_masks], np.bitwise_or.reduce(terms[tables.weights > tables.r])


def find_errors(words: Words, m: int) -> tuple[Words, Words]:
    """Return the flips that lead to a codeword, and the shots that need d/2 or more.

    Those shots include every tie. For all others the codeword is the only one that near.
    """
    tables = cube(m)
    errors, failed = np.zeros_like(words), np.zeros_like(words[0])
    damaged = np.flatnonzero(read(words, m)[1])
    step = max(1, _WORKING_WORDS // (tables.k * tables.n))
    for start in range(0, len(damaged), step):
        columns = damaged[start : start + step]
        rest = words.take(columns, axis=1)
        for masks, subcubes in _voters(m):
            votes = np.bitwise_xor.reduce(rest[subcubes])
            terms = np.zeros_like(rest)
            terms[masks] = _at_least(votes, len(votes) // 2)
            rest ^= coefficients(terms)
        errors[:, columns], failed[columns] = rest, _at_least(rest, 1 << tables.r - 1)
    return errors, failed


def _at_least(rows: Words, threshold: int) -> Words:
    """Return where the number of ones along axis 0 reaches a power of two."""
    digits = [rows]
    while half := len(digits[0]) // 2:
        carry, sums = np.zeros_like(digits[0][:half]), []
        for digit in digits:
            either = digit[:half] ^ digit[half:]
            sums.append(either ^ carry)
            carry = digit[:half] & digit[half:] | either & carry
        digits = [*sums, carry]
    return np.asarray(np.bitwise_or.reduce(digits[threshold.bit_length() - 1 :])[0])


@cache
def _voters(m: int) -> list[tuple[Ints, Ints]]:
    """From the top degree down: the terms A, and the bits [member, vote, A] of each vote on A."""
    vertices, voters = np.arange(1 << m), []
    for degree in range(m // 2, -1, -1):
        masks = masks_of_size(m, degree)
        subcubes = [vertices[vertices & ~a == 0, None] | vertices[vertices & a == 0] for a in masks]
        voters.append((np.array(masks), np.stack(subcubes, axis=-1)))
    return voters
