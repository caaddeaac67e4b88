"""Physical Paulis that act as a logical one. They differ by stabilizers."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qiskit_qrm import gf2
from qiskit_qrm.code import cube, masks_of_size
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.lowering import Angle
from qiskit_qrm.synthesis.rotations._frame import SignedPauli

LARGEST_LISTED_M = 4
# A logical Pauli, as its X mask and its Z mask on each of some blocks.
Masks: TypeAlias = tuple[tuple[int, int], ...]


class BlockRotation(NamedTuple):
    """A ``Rotation`` on (block, index) qubits."""

    axes: str
    qubits: tuple[tuple[int, int], ...]
    angle: Angle

    @property
    def blocks(self) -> tuple[int, ...]:
        """The blocks that it acts on, in order."""
        return tuple(sorted({block for block, _ in self.qubits}))

    def renamed(self, new: Callable[[tuple[int, int]], tuple[int, int]]) -> BlockRotation:
        """Return the same rotation on other qubits."""
        return BlockRotation(self.axes, tuple(map(new, self.qubits)), self.angle)

    def masks(self) -> dict[int, tuple[int, int]]:
        """Return the X mask and the Z mask of the Pauli's part on each block."""
        masks: dict[int, tuple[int, int]] = {}
        for axis, (block, index) in zip(self.axes, self.qubits, strict=True):
            x, z = masks.get(block, (0, 0))
            masks[block] = x | (axis != "Z") << index, z | (axis != "X") << index
        return masks


@lru_cache(maxsize=1 << 14)
def representatives(m: int, x: int, z: int, slack: int = 0) -> tuple[SignedPauli, ...]:
    """Return representatives of the logical Pauli with these masks, the lightest first.

    Up to QRM(4) these are all that have at most ``slack`` qubits more than the lightest. Beyond
    that there is one, which no stabilizer on a smallest subcube makes lighter.
    """
    tables = cube(m)
    x_bits, z_bits = gf2.unpack([x, z], tables.k)
    supports = gf2.matmul(x_bits, tables.logical_x), gf2.matmul(z_bits, tables.logical_z)
    pairs = _lightest(m, *supports, slack) if m <= LARGEST_LISTED_M else [_descend(m, *supports)]
    # Y = iXZ, for a logical qubit as for a physical one, and the stabilizers are +1.
    return tuple(
        SignedPauli(a, b, 1 - ((x & z).bit_count() - (a & b).bit_count() & 2)) for a, b in pairs
    )


def _lightest(m: int, x: Bits, z: Bits, slack: int) -> list[tuple[int, int]]:
    stabilizers, weights_of = _listed(m)
    xs, zs = stabilizers ^ gf2.to_words(x), stabilizers ^ gf2.to_words(z)
    weights = weights_of[xs[:, None] | zs]
    rows, columns = np.nonzero(weights <= weights.min() + slack)
    order = np.argsort(weights[rows, columns], kind="stable")
    return list(zip(xs[rows[order]].tolist(), zs[columns[order]].tolist(), strict=True))


def _descend(m: int, x: Bits, z: Bits) -> tuple[int, int]:
    subcubes, letters = _subcubes(m), x + 2 * z
    while True:
        options = np.arange(1, 4, dtype=np.uint8)[:, None]
        changes = (letters == 0).astype(np.float32) - (letters == options)  # [letter, qubit]
        totals = changes @ subcubes.T
        letter, subcube = np.unravel_index(totals.argmin(), totals.shape)
        if totals[letter, subcube] >= 0:
            x_mask, z_mask = gf2.pack(np.stack([letters & 1, letters >> 1]))
            return x_mask, z_mask
        letters[subcubes[subcube] > 0] ^= options[letter]


@cache
def _listed(m: int) -> tuple[gf2.Ints, gf2.Ints]:
    """Return the support of every X stabilizer, and the weight of every support."""
    tables = cube(m)
    weights = gf2.from_words(np.arange(1 << tables.n), tables.n).sum(axis=1)
    return gf2.span(gf2.to_words(tables.vectors(tables.stabilizer_masks))), weights


@cache
def _subcubes(m: int) -> NDArray[np.float32]:
    """Return the supports of the lightest stabilizers that fix coordinates of the cube."""
    vertices = np.arange(1 << m)
    rows = [
        vertices & fixed == values
        for fixed in masks_of_size(m, m // 2 - 1)
        for values in np.unique(vertices & fixed)
    ]
    return np.array(rows, dtype=np.float32)
