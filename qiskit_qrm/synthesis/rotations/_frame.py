"""A Clifford that waits to be applied, seen by what it does to the Paulis that come after it."""

from __future__ import annotations

from typing import TypeAlias

from qiskit_qrm.lowering import Primitive, Rotation

# (x, z, k) stands for i^k X^x Z^z, where x and z are bit masks of the qubits.
_Pauli: TypeAlias = tuple[int, int, int]
_IDENTITY = (0, 0, 0)


class Frame:
    """The product C of the gates added so far. Each gate costs a few integer operations."""

    def __init__(self) -> None:
        self._images: dict[int, tuple[_Pauli, _Pauli]] = {}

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

    def before(self, rotation: Rotation) -> tuple[int, int, int]:
        """Return the X mask, the Z mask and the sign of C^-1 P C, for a rotation's Pauli P."""
        pauli = _IDENTITY
        for axis, qubit in zip(rotation.axes, rotation.qubits, strict=True):
            x, z = self._pair(qubit)
            pauli = _product(pauli, x if axis == "X" else z if axis == "Z" else _product(x, z, 1))
        x_mask, z_mask, quarters = pauli
        return x_mask, z_mask, 1 - (quarters - (x_mask & z_mask).bit_count() & 2)

    def _pair(self, qubit: int) -> tuple[_Pauli, _Pauli]:
        return self._images.get(qubit) or ((1 << qubit, 0, 0), (0, 1 << qubit, 0))


def letters_of(x: int, z: int) -> tuple[str, tuple[int, ...]]:
    """Return the axes and the qubits of the Pauli with these masks."""
    qubits, rest = [], x | z
    while rest:
        qubits.append((rest & -rest).bit_length() - 1)
        rest &= rest - 1
    return "".join("IXZY"[(x >> q & 1) + 2 * (z >> q & 1)] for q in qubits), tuple(qubits)


def _product(left: _Pauli, right: _Pauli, quarters: int = 0) -> _Pauli:
    quarters += left[2] + right[2] + 2 * (left[1] & right[0]).bit_count()
    return left[0] ^ right[0], left[1] ^ right[1], quarters & 3
