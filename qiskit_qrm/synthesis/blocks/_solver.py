"""What synthesis on many blocks asks of its caller, and what it gives back."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol, TypeAlias

from qiskit_qrm.code import Layer, LayerKind, Step
from qiskit_qrm.gf2 import Bits, Ints
from qiskit_qrm.lowering import Primitive, Tableau
from qiskit_qrm.synthesis.diagonal import SearchSettings
from qiskit_qrm.synthesis.stages import Freedom

# A primitive gate on (block, index) qubits.
BlockGate: TypeAlias = tuple[str, tuple[tuple[int, int], ...]]


class Solution(NamedTuple):
    """Steps, and for each block the logical Pauli (x | z) that follows them.

    For each block whose qubits change slots, ``moves`` has the new slot of each old one.
    """

    steps: list[Step]
    paulis: dict[int, Bits]
    moves: dict[int, Ints]


class Solver(Protocol):
    """Solves the parts, by the user's method. Only one that ``optimizes`` may rewrite them."""

    optimizes: bool
    search: SearchSettings

    def relaxed_block(
        self, gates: Sequence[Primitive], m: int, freedom: Freedom, from_zero: bool
    ) -> Solution:
        """Return layers for gates on one block, exact but for the freedom given."""

    def between_blocks(self, kind: LayerKind, matrix: Bits, m: int) -> Sequence[Layer]:
        """Return exact layers for commuting gates between two blocks."""

    def with_signs(self, steps: list[Step], target: Tableau, m: int) -> Solution:
        """Complete steps that are right up to a logical Pauli."""
