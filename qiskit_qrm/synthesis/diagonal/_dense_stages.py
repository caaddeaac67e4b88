"""Dense diagonal gates on QRM(6) and QRM(8): in the span of the folds, and outside it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import (
    Automorphism,
    Layer,
    cube,
    linear_action,
    phase_action,
    random_automorphism,
)
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.synthesis.diagonal._dense_solver import DenseSolver, odd_ones
from qiskit_qrm.synthesis.diagonal._settings import SearchSettings
from qiskit_qrm.synthesis.diagonal._tiers import Shears


class _Dense(NamedTuple):
    """What the dense solver needs for one m, and its usual depths."""

    tiers: list[tuple[int, int, int]]  # rows, columns and smallest minor of the shears
    outer: list[tuple[int, int]]  # K for two folds that commute, for _outside_solver
    inner: list[tuple[int, int]]
    depth: int
    outside_depth: int
    budget: int
    descents: int


# The depths only rank candidates before they are solved.
DENSE = {
    6: _Dense([(0, 6, 0), (1, 5, 1), (3, 3, 2)], [(1, 2)], [(3, 4), (5, 6)], 24, 19, 1 << 24, 2),
    8: _Dense(
        [(0, 8, 0), (1, 7, 1), (2, 6, 2), (4, 4, 3)],
        [(1, 2), (3, 4), (5, 6)],
        [(1, 3), (2, 4), (5, 8)],
        250,
        35,
        1 << 27,
        1,
    ),
}
_POOL_SIZE = 1 << 18
_OUTSIDE_BUDGET = 1 << 19


def outside_span(matrices: Bits, m: int) -> Bits:
    """Return the parity checks that diagonal gates fail; all zero for a sum of folds."""
    return _span_solver(m).outside(gf2.upper_triangle(matrices))


def light_combinations(
    matrix: Bits, directions: Bits, m: int, search: SearchSettings, count: int
) -> Bits:
    """Return subsets of the directions whose sums, added to a diagonal gate, make it shallow."""
    vector, others = gf2.upper_triangle(matrix), gf2.upper_triangle(directions)
    return _span_solver(m).light_combinations(vector, others, _budget(m, search), count)


def dense_layers(matrix: Bits, m: int, search: SearchSettings) -> list[Layer]:
    """Return layers for any diagonal gate, right up to a Pauli."""
    solver, rng = _span_solver(m), search.rng()
    layers = []
    if (syndrome := outside_span(matrix, m)).any():
        conjugator, linear, outside = _outside_solver(m)
        inner = outside.solve(syndrome, _OUTSIDE_BUDGET, rng, DENSE[m].descents)
        total = np.bitwise_xor.reduce([phase_action(fold) for fold in inner])
        matrix = matrix ^ gf2.matmul(gf2.matmul(linear, total), linear.T)
        layers = [*conjugator, *phases(inner), *reversed(conjugator)]

    def solve_in(frame: Automorphism) -> list[Automorphism]:
        change = linear_action(frame)
        moved = gf2.upper_triangle(gf2.matmul(gf2.matmul(change, matrix), change.T))
        folds = solver.solve(moved, _budget(m, search), rng, DENSE[m].descents)
        return [frame * fold * frame.inverse() for fold in folds]

    tries = search.budget(1)
    frames = (random_automorphism(m, rng) if n else Automorphism.identity(m) for n in range(tries))
    return layers + phases(min(map(solve_in, frames), key=len))


def phases(folds: Sequence[Automorphism]) -> list[Layer]:
    """Return U_P of each fold."""
    return [Layer("U_P", fold) for fold in folds]


def commutator(outer: Sequence[Automorphism], inner: Sequence[Automorphism]) -> list[Layer]:
    """Return X(B) Z(A) X(B). Where BAB = 0, it conjugates Z(T) to Z((1+AB) T (1+BA))."""
    turn = Layer.hadamard(outer[0].m)
    x_stage = [turn, *phases(outer), turn]
    return [*x_stage, *phases(inner), *x_stage]


def _budget(m: int, search: SearchSettings) -> int:
    """One search gains little from more, so higher efforts try other bases of the cube."""
    return min(search.budget(DENSE[m].budget), DENSE[m].budget)


def _cancel_hadamards(layers: Sequence[Layer]) -> list[Layer]:
    """Drop each two H^n in a row, and each fold that meets itself within a diagonal run."""
    runs: list[list[Automorphism]] = [[]]
    for layer in layers:
        if layer.kind != "H":
            runs[-1] = odd_ones([*runs[-1], layer.automorphism])
        elif len(runs) > 1 and not runs[-1]:
            runs.pop()
        else:
            runs.append([])
    return [item for run in runs for item in (Layer.hadamard(layers[0].m), *phases(run))][1:]


@cache
def _span_solver(m: int) -> DenseSolver:
    complement = cube(m).complement
    return DenseSolver(
        m,
        _tiers(m),
        lambda actions: gf2.upper_triangle(actions[..., complement]),
        involutions=True,
        pool_size=_POOL_SIZE,
    )


@cache
def _outside_solver(m: int) -> tuple[list[Layer], Bits, DenseSolver]:
    """Return a cheap circuit under which folds reach all of what lies outside their span, its
    linear map, and a solver that picks those folds.
    """
    tables, span = cube(m), _span_solver(m)
    missing = tables.k * (tables.k + 1) // 2 - span.dimensions[-1]
    # Since the two commute, B = U_P(e) U_P(outer) and A = U_P(inner) have BAB = 0.
    outer, inner = Automorphism.q(m, DENSE[m].outer), Automorphism.q(m, DENSE[m].inner)
    rng = np.random.default_rng(m)

    def syndromes(linear: Bits, actions: Bits) -> Bits:
        moved = gf2.matmul(gf2.matmul(linear, actions[..., tables.complement]), linear.T)
        return span.outside(gf2.upper_triangle(moved))

    conjugator: list[Layer] = []
    linear = gf2.identity(tables.k)
    for _ in range(m):
        frame = random_automorphism(m, rng)
        b_fold, a_fold = (frame * fold * frame.inverse() for fold in (outer, inner))
        b_folds = [Automorphism.identity(m), b_fold]
        b = phase_action(b_folds[0]) ^ phase_action(b_fold)
        ab = gf2.matmul(phase_action(a_fold), b[np.ix_(tables.complement, tables.complement)])
        linear = linear ^ gf2.matmul(linear, ab)
        conjugator = _cancel_hadamards(conjugator + commutator(b_folds, [a_fold]))
        solver = DenseSolver(m, _tiers(m), partial(syndromes, linear), involutions=True)
        if solver.dimensions[-1] == missing:
            return conjugator, linear, solver
    raise RuntimeError(f"no conjugator completes the span of the folds of QRM({m})")


@cache
def _tiers(m: int) -> list[Shears]:
    return [Shears(m, *tier) for tier in DENSE[m].tiers]
