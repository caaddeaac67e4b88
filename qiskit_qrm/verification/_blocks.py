"""The wires of a block's stabilizers and logical operators."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import cube
from qiskit_qrm.verification._logical_action import stabilizer_name


class Block:
    """A block on some wires: in the code space, or with ``labels`` just before a light readout.

    Either way it is a register of terms, each with its own product of X and product of Z.
    """

    def __init__(
        self, number: int, m: int, wires: Sequence[int], labels: tuple[int, ...] = ()
    ) -> None:
        self._number, self._cube, self.wires, self._labels = number, cube(m), wires, labels
        self._supports = _supports(m, labels)

    def stabilizers(self) -> Iterator[tuple[str, str, list[int]]]:
        """Yield the name, the axis and the wires of each generator."""
        for mask in self._cube.stabilizer_masks.tolist():
            name = f"the stabilizer {stabilizer_name('x', mask)} of block {self._number}"
            axis = "Z" if self._labels else "X"
            yield name, axis, self._term(axis, mask)
            opposite = mask ^ self._cube.n - 1
            yield f"a Z-type stabilizer of block {self._number}", "Z", self._term("Z", opposite)

    def logical(self, axis: str, index: int) -> list[int]:
        """Return the wires of a logical X or Z."""
        return self._term(axis, self._cube.logical_masks[index])

    def _term(self, axis: str, term: int) -> list[int]:
        return [self.wires[position] for position in self._supports[axis][term]]


@lru_cache(maxsize=64)
def _supports(m: int, labels: tuple[int, ...]) -> dict[str, list[list[int]]]:
    """Z of a term is on the bits that it adds up, and X on those that flip it alone."""
    size, basis = 1 << m, gf2.Basis()
    flips = gf2.unpack(labels, size) if labels else cube(m).vectors(np.arange(size))
    basis.extend(gf2.pack(flips))
    matrices = {"X": basis.coordinates(size), "Z": flips.T}
    return {axis: [np.flatnonzero(row).tolist() for row in rows] for axis, rows in matrices.items()}
