"""The wires of a block's stabilizers and logical operators."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import coordinates_of, cube


class BlockWires(NamedTuple):
    """A block on some wires: in the code space, or with ``labels`` just before a light readout.

    Either way it is a register of terms, each with its own product of X and product of Z.
    """

    number: int
    m: int
    wires: Sequence[int]
    labels: tuple[int, ...] = ()

    def stabilizers(self) -> Iterator[tuple[str, str, list[int]]]:
        """Yield the name, the axis and the wires of each generator."""
        for mask in cube(self.m).stabilizer_masks.tolist():
            axis, opposite = "Z" if self.labels else "X", mask ^ (1 << self.m) - 1
            yield stabilizer_name("x", mask, self.number), axis, self._term(axis, mask)
            yield f"a Z-type stabilizer of block {self.number}", "Z", self._term("Z", opposite)

    def logical(self, axis: str, index: int) -> list[int]:
        """Return the wires of a logical X or Z."""
        return self._term(axis, cube(self.m).logical_masks[index])

    def _term(self, axis: str, term: int) -> list[int]:
        return [self.wires[position] for position in _supports(self.m, self.labels)[axis][term]]


def stabilizer_name(kind: str, mask: int, block: int) -> str:
    """Name a generator as the paper does."""
    return (
        f"the stabilizer g_{kind}({{{','.join(map(str, coordinates_of(mask)))}}}) of block {block}"
    )


@lru_cache(maxsize=64)
def _supports(m: int, labels: tuple[int, ...]) -> dict[str, list[list[int]]]:
    """Z of a term is on the bits that it adds up, and X on those that flip it alone."""
    size, basis = 1 << m, gf2.Basis()
    flips = gf2.unpack(labels, size) if labels else cube(m).vectors(np.arange(size))
    basis.extend(gf2.pack(flips))
    matrices = {"X": basis.coordinates(size), "Z": flips.T}
    return {axis: [np.flatnonzero(row).tolist() for row in rows] for axis, rows in matrices.items()}
