"""Exact synthesis by either method, with the results that one compilation reuses."""

from __future__ import annotations

from collections.abc import Sequence

from qiskit_qrm.code import Layer, Step, cost_of, cube
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.lowering import Primitive, Tableau, gates_of
from qiskit_qrm.support import check_choice, check_size
from qiskit_qrm.synthesis._paper import paper_depth, paper_steps
from qiskit_qrm.synthesis._signs import closing_pauli
from qiskit_qrm.synthesis.blocks import BlockGate, Synthesis, synthesize_stretch
from qiskit_qrm.synthesis.diagonal import Search, cross_layers
from qiskit_qrm.synthesis.stages import optimized_steps

LARGEST_M = 10
METHODS = ("optimized", "paper")
# Measured on random Cliffords: the paper's layers have about this many gates for each qubit.
_PAPER_GATE_DENSITY = 0.73


class Synthesizer:
    """Make one for each compilation: it remembers all that it has solved."""

    def __init__(self, method: str, search: Search, max_gates: int | None) -> None:
        check_choice("method", method, METHODS)
        if max_gates is not None and max_gates < 0:
            raise ValueError(f"max_gates must be at least 0, or None, not {max_gates}")
        self.optimizes, self.search, self.max_gates = method == "optimized", search, max_gates
        self._blocks: dict[object, list[Step]] = {}
        self._crossings: dict[object, list[Layer]] = {}
        self._stretches: dict[object, tuple[list[Step], dict[int, Bits]]] = {}

    def stretch(
        self, gates: Sequence[BlockGate], ms: Sequence[int]
    ) -> tuple[list[Step], dict[int, Bits]]:
        """Return steps for gates on any blocks, and each block's closing Pauli (x | z)."""
        key = tuple(gates)
        if key not in self._stretches:
            self._stretches[key] = synthesize_stretch(gates, ms, self)
        return self._stretches[key]

    def one_block(self, target: Tableau, gates: Sequence[Primitive] | None, m: int) -> Synthesis:
        """Return layers for a tableau; ``gates``, if any, multiply to it."""
        if not self.optimizes:
            gates = gates_of(target) if gates is None else gates
            check_size(paper_depth(gates, m) * cube(m).n * _PAPER_GATE_DENSITY, self.max_gates)
            return self.with_signs(paper_steps(gates, m), target, m)
        key = m, target.matrix.tobytes(), None if gates is None else tuple(gates)
        if key not in self._blocks:
            self._blocks[key] = optimized_steps(
                target.matrix, gates, m, self.search, self.max_gates
            )
        steps = self._blocks[key]
        if len(steps) > 1:
            gates = gates_of(target) if gates is None else gates
            if paper_depth(gates, m) <= len(steps):
                steps = min(steps, paper_steps(gates, m), key=cost_of)
        return self.with_signs(steps, target, m)

    def between_blocks(self, kind: str, matrix: Bits, m: int) -> list[Layer]:
        """Return exact layers for a ``"CZ"`` or ``"CX"`` on each set entry of a matrix."""
        key = kind, m, matrix.tobytes()
        if key not in self._crossings:
            self._crossings[key] = cross_layers(kind, matrix, m, self.search, self.max_gates)
        return list(self._crossings[key])

    def with_signs(self, steps: list[Step], target: Tableau, m: int) -> Synthesis:
        """Complete steps that are right up to a logical Pauli."""
        return Synthesis(steps, closing_pauli(steps, target, m))
