"""A wider search for QRM(4), where the cost of every stage is known exactly.

One extra layer in front changes all four stages, so some hundreds of them give tens of
thousands of plans. Their linear systems are small enough to be solved side by side, a word a row.

In the notation of ``_factoring``, a word stands for a first stage s and the b = C + sA it gives:

    bits  0 to 20   the upper triangle of s
    bits 21 to 41   the upper triangle of b
    bits 42 to 56   the asymmetry b + b^T, which a solution has at zero
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import Layer, logical_matrix, phase_action
from qiskit_qrm.gf2 import Bits, Ints
from qiskit_qrm.lowering import quadrants
from qiskit_qrm.synthesis.diagonal import (
    LAYER_COST,
    Search,
    all_involutions,
    diagonal_costs,
    rough_depths,
)
from qiskit_qrm.synthesis.stages._depth_estimates import hadamard_count, swap_depth
from qiskit_qrm.synthesis.stages._factoring import after_z_stage, exchange_bases, four_stages
from qiskit_qrm.synthesis.stages._stage_sequence import Plan, Stage, then_hadamard

_M, _K = 4, 6
_ENTRIES, _EQUATIONS = 21, 15
_ENTRY_MASK = (1 << _ENTRIES) - 1
_ASYMMETRY = 2 * _ENTRIES
_FREE_CHOICES = 6
_COMPLETED = 128
_DOUBLE_PREFIXES = 128
_FREE_PREFIXES = 2048


class _Prefixes(NamedTuple):
    """Every swap layer and every fold; entry 0 of each is no layer."""

    swap_layers: list[Layer]
    swap_matrices: Bits
    swap_costs: Ints
    folds: Bits


def qrm4_plans(variants: Bits, search: Search) -> list[tuple[Plan, int]]:
    """Return the best plan of each form that the search finds, and which variant it is for."""
    prefixes, completed, rng = _prefixes(), search.budget(_COMPLETED), search.rng()
    swaps, folds = np.arange(len(prefixes.swap_layers)), np.arange(len(prefixes.folds))
    if search.free_swaps:
        # Three swap layers give any automorphism.
        choices = rng.choice(swaps, (search.budget(_FREE_PREFIXES), 3))
        forms = [(False, True, choices, 24), (False, False, choices[: len(choices) // 8], 2)]
    elif len(variants) > 1:
        # Another variant changes all four stages as a swap layer does, and costs nothing.
        choices = np.zeros((len(variants), 1), dtype=int)
        forms = [(False, True, choices, 8), (False, False, choices[: len(choices) // 4], 1)]
    else:
        singles = np.column_stack([swaps, np.zeros_like(swaps)])
        doubles = rng.choice(swaps, (search.budget(_DOUBLE_PREFIXES), 2))
        # The form with three H^n can best afford two swap layers.
        forms = [
            (False, True, np.vstack([singles, doubles]), 8),
            (True, False, folds[:, None], 3),
            (False, False, swaps[:, None], 1),
        ]
    return [
        found
        for in_x, hadamard, choices, share in forms
        for found in _search(variants, in_x, hadamard, choices, share * completed, search)
    ]


def _search(
    variants: Bits, starts_in_x: bool, hadamard: bool, choices: Ints, completed: int, search: Search
) -> list[tuple[Plan, int]]:
    """Try each row of choices, on the variants in turn.

    A choice is a leading fold if the form starts in X, or else swap layers.
    """
    prefixes = _prefixes()
    rests = then_hadamard(variants, _M) if hadamard else variants
    rests = rests[np.arange(len(choices)) % len(rests)]
    if starts_in_x:
        leads, swaps = prefixes.folds[choices[:, 0]], choices[:, :0]
        rests, overheads = after_z_stage(leads, rests), rough_depths(leads, _M)
    else:
        leads, swaps = np.zeros((len(choices), _K, _K), dtype=np.uint8), choices
        for column in swaps.T:
            rests = gf2.matmul(prefixes.swap_matrices[column], rests)
        overheads = prefixes.swap_costs[swaps].sum(axis=1) * (not search.free_swaps)
        rests = exchange_bases(rests)

    # Row i of the words holds the solutions for the choice owners[i].
    owners, words = _first_and_third_stages(rests)
    if not len(owners):
        return []
    costs = diagonal_costs(_M)
    first_costs, third_costs = costs.take(words & _ENTRY_MASK), costs.take(words >> _ENTRIES)
    known_costs = (overheads[owners, None] * LAYER_COST).astype(np.uint16) + first_costs
    # Only the solutions whose two known stages are cheapest get the other two.
    cheapest = np.argsort((known_costs + third_costs).ravel(), kind="stable")[:completed]
    owners = owners[cheapest // words.shape[1]]
    firsts = gf2.symmetric(gf2.from_words(words.ravel()[cheapest], _ENTRIES), _K)
    stages, valid = four_stages(rests[owners], firsts)
    if not valid.any():
        return []
    owners, stages = owners[valid], stages[valid]
    depths = rough_depths(stages, _M).sum(axis=1) + overheads[owners]
    stages = np.concatenate([leads[owners, None], stages], axis=1)
    in_x = [starts_in_x == bool(position % 2) for position in range(5)]
    best = int((depths + hadamard_count(in_x, stages, hadamard)).argmin())
    layers = [prefixes.swap_layers[index] for index in swaps[owners[best]] if index]
    plan = Plan(list(map(Stage, in_x, stages[best])), hadamard, layers)
    return [(plan, int(owners[best]) % len(variants))]


def _first_and_third_stages(matrices: Bits) -> tuple[Ints, Ints]:
    """Solve for s in every matrix. Return the solvable ones, and words [matrix, solution]."""
    a, _, c, _ = quadrants(matrices)
    a_rows, c_rows = gf2.to_words(a).T, gf2.to_words(c).T  # [row, matrix]
    placed = _placed_rows()
    # Entry (i, j) of s adds row j of A to row i of b and, off the diagonal, row i to row j.
    i, j = gf2.triangle(_K, 0)
    to_row_i, to_row_j = placed[i[:, None], a_rows[j]], placed[j[:, None], a_rows[i]]
    own_bits = 1 << np.arange(_ENTRIES)[:, None]
    rows = np.ascontiguousarray(
        to_row_i ^ to_row_j * (i != j)[:, None] | own_bits
    )  # [entry, matrix]
    solution = np.bitwise_xor.reduce(placed[np.arange(_K)[:, None], c_rows])  # s = 0 gives b = C
    for _ in range(_EQUATIONS):
        # The largest row has the highest asymmetry bit, and adding it lowers just those with it.
        pivots = rows.max(axis=0)
        pivots *= pivots >> _ASYMMETRY > 0
        np.minimum(rows, rows ^ pivots, out=rows)
        np.minimum(solution, solution ^ pivots, out=solution)
    solvable = np.flatnonzero(solution >> _ASYMMETRY == 0)
    # The pivots have cancelled themselves, and the rows that are left keep b symmetric.
    kernels = np.sort(rows.T[solvable], axis=1)[:, -_FREE_CHOICES:]  # [matrix, generator]
    return solvable, np.ascontiguousarray((gf2.span(kernels.T) ^ solution[solvable]).T)


@cache
def _placed_rows() -> Ints:
    """Return the word, indexed [i, packed row], of adding that row to row i of b."""
    matrices = np.zeros((_K, 1 << _K, _K, _K), dtype=np.uint8)
    for row in range(_K):
        matrices[row, :, row] = gf2.from_words(np.arange(1 << _K), _K)
    asymmetry = gf2.to_words(gf2.upper_triangle(matrices ^ matrices.swapaxes(-1, -2), 1))
    return asymmetry << _ASYMMETRY | gf2.to_words(gf2.upper_triangle(matrices)) << _ENTRIES


@cache
def _prefixes() -> _Prefixes:
    involutions = sorted(all_involutions(_M), key=lambda involution: involution.rank)
    layers = [Layer("U_S", involution) for involution in involutions]
    folds = [np.zeros((_K, _K), dtype=np.uint8), *map(phase_action, involutions)]
    return _Prefixes(
        layers,
        np.array([logical_matrix(layer) for layer in layers]),
        np.array([0, *(swap_depth(layer, free_swaps=False) for layer in layers[1:])]),
        np.array(folds),
    )
