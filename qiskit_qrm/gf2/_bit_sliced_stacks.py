"""Stacks of small matrices over GF(2), bit-sliced so that one word operation serves 64 of them.

A sliced stack is indexed [row, column, word], and matrix i is bit i of the words.
"""

from __future__ import annotations

from functools import reduce

import numpy as np

from qiskit_qrm.gf2._matrices import Bits, Words, identity, pack_words, unpack_words

_WORDS_IN_CACHE = 1 << 16
_MATRICES_IN_CACHE = 1 << 10


def slice_stack(matrices: Bits) -> Words:
    """Slice a stack indexed [matrix, row, column]. A lone matrix fills all places."""
    if matrices.ndim == 2:
        return matrices[:, :, None] * ~np.uint64(0)
    # One transposition of a large stack would miss the cache on every entry.
    parts = np.split(matrices, range(_MATRICES_IN_CACHE, len(matrices), _MATRICES_IN_CACHE))
    return np.dstack([pack_words(np.ascontiguousarray(part.transpose(1, 2, 0))) for part in parts])


def unslice(words: Words, count: int) -> Bits:
    """Undo :func:`slice_stack`, with any number of axes before the words."""
    return unpack_words(words, count).transpose(-1, *range(words.ndim - 1))


def stack_product(left: Words, right: Words) -> Words:
    """Multiply two stacks matrix by matrix."""
    step = max(1, _WORDS_IN_CACHE // max(left.size, right.size))
    parts = (slice(start, start + step) for start in range(0, len(right), step))
    terms = (np.bitwise_xor.reduce(left[:, part, None] & right[part], axis=1) for part in parts)
    return np.asarray(reduce(np.bitwise_xor, terms))


def pseudo_inverse(matrices: Words) -> Words:
    """Return, for each square M of a stack, a G with M G M = M: the inverse, if there is one."""
    size = len(matrices)
    work = np.empty((size, 2 * size, matrices.shape[-1]), dtype=np.uint64)
    work[:, :size], work[:, size:] = matrices, slice_stack(identity(size))
    unused = ~np.zeros_like(matrices[0])
    pivots = np.empty_like(matrices)
    for column, pivot in enumerate(pivots):
        pivot[:] = work[:, column] & unused
        pivot[1:] &= ~np.bitwise_or.accumulate(pivot[:-1])
        unused ^= pivot
        work ^= (work[:, column] ^ pivot)[:, None] & np.bitwise_or.reduce(work & pivot[:, None])
    return stack_product(pivots, work[:, size:])
