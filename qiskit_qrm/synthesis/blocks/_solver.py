"""What synthesis on many blocks asks of its caller."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol, TypeAlias

from qiskit_qrm.code import Layer, Step
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.lowering import Primitive, Tableau
from qiskit_qrm.synthesis.diagonal import Search

# A primitive gate on (block, index) qubits.
BlockGate: TypeAlias = tuple[str, tuple[tuple[int, int], ...]]


class Synthesis(NamedTuple):
    """Steps, and the logical Pauli (x | z) that follows them."""

    steps: list[Step]
    pauli: Bits


class Solver(Protocol):
    """Solves the parts, by the user's method. Only one that ``optimizes`` may fuse them."""

    optimizes: bool
    search: Search
    max_gates: int | None

    def one_block(self, target: Tableau, gates: Sequence[Primitive] | None, m: int) -> Synthesis:
        """Return exact layers for a tableau on one block."""

    def between_blocks(self, kind: str, matrix: Bits, m: int) -> list[Layer]:
        """Return exact layers for commuting gates between two blocks."""

    def with_signs(self, steps: list[Step], target: Tableau, m: int) -> Synthesis:
        """Complete steps that are right up to a logical Pauli."""
