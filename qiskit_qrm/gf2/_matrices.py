"""Products of bit matrices, and their packed forms."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Bits: TypeAlias = NDArray[np.uint8]
Bools: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Words: TypeAlias = NDArray[np.uint64]
_Type = TypeVar("_Type", bound=np.generic)


def identity(size: int) -> Bits:
    """Return the identity matrix."""
    return np.eye(size, dtype=np.uint8)


def matmul(left: NDArray[np.generic], right: NDArray[np.generic]) -> Bits:
    """Multiply matrices or stacks of them, through BLAS: float32 is exact below 2**24."""
    if left.ndim > 2 and right.ndim == 2 and left.size:
        # NumPy would call BLAS once for each matrix of the stack.
        return matmul(left.reshape(-1, len(right)), right).reshape(*left.shape[:-1], -1)
    product = np.asarray(left, dtype=np.float32) @ np.asarray(right, dtype=np.float32)
    return np.asarray(product.astype(np.int32) & 1, dtype=np.uint8)


def pack(rows: Bits) -> list[int]:
    """Return each row as an integer, with column 0 as the lowest bit."""
    packed = np.packbits(rows, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def unpack(rows: Sequence[int], width: int) -> Bits:
    """Undo :func:`pack`."""
    size = (width + 7) // 8
    packed = np.frombuffer(b"".join(row.to_bytes(size, "little") for row in rows), np.uint8)
    return np.unpackbits(packed.reshape(len(rows), size), axis=1, count=width, bitorder="little")


def to_words(bits: Bits) -> Ints:
    """Pack the last axis, of at most 63 bits, into machine words."""
    weights = 1 << np.arange(bits.shape[-1], dtype=np.int64)
    exact = np.float32 if len(weights) <= 24 else np.int64  # BLAS is far faster, where it is exact
    return np.asarray(np.matmul(bits, weights, dtype=exact, casting="unsafe"), dtype=np.int64)


def from_words(words: NDArray[np.generic], width: int) -> Bits:
    """Undo :func:`to_words`."""
    return unpack_words(np.asarray(words, dtype=np.uint64)[..., None], width)


def pack_words(bits: Bits | Bools) -> Words:
    """Pack the last axis, of any length, into 64-bit words."""
    packed = np.zeros((*bits.shape[:-1], -(-bits.shape[-1] // 64) * 8), dtype=np.uint8)
    packed[..., : -(-bits.shape[-1] // 8)] = np.packbits(bits, axis=-1, bitorder="little")
    return packed.view(np.uint64)


def unpack_words(words: Words, count: int) -> Bits:
    """Undo :func:`pack_words`."""
    packed = np.ascontiguousarray(words).view(np.uint8)
    return np.unpackbits(packed, axis=-1, count=count, bitorder="little")


def span(generators: NDArray[_Type]) -> NDArray[_Type]:
    """Return every XOR of the generators along axis 0; entry i combines the set bits of i."""
    sums = np.zeros((1 << len(generators), *generators.shape[1:]), dtype=generators.dtype)
    for bit, generator in enumerate(generators):
        np.bitwise_xor(sums[: 1 << bit], generator, out=sums[1 << bit : 2 << bit])
    return sums


def symmetric(upper: NDArray[_Type], size: int) -> NDArray[_Type]:
    """Build symmetric matrices from their upper triangles, given row by row on the last axis."""
    rows, columns = triangle(size, 0)
    matrices = np.zeros((*upper.shape[:-1], size, size), dtype=upper.dtype)
    matrices[..., rows, columns] = matrices[..., columns, rows] = upper
    return matrices


def upper_triangle(matrices: NDArray[_Type], offset: int = 0) -> NDArray[_Type]:
    """Return the upper triangles row by row; ``offset=1`` leaves out the diagonal."""
    rows, columns = triangle(matrices.shape[-1], offset)
    return matrices[..., rows, columns]


@cache
def triangle(size: int, offset: int) -> tuple[Ints, ...]:
    """Return the rows and the columns of an upper triangle's entries."""
    return np.triu_indices(size, offset)
