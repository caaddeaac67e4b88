"""The Pauli propagator: any number of Pauli operators, moved through Clifford gates at once.

The operators are stored by column, as in Aaronson and Gottesman (quant-ph/0406196): for each
qubit, one integer holds the X bits of all operators and another their Z bits. A gate therefore
costs a few integer operations, each of one machine word for every 30 operators.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from qiskit_qrm import gf2
from qiskit_qrm.gf2 import Bits


@dataclass(slots=True)
class PauliColumns:
    """Hermitian Pauli operators. Bit i of every integer belongs to operator i.

    Attributes:
        x: For each qubit, the operators that have an X or a Y on it.
        z: For each qubit, the operators that have a Z or a Y on it.
        signs: The operators that have a minus sign.
    """

    x: list[int]
    z: list[int]
    signs: int = 0

    @classmethod
    def identities(cls, qubits: int) -> PauliColumns:
        """Return operators that are all the identity, on so many qubits."""
        return cls([0] * qubits, [0] * qubits)

    @classmethod
    def from_rows(cls, x_parts: Bits, z_parts: Bits) -> PauliColumns:
        """Return positive operators, given their parts indexed [operator, qubit]."""
        return cls(gf2.pack(x_parts.T), gf2.pack(z_parts.T))

    def to_rows(self, count: int) -> tuple[Bits, Bits, Bits]:
        """Return the X and Z parts of so many operators, indexed [operator, qubit], and signs."""
        columns = gf2.unpack([*self.x, *self.z, self.signs], count)
        return columns[: len(self.x)].T, columns[len(self.x) : -1].T, columns[-1]

    def apply(self, gates: Iterable[tuple[str, Sequence[int]]], *, inverse: bool = False) -> None:
        """Replace each operator P by G P G^-1, for each primitive gate G in turn.

        With ``inverse`` it becomes G^-1 P G: to go back through a circuit, reverse its gates.
        """
        x, z, signs = self.x, self.z, self.signs
        for name, qubits in gates:
            a, b = qubits[0], qubits[-1]
            if name == "cx":
                signs ^= x[a] & z[b] & ~(x[b] ^ z[a])
                x[b] ^= x[a]
                z[a] ^= z[b]
            elif name == "h":
                signs ^= x[a] & z[a]
                x[a], z[a] = z[a], x[a]
            elif name in ("s", "sdg"):
                signs ^= x[a] & (z[a] if (name == "s") != inverse else ~z[a])
                z[a] ^= x[a]
            elif name == "cz":
                signs ^= x[a] & x[b] & (z[a] ^ z[b])
                z[a] ^= x[b]
                z[b] ^= x[a]
            elif name == "swap":
                x[a], z[a], x[b], z[b] = x[b], z[b], x[a], z[a]
            elif name in ("x", "y", "z"):
                signs ^= (name != "x") * x[a] ^ (name != "z") * z[a]
            else:
                raise ValueError(f"'{name}' is not a primitive Clifford gate")
        self.signs = signs

    def multiply(self, which: int, axes: str, qubits: Sequence[int]) -> None:
        """Multiply some operators by the Pauli with these letters, and leave their signs alone."""
        for axis, qubit in zip(axes, qubits, strict=True):
            if axis != "Z":
                self.x[qubit] ^= which
            if axis != "X":
                self.z[qubit] ^= which

    def anticommuting(self, axes: str, qubits: Sequence[int]) -> int:
        """Return the operators that anticommute with the Pauli that has these letters."""
        which = 0
        for axis, qubit in zip(axes, qubits, strict=True):
            which ^= (axis != "Z") * self.z[qubit] ^ (axis != "X") * self.x[qubit]
        return which
