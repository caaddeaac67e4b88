"""Gaussian elimination. Each row is one Python integer, so that adding two is a single XOR."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from qiskit_qrm.gf2._matrices import Bits, identity, pack, unpack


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

    def clear(self, vector: int) -> tuple[int, int]:
        """Like ``reduce``, but go on to clear the leading bit of every row: a linear map."""
        tag = 0
        for length in sorted(self._rows, reverse=True):
            if vector >> length - 1 & 1:
                vector, tag = vector ^ self._rows[length][0], tag ^ self._rows[length][1]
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


def solve(rows: Bits, targets: Bits) -> tuple[Bits | None, Bits]:
    """Solve ``x @ rows == targets``, for one target or a matrix of them.

    Return the solution that uses the first independent rows, or None, and a basis of the kernel.
    """
    basis = Basis()
    relations = (basis.add(row, 1 << index) for index, row in enumerate(pack(rows)))
    kernel = unpack([relation for relation in relations if relation is not None], len(rows))
    reduced = [basis.reduce(target) for target in pack(np.atleast_2d(targets))]
    solutions = unpack([tag for _, tag in reduced], len(rows))
    if any(rest for rest, _ in reduced):
        return None, kernel
    return solutions.reshape(*targets.shape[:-1], len(rows)), kernel


def kernel(rows: Bits) -> Bits:
    """Return a basis of all x with ``x @ rows == 0``."""
    return solve(rows, np.zeros(rows.shape[1], dtype=np.uint8))[1]


def row_space(rows: Bits) -> Bits:
    """Return the reduced echelon basis of the rows, which is the same for equal spaces."""
    basis: list[int] = []
    for row in pack(rows):
        for other in basis:
            row = min(row, row ^ other)
        if row:
            basis = [*(min(other, other ^ row) for other in basis), row]
    return unpack(sorted(basis), rows.shape[1])


def combinations_of(rows: Bits, targets: Bits) -> Bits | None:
    """Return the solution that ``solve`` finds, if any."""
    return solve(rows, targets)[0]


def inverse(matrix: Bits) -> Bits | None:
    """Return the inverse of a square matrix, if it has one."""
    return combinations_of(matrix, identity(len(matrix)))
