"""Elements of GL(m,2), as permutations of the cube's vertices."""

from __future__ import annotations

from collections.abc import Iterable, Sized
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code._cube import coordinates_of, cube
from qiskit_qrm.gf2 import Bits, Ints
from qiskit_qrm.support import check_integer, check_m

Pairs = Iterable[tuple[int, int]]


@dataclass(frozen=True, order=True)
class Automorphism:
    """An invertible linear map of the bit indices, which preserves every Reed-Muller code.

    ``a * b`` is the product that applies b first. Coordinates count from 1, as in the paper.

    Args:
        images: The image of each of the bit indices 1, 2, 4, ..., 2**(m-1).

    Raises:
        TypeError: If the images are not integers.
        ValueError: If the images are out of range or linearly dependent.

    Examples:
        >>> from qiskit_qrm.code import Automorphism
        >>> fold = Automorphism.q(4, [(1, 2)]) * Automorphism.q(4, [(3, 4)])
        >>> print(fold, fold.rank, fold.permutation[0b1010])
        Q(1,2)Q(3,4) 2 15
    """

    images: tuple[int, ...]

    def __post_init__(self) -> None:
        if not isinstance(self.images, Sized):
            raise TypeError(f"images must be a tuple of m integers, not {self.images!r}")
        n = 1 << check_m(len(self.images))
        images = tuple(check_integer("an image", image, 1, n - 1) for image in self.images)
        if not gf2.Basis().extend(images):
            raise ValueError(f"the images {images} are linearly dependent")
        object.__setattr__(self, "images", images)

    @classmethod
    def identity(cls, m: int) -> Automorphism:
        """Return the trivial permutation e."""
        return cls.q(m, [])

    @classmethod
    def p(cls, m: int, i: int, j: int) -> Automorphism:
        """Return P(i,j), which exchanges the coordinates i and j."""
        ((i, j),) = check_pairs(m, [(i, j)])
        images = [1 << bit for bit in range(m)]
        images[i - 1], images[j - 1] = images[j - 1], images[i - 1]
        return cls(tuple(images))

    @classmethod
    def q(cls, m: int, pairs: Pairs) -> Automorphism:
        """Return Q(K), which adds coordinate j to coordinate i for each pair (i, j) of K."""
        checked = check_pairs(m, pairs)
        images = [1 << bit for bit in range(m)]
        for i, j in checked:
            images[j - 1] |= 1 << (i - 1)
        return cls(tuple(images))

    @property
    def m(self) -> int:
        """The dimension of the cube."""
        return len(self.images)

    @property
    def permutation(self) -> Ints:
        """The image of every bit index, as a read-only array."""
        return _permutation(self.images)

    @property
    def is_involution(self) -> bool:
        """Whether the square is the identity, as it must be for a fold."""
        twice = self.permutation.take(self.images).tolist()
        return all(image == 1 << bit for bit, image in enumerate(twice))

    @property
    def rank(self) -> int:
        """The rank of this map plus the identity; the size of K for Q(K)."""
        fixed = int(np.count_nonzero(self.permutation == np.arange(1 << self.m)))
        return self.m + 1 - fixed.bit_length()

    def inverse(self) -> Automorphism:
        """Return the inverse map."""
        return _unchecked(tuple(np.argsort(self.permutation)[1 << np.arange(self.m)].tolist()))

    def __mul__(self, other: Automorphism) -> Automorphism:
        if not isinstance(other, Automorphism):
            return NotImplemented
        if other.m != self.m:
            raise ValueError(f"cannot multiply automorphisms of m={self.m} and m={other.m}")
        return _unchecked(tuple(self.permutation[list(other.images)].tolist()))

    def __str__(self) -> str:
        moved = {
            j: coordinates_of(image)
            for j, image in enumerate(self.images, 1)
            if image != 1 << (j - 1)
        }
        pairs = sorted((i, j) for j, image in moved.items() for i in image if i != j)
        if all(j in image for j, image in moved.items()) and not any(i in moved for i, _ in pairs):
            return "".join(f"Q({i},{j})" for i, j in pairs) or "e"
        if self.is_involution and all(len(image) == 1 for image in moved.values()):
            return "".join(f"P({i},{j})" for i, j in pairs if i < j)
        return f"GL[{','.join(map(str, self.images))}]"


def check_pairs(m: int, pairs: Pairs) -> list[tuple[int, int]]:
    """Return K as a sorted list, or say why it is not a set of disjoint pairs from 1..m."""
    check_m(m)
    try:
        items = [(i, j) for i, j in pairs]
    except (TypeError, ValueError):
        raise ValueError(f"K must be a collection of pairs (i, j), not {pairs!r}") from None
    flat = [check_integer(f"an index of K={items}", i, 1, m) for pair in items for i in pair]
    if len(set(flat)) != len(flat):
        raise ValueError(f"the indices of K={items} must all be distinct")
    return sorted(zip(flat[::2], flat[1::2], strict=True))


def linear_action(automorphism: Automorphism) -> Bits:
    """Return L, such that permuting the qubits takes logical X_i to the product of X_j^L[i,j]."""
    tables = cube(automorphism.m)
    return gf2.matmul(tables.logical_x, tables.logical_z[:, automorphism.permutation].T)


def phase_action(automorphism: Automorphism) -> Bits:
    """Return the matrix of U_P, up to Paulis: S on its diagonal and CZ off it."""
    return linear_action(automorphism)[:, cube(automorphism.m).complement]


def coordinate_order(*masks: int) -> Automorphism:
    """Return the map that takes the coordinates 1 to m to those of disjoint masks, in turn."""
    return _unchecked(tuple(1 << c - 1 for mask in masks for c in coordinates_of(mask)))


def random_fold(m: int, rank: int, rng: np.random.Generator) -> Automorphism:
    """Draw uniformly from the involutions of one rank."""
    frame = random_automorphism(m, rng)
    fold = Automorphism.q(m, [(2 * i + 1, 2 * i + 2) for i in range(rank)])
    return frame * fold * frame.inverse()


def random_automorphism(m: int, rng: np.random.Generator) -> Automorphism:
    """Draw uniformly from GL(m,2)."""
    while True:
        images = rng.integers(1, 1 << m, size=m).tolist()
        if gf2.Basis().extend(images):
            return _unchecked(tuple(images))


def _unchecked(images: tuple[int, ...]) -> Automorphism:
    """Skip the checks, which cost more than a product does, for images known to be valid."""
    automorphism = object.__new__(Automorphism)
    object.__setattr__(automorphism, "images", images)
    return automorphism


@lru_cache(maxsize=8192)
def _permutation(images: tuple[int, ...]) -> Ints:
    permutation = gf2.span(np.array(images))
    permutation.flags.writeable = False
    return permutation
