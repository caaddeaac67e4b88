"""Linear algebra over GF(2).

Matrices are ``uint8`` arrays of zeros and ones. Elimination packs each row into one Python
integer, so that a row operation is a single XOR however wide the row is.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Bits: TypeAlias = NDArray[np.uint8]
Ints: TypeAlias = NDArray[Any]


def identity(size: int) -> Bits:
    """Return the identity matrix."""
    return np.eye(size, dtype=np.uint8)


def matmul(left: NDArray[Any], right: NDArray[Any]) -> Bits:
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
    return np.asarray(bits.astype(np.int64) @ (1 << np.arange(bits.shape[-1], dtype=np.int64)))


def from_words(words: Ints, width: int) -> Bits:
    """Undo :func:`to_words`."""
    return np.asarray((words[..., None].astype(np.int64) >> np.arange(width)) & 1, dtype=np.uint8)


def pack_words(bits: Bits) -> Ints:
    """Pack the last axis, of any length, into 64-bit words."""
    packed = np.zeros((*bits.shape[:-1], -(-bits.shape[-1] // 64) * 8), dtype=np.uint8)
    packed[..., : -(-bits.shape[-1] // 8)] = np.packbits(bits, axis=-1, bitorder="little")
    return packed.view(np.uint64)


def unpack_words(words: Ints, count: int) -> Bits:
    """Undo :func:`pack_words`."""
    packed = np.ascontiguousarray(words).view(np.uint8)
    return np.unpackbits(packed, axis=-1, count=count, bitorder="little")


def span(generators: Ints) -> Ints:
    """Return every XOR of the generators along axis 0; entry i combines the set bits of i."""
    sums = np.zeros((1 << len(generators), *generators.shape[1:]), dtype=generators.dtype)
    for bit, generator in enumerate(generators):
        sums[1 << bit : 2 << bit] = sums[: 1 << bit] ^ generator
    return sums


class Basis:
    """Independent packed vectors, kept in echelon form with a record of how each row arose."""

    def __init__(self) -> None:
        self._rows: dict[int, tuple[int, int]] = {}

    def __len__(self) -> int:
        return len(self._rows)

    def reduce(self, vector: int, tag: int = 0) -> tuple[int, int]:
        """Return what is left of a vector, zero if it is in the span, and the tags used."""
        rows = self._rows
        while row := rows.get(vector.bit_length()):
            vector ^= row[0]
            tag ^= row[1]
        return vector, tag

    def add(self, vector: int, tag: int) -> int | None:
        """Add a tagged vector; if it is dependent, return the tags that sum to zero instead."""
        vector, tag = self.reduce(vector, tag)
        if not vector:
            return tag
        self._rows[vector.bit_length()] = vector, tag
        return None

    def extend(self, vectors: Iterable[int]) -> bool:
        """Add all of the vectors, tagged by position, or none if any is dependent."""
        size = len(self)
        for vector in vectors:
            if self.add(vector, 1 << len(self)) is not None:
                while len(self) > size:
                    self._rows.popitem()
                return False
        return True

    def coordinates(self, width: int) -> Bits:
        """Complete the basis with unit vectors; return the map from vectors to coordinates."""
        tags: list[int] = []
        extra = len(self)
        for bit in range(width):
            if bit + 1 not in self._rows:
                tags.append(1 << extra)
                extra += 1
                continue
            vector, tag = self._rows[bit + 1]
            for lower in np.flatnonzero(unpack([vector], width)[0, :bit]).tolist():
                tag ^= tags[lower]
            tags.append(tag)
        return unpack(tags, width)


def solve(rows: Bits, target: Bits) -> tuple[Bits | None, Bits]:
    """Solve ``x @ rows == target``; return one solution, or None, and a basis of the kernel."""
    basis = Basis()
    relations = (basis.add(row, 1 << index) for index, row in enumerate(pack(rows)))
    kernel = unpack([relation for relation in relations if relation is not None], len(rows))
    rest, solution = basis.reduce(pack(target[None])[0])
    return (None if rest else unpack([solution], len(rows))[0]), kernel


def kernel(rows: Bits) -> Bits:
    """Return a basis of all x with ``x @ rows == 0``."""
    return solve(rows, np.zeros(rows.shape[1], dtype=np.uint8))[1]


def symmetric(upper: Ints, size: int) -> Ints:
    """Build symmetric matrices from their upper triangles, given row by row on the last axis."""
    rows, columns = triangle(size, 0)
    matrices = np.zeros((*upper.shape[:-1], size, size), dtype=upper.dtype)
    matrices[..., rows, columns] = matrices[..., columns, rows] = upper
    return matrices


def upper_triangle(matrices: Bits, offset: int = 0) -> Bits:
    """Return the upper triangles row by row; ``offset=1`` leaves out the diagonal."""
    rows, columns = triangle(matrices.shape[-1], offset)
    return matrices[..., rows, columns]


@cache
def triangle(size: int, offset: int) -> tuple[Ints, ...]:
    """Return the rows and the columns of an upper triangle's entries."""
    return np.triu_indices(size, offset)
