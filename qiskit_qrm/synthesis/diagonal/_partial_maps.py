"""Transversal CX layers that need to be right on some inputs only."""

from __future__ import annotations

from functools import cache, lru_cache

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import cube, linear_action, random_automorphism
from qiskit_qrm.gf2 import Bits, Ints

# Two lists of this length meet on up to twice its logarithm in bits; larger codes have more.
_POOL_SIZES = {2: 64, 4: 1024, 6: 4096}


def terms_agreeing(matrix: Bits, rows: Bits, m: int) -> list[Bits]:
    """Return matrices whose sum takes these rows where the given matrix does.

    They are up to two that take one layer each, or else the given matrix alone.
    """
    rows = gf2.row_space(rows)
    terms = _search(rows.tobytes(), gf2.matmul(rows, matrix).tobytes(), m)
    return [matrix] if terms is None else list(terms)


@lru_cache(maxsize=4096)
def _search(row_bytes: bytes, image_bytes: bytes, m: int) -> tuple[Bits, ...] | None:
    k, partner = cube(m).k, cube(m).complement
    rows, images = (np.frombuffer(b, np.uint8).reshape(-1, k) for b in (row_bytes, image_bytes))
    if not images.any():
        return ()
    if row_bytes == image_bytes:
        return (gf2.identity(k),)
    if m not in _POOL_SIZES:
        return None
    pool = _pool(m)
    moved = gf2.matmul(rows, pool)
    for i, j in _meetings(moved, gf2.matmul(images, pool)):
        # An action keeps complements paired, so this transpose is its inverse.
        return (gf2.matmul(pool[i], pool[j].T[np.ix_(partner, partner)]),)
    for i, j in _meetings(moved, moved ^ images):
        return pool[i], pool[j]
    return None


def _meetings(left: Bits, right: Bits) -> Ints:
    """Return pairs of positions at which two stacks have equal matrices."""
    packed = (np.packbits(stack.reshape(len(stack), -1), axis=1) for stack in (left, right))
    firsts, seconds = (each.view(f"V{each.shape[1]}").ravel() for each in packed)
    return np.column_stack(np.intersect1d(firsts, seconds, return_indices=True)[1:])


@cache
def _pool(m: int) -> Bits:
    rng = np.random.default_rng(m)
    side = int(_POOL_SIZES[m] ** 0.5)
    some = np.array([linear_action(random_automorphism(m, rng)) for _ in range(2 * side)])
    return gf2.matmul(some[:side, None], some[side:]).reshape(-1, *some.shape[1:])
