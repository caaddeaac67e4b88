"""Exact synthesis by either method, with the results that one compilation reuses."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial

from qiskit_qrm.code import Layer, Step, cost_of, cube
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.lowering import Primitive, Tableau, gates_of, tableau_of
from qiskit_qrm.support import check_choice, check_size
from qiskit_qrm.synthesis._paper import paper_depth, paper_steps
from qiskit_qrm.synthesis._signs import closing_pauli, relaxed_pauli, state_pauli
from qiskit_qrm.synthesis.blocks import BlockGate, Solution, Synthesis, synthesize_stretch
from qiskit_qrm.synthesis.diagonal import SearchSettings, cross_layers
from qiskit_qrm.synthesis.stages import Freedom, optimized_steps, relaxed_steps, state_steps

LARGEST_M = 10
METHODS = ("optimized", "paper")
# Measured on random Cliffords: the paper's layers have about this many gates for each qubit.
_PAPER_GATE_DENSITY = 0.73


class Synthesizer:
    """Make one for each compilation: it remembers all that it has solved."""

    def __init__(self, method: str, search: SearchSettings, max_gates: int | None) -> None:
        check_choice("method", method, METHODS)
        if max_gates is not None and max_gates < 0:
            raise ValueError(f"max_gates must be at least 0, or None, not {max_gates}")
        self.optimizes, self.search, self.max_gates = method == "optimized", search, max_gates
        self._method = method
        self._blocks: dict[object, list[Step]] = {}
        self._crossings: dict[object, list[Layer]] = {}
        self._relaxed: dict[object, Synthesis] = {}
        self._stretches: dict[object, Solution] = {}

    @cached_property
    def paying_for_swaps(self) -> Synthesizer:
        """One like this for which swap layers are not free."""
        if not self.search.free_swaps:
            return self
        return Synthesizer(self._method, replace(self.search, free_swaps=False), self.max_gates)

    def within(self, max_gates: int) -> Synthesizer:
        """Return one that shares this one's memory, and refuses more gates than that too."""
        stricter = copy(self)
        stricter.max_gates = max_gates if self.max_gates is None else min(max_gates, self.max_gates)
        return stricter

    def stretch(
        self,
        gates: Sequence[BlockGate],
        ms: Sequence[int],
        freedoms: Mapping[int, Freedom] | None = None,
        *,
        from_zero: bool = False,
    ) -> Solution:
        """Return steps for gates on any blocks, exact but for the freedoms of some.

        With ``from_zero``, only the state that the gates make of logical zero counts.
        """
        freedoms = freedoms or {}
        key = tuple(gates), frozenset(freedoms.items()), from_zero
        if key not in self._stretches:
            self._stretches[key] = synthesize_stretch(
                gates, ms, self, freedoms, from_zero=from_zero
            )
        return self._stretches[key]

    def relaxed_block(
        self, gates: Sequence[Primitive], m: int, freedom: Freedom, *, from_zero: bool
    ) -> Synthesis:
        """Return layers for gates on one block, exact but for the freedom given."""
        key = m, tuple(gates), freedom, from_zero
        if key not in self._relaxed:
            self._relaxed[key] = self._relaxed_block(gates, m, freedom, from_zero)
        return self._relaxed[key]

    def _relaxed_block(
        self, gates: Sequence[Primitive], m: int, freedom: Freedom, from_zero: bool
    ) -> Synthesis:
        k = cube(m).k
        target = tableau_of(gates, k)
        if not self.optimizes or (freedom == Freedom() and not from_zero):
            return self.one_block(target, gates, m)
        settings = freedom, m, self.search, self.max_gates
        if from_zero:
            steps, slots = state_steps(target.matrix[k:], *settings)
        else:
            steps, slots = relaxed_steps(target.matrix, gates, *settings)
        used = sorted(set(range(k)) - set(freedom.unused))
        pauli = (state_pauli if from_zero else relaxed_pauli)(steps, target, used, slots, m)
        return Synthesis(steps, pauli, {0: slots})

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
                cost = partial(cost_of, free_swaps=self.search.free_swaps)
                steps = min(steps, paper_steps(gates, m), key=cost)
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
