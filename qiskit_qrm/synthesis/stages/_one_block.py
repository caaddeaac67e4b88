"""The optimizing compiler for a whole Clifford on one block."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, reduce

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import Layer, Step, coordinate_order, cube, logical_matrix
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.lowering import (
    PAULIS,
    Primitive,
    Tableau,
    both_halves,
    gates_of,
    quadrants,
    support,
)
from qiskit_qrm.support import DEFAULT_MAX_GATES, check_size
from qiskit_qrm.synthesis.diagonal import LARGEST_EFFORT, SearchSettings, recognise, swap_layers
from qiskit_qrm.synthesis.stages._depth_estimates import plan_depth
from qiskit_qrm.synthesis.stages._factoring import Factoring
from qiskit_qrm.synthesis.stages._gate_stages import gate_plan
from qiskit_qrm.synthesis.stages._plans import StagePlan, plan_steps, then_hadamard
from qiskit_qrm.synthesis.stages._qrm2_table import optimal_qrm2_steps
from qiskit_qrm.synthesis.stages._race import Race, gates_a_layer

_MOST_GATES_TRIED = 2000


def optimized_steps(
    matrix: Bits, gates: Sequence[Primitive] | None, m: int, search: SearchSettings
) -> list[Step]:
    """Return layers for a symplectic matrix on one block; ``gates``, if any, multiply to it."""
    if m == 2:
        return optimal_qrm2_steps(matrix, search.free_swaps)
    qubits = support(matrix)
    if not qubits:
        return []
    if len(qubits) > 2:
        return _race(matrix, gates, m, search)
    rows = both_halves(qubits, cube(m).k)
    steps = _few_qubit_steps(m, tuple(qubits), matrix[rows][:, rows].tobytes(), search)
    if m > 4 and gates and 1 < len(gates) < len(steps):
        plan = gate_plan(gates, m)
        if plan_depth(plan, m) < len(steps):
            return plan_steps(plan, m, 1, search)
    return list(steps)


def _race(
    matrix: Bits, gates: Sequence[Primitive] | None, m: int, search: SearchSettings
) -> list[Step]:
    race = Race(m, search)
    race.enter(_permutation_plans(matrix, m, search))
    race.factor(matrix)
    race.search_widely(matrix[None])
    race.lighten(matrix)
    # On QRM(4) the searches all but never lose to a plan that goes gate by gate.
    if race.depth == np.inf or (m > 4 and race.depth > 3):
        own = gates_of(Tableau(matrix, np.zeros(len(matrix), dtype=np.uint8)))
        lists = [[g for g in each if g[0] not in PAULIS] for each in (own, gates) if each]
        for each in sorted(lists, key=len):
            if race.depth == np.inf:
                # Every gate takes a fold product at least, so this many cannot be built.
                check_size((len(each) << m // 2) * gates_a_layer(m), search.max_gates)
            if race.depth == np.inf or len(each) <= min(race.depth, _MOST_GATES_TRIED):
                race.enter([gate_plan(each, m)])
    return race.solve()


def _permutation_plans(matrix: Bits, m: int, search: SearchSettings) -> Iterator[StagePlan]:
    """Yield plans that begin with swap layers, where the matrix shows a qubit permutation."""
    partner = np.ix_(cube(m).complement, cube(m).complement)
    for hadamard in (False, True):
        a, _, _, d = quadrants(then_hadamard(matrix, m) if hadamard else matrix)
        for automorphism in dict.fromkeys([recognise(a, m), recognise(d[partner], m)]):
            if automorphism is not None and automorphism.rank:
                swaps = swap_layers(automorphism, search.rng())
                undo = reduce(gf2.matmul, map(logical_matrix, reversed(swaps)))
                rest = Factoring(gf2.matmul(undo, matrix), m, hadamard=hadamard)
                yield from (plan._replace(swaps=swaps) for plan in rest.short_plans())


@lru_cache(maxsize=4096)
def _few_qubit_steps(
    m: int, qubits: tuple[int, ...], part: bytes, search: SearchSettings
) -> tuple[Step, ...]:
    """Relabelling the coordinates takes any pair of qubits to any other at the same distance,
    so gates on one or two qubits are searched once and kept in a table.
    """
    tables = cube(m)
    distance = int(tables.distance[qubits[0], qubits[-1]])
    model = _model_steps(m, distance, part, search)
    first, second = tables.logical_masks[[qubits[0], qubits[-1]]].tolist()
    regions = first & ~second, first & second, second & ~first, tables.n - 1 & ~(first | second)
    relabel = coordinate_order(*regions)
    back = relabel.inverse()
    moved = {
        step: Step(Layer(step.layer.kind, relabel * step.layer.automorphism * back))
        for step in set(model)
    }
    return tuple(moved[step] for step in model)


@lru_cache(maxsize=4096)
def _model_steps(m: int, distance: int, part: bytes, search: SearchSettings) -> list[Step]:
    tables = cube(m)
    first = (1 << tables.r) - 1
    qubits = [0, tables.qubit_of[first << distance]] if distance else [0]
    rows = both_halves(qubits, tables.k)
    matrix = gf2.identity(2 * tables.k)
    matrix[np.ix_(rows, rows)] = np.frombuffer(part, dtype=np.uint8).reshape(len(rows), -1)
    # On QRM(4) a wider search is quick, and is paid for once.
    effort = min(search.effort + (m == 4), LARGEST_EFFORT)
    return _race(matrix, None, m, replace(search, effort=effort, max_gates=DEFAULT_MAX_GATES))
