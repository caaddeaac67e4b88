"""A wider search for QRM(4), where the cost of every stage is known exactly.

Problem: for a symplectic matrix F of shape [12, 12], or any of a stack of variants that would all
do, find a prefix P and four stages with F = P X(s) Z(a) X(b) Z(c), or the same with the bases
exchanged and perhaps a closing H^n, that take the fewest layers in all. A table of 2^21 bytes
gives the layers of each stage.

Method: a prefix changes all four stages, so each is a fresh draw. It is one or two swap layers or
a fold or, where swaps are free, any of the 20,160 automorphisms. For every rest P^-1 F at once, the
linear system of ``_factoring`` is solved, which gives at least 64 pairs (s, b). Those that the
table finds cheapest are completed with a and c, and the best of all wins.

Shapes: one 64-bit word stands for a first stage s and the b = C + sA that it gives,

    bits  0 to 20   the upper triangle of s
    bits 21 to 41   the upper triangle of b
    bits 42 to 56   the asymmetry b + b^T, which a solution has at zero

so that a system is 21 words, and elimination is 15 operations on an array [21, rest].

Cost: linear in the number of rests, which is some hundreds unless swaps are free, and in the number
of pairs completed, which each step of effort multiplies by eight.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import Layer, cube, logical_matrix, phase_action
from qiskit_qrm.gf2 import Bits, Floats, Ints
from qiskit_qrm.lowering import quadrants
from qiskit_qrm.synthesis.diagonal import (
    LAYER_COST,
    SearchSettings,
    all_involutions,
    diagonal_costs,
    recognise,
    rough_depths,
    swap_layers,
)
from qiskit_qrm.synthesis.stages._depth_estimates import hadamard_count, swap_depth
from qiskit_qrm.synthesis.stages._factoring import (
    after_z_stage,
    exchange_bases,
    four_stages,
    other_completions,
)
from qiskit_qrm.synthesis.stages._plans import (
    DiagonalStage,
    StagePlan,
    alternating,
    then_hadamard,
)

_M, _K = 4, 6
_ENTRIES, _EQUATIONS = 21, 15
_ENTRY_MASK = (1 << _ENTRIES) - 1
_ASYMMETRY = 2 * _ENTRIES
_FREE_CHOICES = 6
_COMPLETED = 128
_REDRAWS = 12
_DOUBLINGS = 4
_DOUBLE_PREFIXES = 128


class _Layers(NamedTuple):
    """Every swap layer and every fold; entry 0 of each is no layer."""

    swaps: list[Layer]
    swap_matrices: Bits
    swap_costs: Floats
    folds: Bits


def qrm4_plans(variants: Bits, search: SearchSettings) -> Iterator[tuple[StagePlan, int]]:
    """Yield the best plan of each form that the search finds, and which variant it is for."""
    if search.free_swaps:
        yield from _after_any_permutation(variants, search)
    elif len(variants) > 1:
        # Another variant changes all four stages as a swap layer does, and costs nothing.
        for hadamard, share in (True, 8), (False, 1):
            yield from _search(variants, False, hadamard, search.budget(share * _COMPLETED))
    else:
        yield from ((plan, 0) for plan in _after_one_or_two_layers(variants[0], search))


def _after_one_or_two_layers(matrix: Bits, search: SearchSettings) -> Iterator[StagePlan]:
    layers, completed = _layers(), search.budget(_COMPLETED)
    every = np.arange(len(layers.swaps))
    singles = np.column_stack([every, np.zeros_like(every)])
    doubles = search.rng().choice(every, (search.budget(_DOUBLE_PREFIXES), 2))
    # The form with three H^n can best afford two swap layers.
    for hadamard, swaps, share in (True, np.vstack([singles, doubles]), 8), (False, singles, 1):
        first, second = layers.swap_matrices[swaps.T]
        rests, costs = gf2.matmul(second, gf2.matmul(first, matrix)), layers.swap_costs[swaps]
        for plan, best in _search(rests, False, hadamard, share * completed, costs.sum(axis=1)):
            yield plan._replace(swaps=[layers.swaps[index] for index in swaps[best] if index])
    rests, costs = after_z_stage(layers.folds, matrix), rough_depths(layers.folds, _M)
    for plan, best in _search(rests, True, False, 3 * completed, costs):
        yield plan._replace(stages=[DiagonalStage(False, layers.folds[best]), *plan.stages])


def _after_any_permutation(
    variants: Bits, search: SearchSettings
) -> Iterator[tuple[StagePlan, int]]:
    """Try every automorphism in front, each on one variant: the shallowest plans are rare."""
    everything = _permutation_matrices()
    for hadamard, share in (True, 1), (False, 16):
        undo = everything[: search.budget(len(everything) // share)]
        rests = gf2.matmul(undo, variants[np.arange(len(undo)) % len(variants)])
        for plan, best in _search(rests, False, hadamard, 2 * len(undo), rng=search.rng()):
            # The lower right quarter is the transposed inverse of the upper left one.
            automorphism = recognise(quadrants(undo[best])[3].T, _M)
            assert automorphism is not None
            yield plan._replace(swaps=swap_layers(automorphism, search.rng())), best % len(variants)


def _search(
    rests: Bits,
    starts_in_x: bool,
    hadamard: bool,
    completed: int,
    overheads: Floats | None = None,
    rng: np.random.Generator | None = None,
) -> Iterator[tuple[StagePlan, int]]:
    """Yield the best four stages for any of these matrices, and the number of that matrix.

    With ``rng`` the search is slower, and all but exhaustive.
    """
    overheads = np.zeros(len(rests)) if overheads is None else overheads
    rests = then_hadamard(rests, _M) if hadamard else rests
    rests = rests if starts_in_x else exchange_bases(rests)
    # Row i of the words holds the solutions for the matrix owners[i].
    owners, words = _first_and_third_stages(rests, 0 if rng is None else _DOUBLINGS)
    if not len(owners):
        return
    costs = diagonal_costs(_M)
    first_costs, third_costs = costs.take(words & _ENTRY_MASK), costs.take(words >> _ENTRIES)
    known_costs = (overheads[owners, None] * LAYER_COST).astype(np.uint16) + first_costs
    # Only the solutions whose two known stages are cheapest get the other two.
    cheapest = np.argsort((known_costs + third_costs).ravel(), kind="stable")[:completed]
    owners = owners[cheapest // words.shape[1]]
    firsts = gf2.symmetric(gf2.from_words(words.ravel()[cheapest], _ENTRIES), _K)
    stages, valid = four_stages(rests[owners], firsts)
    if valid.any():
        owners, stages = owners[valid], stages[valid]
        if rng is not None:
            # A cheap third stage is often singular, and then leaves a choice for the other two.
            cheap = np.argsort(rough_depths(stages[:, 2], _M), kind="stable")
            again = cheap[: len(cheap) // 2 + 1].repeat(_REDRAWS)
            others = other_completions(rests[owners[again]], stages[again], rng)
            owners, stages = np.append(owners, owners[again]), np.vstack([stages, others])
        turns = hadamard_count(starts_in_x, stages, hadamard)
        best = int((rough_depths(stages, _M).sum(axis=1) + turns + overheads[owners]).argmin())
        yield alternating(stages[best].copy(), starts_in_x, hadamard), int(owners[best])


def _first_and_third_stages(matrices: Bits, doublings: int) -> tuple[Ints, Ints]:
    """Solve for s in every matrix. Return the solvable ones, and words [matrix, solution].

    A matrix with more solutions than a row holds is listed again, with so many doublings at most.
    """
    a, _, c, _ = quadrants(matrices)
    a_rows, c_rows = gf2.to_words(a).T, gf2.to_words(c).T  # [row, matrix]
    placed = _placed_rows()
    # Entry (i, j) of s adds row j of A to row i of b and, off the diagonal, row i to row j.
    i, j = gf2.triangle(_K, 0)
    to_row_i, to_row_j = placed[i[:, None], a_rows[j]], placed[j[:, None], a_rows[i]]
    own_bits = 1 << np.arange(_ENTRIES)[:, None]
    # The rows are indexed [entry, matrix].
    rows = np.ascontiguousarray(to_row_i ^ to_row_j * (i != j)[:, None] | own_bits)
    solution = np.bitwise_xor.reduce(placed[np.arange(_K)[:, None], c_rows])  # s = 0 gives b = C
    for _ in range(_EQUATIONS):
        # The largest row has the highest asymmetry bit, and adding it lowers just those with it.
        pivots = rows.max(axis=0)
        pivots *= pivots >> _ASYMMETRY > 0
        np.minimum(rows, rows ^ pivots, out=rows)
        np.minimum(solution, solution ^ pivots, out=solution)
    solvable = np.flatnonzero(solution >> _ASYMMETRY == 0)
    # The pivots have cancelled themselves, and the rows that are left keep b symmetric.
    kernels, starts = np.sort(rows.T[solvable], axis=1), solution[solvable]  # [matrix, generator]
    for extra in range(-_FREE_CHOICES - 1, -_FREE_CHOICES - 1 - doublings, -1):
        more = np.flatnonzero(kernels[:, extra])
        starts = np.append(starts, starts[more] ^ kernels[more, extra])
        solvable, kernels = np.append(solvable, solvable[more]), np.vstack([kernels, kernels[more]])
    return solvable, np.ascontiguousarray((gf2.span(kernels.T[-_FREE_CHOICES:]) ^ starts).T)


@cache
def _placed_rows() -> Ints:
    """Return the word, indexed [i, packed row], of adding that row to row i of b."""
    matrices = np.zeros((_K, 1 << _K, _K, _K), dtype=np.uint8)
    for row in range(_K):
        matrices[row, :, row] = gf2.from_words(np.arange(1 << _K), _K)
    asymmetry = gf2.to_words(gf2.upper_triangle(matrices ^ matrices.swapaxes(-1, -2), 1))
    return asymmetry << _ASYMMETRY | gf2.to_words(gf2.upper_triangle(matrices)) << _ENTRIES


@cache
def _layers() -> _Layers:
    involutions = sorted(all_involutions(_M), key=lambda involution: involution.rank)
    layers = [Layer("U_S", involution) for involution in involutions]
    folds = [np.zeros((_K, _K), dtype=np.uint8), *map(phase_action, involutions)]
    return _Layers(
        layers,
        np.array([logical_matrix(layer) for layer in layers]),
        np.array([0, *(swap_depth(layer, free_swaps=False) for layer in layers[1:])]),
        np.array(folds),
    )


@cache
def _permutation_matrices() -> Bits:
    """Return the symplectic matrix of every automorphism, the identity first."""
    tables = cube(_M)
    images = np.indices((tables.n,) * _M).reshape(_M, -1) ^ (1 << np.arange(_M))[:, None]
    permutations = gf2.span(images).T
    permutations = permutations[permutations[:, 1:].all(axis=1)]
    moved = tables.logical_z.T[permutations]
    matrices = np.zeros((len(moved), 2 * _K, 2 * _K), dtype=np.uint8)
    matrices[:, :_K, :_K] = actions = gf2.matmul(tables.logical_x, moved)
    matrices[:, _K:, _K:] = actions[:, tables.complement][..., tables.complement]
    return matrices
