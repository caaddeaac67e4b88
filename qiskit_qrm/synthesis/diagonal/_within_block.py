"""Layers for a diagonal gate on one block, given as a symmetric matrix."""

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
from qiskit_qrm.gf2 import Bits, Ints
from qiskit_qrm.synthesis.diagonal._dense_solver import DenseSolver, odd_ones
from qiskit_qrm.synthesis.diagonal._optimal_tables import (
    LAYER_COST,
    diagonal_costs,
    diagonal_index,
    optimal_folds,
)
from qiskit_qrm.synthesis.diagonal._recognition import recognise
from qiskit_qrm.synthesis.diagonal._search import Search
from qiskit_qrm.synthesis.diagonal._shears import Shears
from qiskit_qrm.synthesis.diagonal._sparse_folds import entry_depths, relay, sparse_folds


class _Dense(NamedTuple):
    """What the dense solver needs for one m, and its usual depths."""

    tiers: list[tuple[int, int, int]]  # rows, columns and smallest minor of the shears
    outer: list[tuple[int, int]]  # K for two folds that commute, from which _mender builds
    inner: list[tuple[int, int]]
    depth: int
    mending_depth: int
    budget: int


# The depths only rank candidates before they are solved.
_DENSE = {
    6: _Dense([(0, 6, 0), (1, 5, 1), (3, 3, 2)], [(1, 2)], [(3, 4), (5, 6)], 25, 19, 1 << 21),
    8: _Dense(
        [(0, 8, 0), (1, 7, 1), (2, 6, 2), (4, 4, 3)],
        [(1, 2), (3, 4), (5, 6)],
        [(1, 3), (2, 4), (5, 8)],
        265,
        40,
        1 << 23,
    ),
}
_LARGEST_BUDGET = 1 << 23
_MOST_SPARSE_DEPTH = 20_000
_DEPTH_OF_COST = np.arange(256) // LAYER_COST + np.arange(256) % LAYER_COST / 1024


def diagonal_layers(matrix: Bits, m: int, search: Search) -> list[Layer]:
    """Return layers for a diagonal gate, right up to a Pauli."""
    if not matrix.any():
        return []
    if m <= 4:
        return _phases(optimal_folds(matrix, m))
    if (fold := _single_fold(matrix, m)) is not None:
        return _phases([fold])
    folds, far = sparse_folds(matrix, m)
    depth = _sparse_depth(folds, far, m)
    if m in _DENSE and depth > 2 << m // 2:
        dense = _dense_layers(matrix, m, search)
        if len(dense) < depth:
            return dense
    layers = []
    for pair in far:
        conjugator, inner = _far_pair(m, *pair)
        layers += [*conjugator, *_phases(inner), *conjugator]
        folds += inner
    return layers + _phases(odd_ones(folds))


def rough_depths(matrices: Bits, m: int) -> Ints:
    """Estimate the depth of each of a stack of diagonal gates; exact for m up to 4."""
    if m <= 4:
        return np.asarray(_DEPTH_OF_COST[diagonal_costs(m)[diagonal_index(matrices)]])
    entries = gf2.upper_triangle(matrices)
    sparse = entries.astype(np.float32) @ _entry_weights(m)
    if m not in _DENSE or sparse.max() <= _DENSE[m].depth:
        return np.asarray(sparse)
    outside = _span_solver(m).outside(entries).any(axis=-1)
    return np.asarray(np.minimum(sparse, _DENSE[m].depth + _DENSE[m].mending_depth * outside))


def likely_depth(matrix: Bits, m: int) -> float:
    """Estimate the depth of one diagonal gate, allowing for the layers that cancel."""
    if m <= 4:
        return float(rough_depths(matrix, m))
    if _single_fold(matrix, m) is not None:
        return 1
    sparse = float(gf2.upper_triangle(matrix) @ _entry_weights(m))
    if sparse < _MOST_SPARSE_DEPTH or np.count_nonzero(matrix) <= 2 * len(matrix):
        sparse = _sparse_depth(*sparse_folds(matrix, m), m)
    if m in _DENSE and sparse > _DENSE[m].depth:
        return min(sparse, float(rough_depths(matrix, m)))
    return sparse


def dense_depth(m: int) -> float:
    """Return the usual depth of a random diagonal gate."""
    if m in _DENSE:
        return _DENSE[m].depth + _DENSE[m].mending_depth / 2
    return m - 1 if m <= 4 else np.inf


def cancel_hadamards(layers: Sequence[Layer]) -> list[Layer]:
    """Drop each two H^n in a row, and each fold that meets itself within a diagonal run."""
    runs: list[list[Automorphism]] = [[]]
    for layer in layers:
        if layer.kind != "H":
            runs[-1] = odd_ones([*runs[-1], layer.automorphism])
        elif len(runs) > 1 and not runs[-1]:
            runs.pop()
        else:
            runs.append([])
    return [item for run in runs for item in (Layer.hadamard(layers[0].m), *_phases(run))][1:]


def _phases(folds: Sequence[Automorphism]) -> list[Layer]:
    return [Layer("U_P", fold) for fold in folds]


@cache
def _entry_weights(m: int) -> Ints:
    return gf2.upper_triangle(entry_depths(m)).astype(np.float32)


def _single_fold(matrix: Bits, m: int) -> Automorphism | None:
    return recognise(matrix[:, cube(m).complement], m)


def _sparse_depth(folds: Sequence[Automorphism], far: Sequence[tuple[int, int]], m: int) -> int:
    return len(folds) + sum(int(entry_depths(m)[pair]) for pair in far)


def _commutator(outer: Sequence[Automorphism], inner: Sequence[Automorphism]) -> list[Layer]:
    """Return X(B) Z(A) X(B). Where BAB = 0, it conjugates Z(T) to Z((1+AB) T (1+BA))."""
    turn = Layer.hadamard(outer[0].m)
    x_stage = [turn, *_phases(outer), turn]
    return [*x_stage, *_phases(inner), *x_stage]


def _far_pair(m: int, a: int, c: int) -> tuple[list[Layer], list[Automorphism]]:
    """Return CX(a, b), up to a diagonal gate, and CZ(b, c): their commutator is CZ(a, c)."""
    tables = cube(m)

    def edge(first: int, second: int) -> list[Automorphism]:
        matrix = np.zeros((tables.k, tables.k), dtype=np.uint8)
        matrix[first, second] = matrix[second, first] = 1
        return sparse_folds(matrix, m)[0]

    d, b = relay(m, a, c)
    return _commutator(edge(tables.complement[d], tables.complement[b]), edge(a, d)), edge(b, c)


def _dense_layers(matrix: Bits, m: int, search: Search) -> list[Layer]:
    solver, rng = _span_solver(m), search.rng()
    budget = min(search.budget(_DENSE[m].budget), _LARGEST_BUDGET)
    layers = []
    syndrome = solver.outside(gf2.upper_triangle(matrix))
    if syndrome.any():
        conjugator, linear, mender = _mender(m)
        inner = mender.solve(syndrome, budget >> 3, rng)
        total = np.bitwise_xor.reduce([phase_action(fold) for fold in inner])
        matrix = matrix ^ gf2.matmul(gf2.matmul(linear, total), linear.T)
        layers = [*conjugator, *_phases(inner), *reversed(conjugator)]

    def solve_in(frame: Automorphism) -> list[Automorphism]:
        change = linear_action(frame)
        moved = gf2.upper_triangle(gf2.matmul(gf2.matmul(change, matrix), change.T))
        return [frame * fold * frame.inverse() for fold in solver.solve(moved, budget, rng)]

    # One search gains little from a larger budget, but another basis of the cube is a new try.
    tries = search.budget(1)
    frames = (random_automorphism(m, rng) if n else Automorphism.identity(m) for n in range(tries))
    return layers + _phases(min(map(solve_in, frames), key=len))


@cache
def _span_solver(m: int) -> DenseSolver:
    complement = cube(m).complement
    return DenseSolver(
        m,
        [Shears(m, *tier) for tier in _DENSE[m].tiers],
        lambda actions: gf2.upper_triangle(actions[..., complement]),
        involutions=True,
    )


@cache
def _mender(m: int) -> tuple[list[Layer], Bits, DenseSolver]:
    """Return a cheap circuit under which folds reach all of what lies outside their span, its
    linear map, and a solver that picks those folds.
    """
    tables, span = cube(m), _span_solver(m)
    missing = tables.k * (tables.k + 1) // 2 - span.dimensions[-1]
    # Since the two commute, B = U_P(e) U_P(outer) and A = U_P(inner) have BAB = 0.
    outer, inner = Automorphism.q(m, _DENSE[m].outer), Automorphism.q(m, _DENSE[m].inner)
    shears = Shears(m, 3, 3, 0)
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
        conjugator = cancel_hadamards(conjugator + _commutator(b_folds, [a_fold]))
        solver = DenseSolver(m, [shears], partial(syndromes, linear), involutions=True)
        if solver.dimensions[-1] == missing:
            return conjugator, linear, solver
    raise RuntimeError(f"no conjugator completes the span of the folds of QRM({m})")
