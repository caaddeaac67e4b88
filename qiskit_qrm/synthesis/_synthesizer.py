"""Exact synthesis by either method, with the results that one compilation reuses."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from qiskit_qrm.code import Layer, LayerKind, Step, cube
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.lowering import Primitive, Tableau, gates_of, tableau_of
from qiskit_qrm.options import METHODS, Method
from qiskit_qrm.support import check_choice, check_size
from qiskit_qrm.synthesis._paper import paper_depth, paper_steps
from qiskit_qrm.synthesis._signs import closing_pauli, state_pauli
from qiskit_qrm.synthesis.blocks import BlockGate, Solution, synthesize_stretch
from qiskit_qrm.synthesis.diagonal import SearchSettings, cross_layers
from qiskit_qrm.synthesis.stages import Freedom, optimized_steps, relaxed_steps, state_steps

# Measured on random Cliffords: the paper's layers have about this many gates for each qubit.
_PAPER_GATE_DENSITY = 0.73
_Result = TypeVar("_Result")


class Synthesizer:
    """Make one for each compilation: it remembers all that it has solved."""

    def __init__(self, method: Method, search: SearchSettings, max_gates: int | None) -> None:
        check_choice("method", method, METHODS)
        self._method, self.optimizes = method, method == "optimized"
        self.search, self.max_gates = replace(search, max_gates=max_gates), max_gates
        self._solved: dict[Hashable, Any] = {}

    @cached_property
    def paying_for_swaps(self) -> Synthesizer:
        """One like this for which swap layers are not free."""
        if not self.search.free_swaps:
            return self
        return Synthesizer(self._method, replace(self.search, free_swaps=False), self.max_gates)

    def within(self, max_gates: int) -> Synthesizer:
        """Return one that shares this one's memory, and refuses more gates than that too."""
        limit = max_gates if self.max_gates is None else min(max_gates, self.max_gates)
        stricter = Synthesizer(self._method, self.search, limit)
        stricter._solved = self._solved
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
        given = freedoms or {}
        key = tuple(gates), frozenset(given.items()), from_zero
        return self._once(key, lambda: synthesize_stretch(gates, ms, self, given, from_zero))

    def relaxed_block(
        self, gates: Sequence[Primitive], m: int, freedom: Freedom, from_zero: bool
    ) -> Solution:
        """Return layers for gates on one block, exact but for the freedom given."""
        key = m, tuple(gates), freedom, from_zero
        return self._once(key, lambda: self._relaxed_block(gates, m, freedom, from_zero))

    def one_block(self, target: Tableau, gates: Sequence[Primitive] | None, m: int) -> Solution:
        """Return layers for a tableau; ``gates``, if any, multiply to it."""
        if not self.optimizes:
            gates = gates_of(target) if gates is None else gates
            check_size(paper_depth(gates, m) * cube(m).n * _PAPER_GATE_DENSITY, self.max_gates)
            return self.with_signs(paper_steps(gates, m), target, m)
        steps = optimized_steps(target.matrix, gates, m, self.search)
        if len(steps) > 1:
            gates = gates_of(target) if gates is None else gates
            if paper_depth(gates, m) <= len(steps):
                steps = min(steps, paper_steps(gates, m), key=self.search.cost)
        return self.with_signs(steps, target, m)

    def between_blocks(self, kind: LayerKind, matrix: Bits, m: int) -> Sequence[Layer]:
        """Return exact layers for a ``"CZ"`` or ``"CX"`` on each set entry of a matrix."""
        key = kind, m, matrix.tobytes()
        return self._once(key, lambda: cross_layers(kind, matrix, m, self.search))

    def with_signs(self, steps: list[Step], target: Tableau, m: int) -> Solution:
        """Complete steps that are right up to a logical Pauli."""
        k, qubits = cube(m).k, range(len(target.signs) // 2)
        pauli = closing_pauli(steps, target, qubits, np.arange(len(qubits)), m)
        return Solution(steps, dict(enumerate(np.hstack([*pauli.reshape(2, -1, k)]))), {})

    def _relaxed_block(
        self, gates: Sequence[Primitive], m: int, freedom: Freedom, from_zero: bool
    ) -> Solution:
        k = cube(m).k
        target = tableau_of(gates, k)
        if not self.optimizes or (freedom == Freedom() and not from_zero):
            return self.one_block(target, gates, m)
        if from_zero:
            steps, slots = state_steps(target.matrix[k:], freedom, m, self.search)
        else:
            steps, slots = relaxed_steps(target.matrix, gates, freedom, m, self.search)
        used = sorted(set(range(k)) - set(freedom.unused))
        pauli = (state_pauli if from_zero else closing_pauli)(steps, target, used, slots, m)
        return Solution(steps, {0: pauli}, {0: slots})

    def _once(self, key: Hashable, solve: Callable[[], _Result]) -> _Result:
        if key not in self._solved:
            self._solved[key] = solve()
        return cast(_Result, self._solved[key])
