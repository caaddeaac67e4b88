"""Paulis as bit masks, and a Clifford that waits to be applied.

``PauliColumns`` moves given Paulis forward through gates. A ``Frame`` answers the opposite
question while its circuit still grows: what a Pauli that comes next would be at the start.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from qiskit_qrm.lowering import Angle, Primitive, Rotation

# (x, z, k) stands for i^k X^x Z^z, where x and z are bit masks of the qubits.
_Product: TypeAlias = tuple[int, int, int]
_IDENTITY = (0, 0, 0)


class SignedPauli(NamedTuple):
    """``sign`` times the Pauli with X on the qubits of one mask, Z on the other's and Y on both."""

    x: int
    z: int
    sign: int = 1

    @property
    def weight(self) -> int:
        """The number of qubits that it acts on."""
        return (self.x | self.z).bit_count()

    def letters(self) -> tuple[str, tuple[int, ...]]:
        """Return its axes and its qubits."""
        x, z, _ = self
        qubits, rest = [], x | z
        while rest:
            qubits.append((rest & -rest).bit_length() - 1)
            rest &= rest - 1
        return "".join(["IXZY"[(x >> q & 1) + 2 * (z >> q & 1)] for q in qubits]), tuple(qubits)

    def rotation(self, angle: Angle) -> Rotation:
        """Return the rotation about it."""
        return Rotation(*self.letters(), angle if self.sign > 0 else -angle)

    def times(self, other: SignedPauli) -> SignedPauli:
        """Return its product with a Pauli that commutes with it."""
        left, right = ((x, z, (x & z).bit_count() + 1 - sign) for x, z, sign in (self, other))
        return _hermitian(_product(left, right))


def products(generators: Iterable[SignedPauli]) -> list[SignedPauli]:
    """Return every product of commuting Paulis; entry v has those at the set bits of v."""
    found = [SignedPauli(0, 0)]
    for generator in generators:
        found += [each.times(generator) for each in found]
    return found


class Frame:
    """The product C of the gates added so far. Each gate costs a few integer operations."""

    def __init__(self) -> None:
        self._images: dict[int, tuple[_Product, _Product]] = {}

    def add(self, gate: Primitive) -> None:
        """Append a gate."""
        name, qubits = gate
        a, b = qubits[0], qubits[-1]
        (xa, za), (xb, zb) = self._pair(a), self._pair(b)
        if name == "h":
            self._images[a] = za, xa
        elif name in ("s", "sdg"):
            self._images[a] = _product(xa, za, 3 if name == "s" else 1), za
        elif name == "cx":
            self._images[a], self._images[b] = (_product(xa, xb), za), (xb, _product(za, zb))
        elif name == "cz":
            self._images[a], self._images[b] = (_product(xa, zb), za), (_product(xb, za), zb)
        elif name == "swap":
            self._images[a], self._images[b] = (xb, zb), (xa, za)
        else:
            x_sign, z_sign = 2 * (name != "x"), 2 * (name != "z")
            self._images[a] = _product(xa, _IDENTITY, x_sign), _product(za, _IDENTITY, z_sign)

    def before(self, rotation: Rotation) -> SignedPauli:
        """Return C^-1 P C, for a rotation's Pauli P."""
        pauli = _IDENTITY
        for axis, qubit in zip(rotation.axes, rotation.qubits, strict=True):
            x, z = self._pair(qubit)
            pauli = _product(pauli, x if axis == "X" else z if axis == "Z" else _product(x, z, 1))
        return _hermitian(pauli)

    def after(self, pauli: SignedPauli) -> SignedPauli:
        """Return C P C^-1, which takes a step for every qubit that C acts on."""
        x = z = 0
        for qubit in self._images.keys() | pauli.letters()[1]:
            has_z, has_x = (
                (pauli.x & b ^ pauli.z & a).bit_count() & 1 for a, b, _ in self._pair(qubit)
            )
            x, z = x | has_x << qubit, z | has_z << qubit
        return SignedPauli(x, z, pauli.sign * self.before(SignedPauli(x, z).rotation(0.0)).sign)

    def as_paulis(self) -> list[Primitive] | None:
        """Return X and Z gates that equal C, if there are any."""
        gates: list[Primitive] = []
        for qubit, (x, z) in self._images.items():
            if (x[:2], z[:2]) != ((1 << qubit, 0), (0, 1 << qubit)):
                return None
            gates += [(name, (qubit,)) for name, image in (("z", x), ("x", z)) if image[2]]
        return gates

    def _pair(self, qubit: int) -> tuple[_Product, _Product]:
        return self._images.get(qubit) or ((1 << qubit, 0, 0), (0, 1 << qubit, 0))


def _product(left: _Product, right: _Product, quarters: int = 0) -> _Product:
    quarters += left[2] + right[2] + 2 * (left[1] & right[0]).bit_count()
    return left[0] ^ right[0], left[1] ^ right[1], quarters & 3


def _hermitian(product: _Product) -> SignedPauli:
    x, z, quarters = product
    return SignedPauli(x, z, 1 - (quarters - (x & z).bit_count() & 2))
