"""A wider search for QRM(4), where the cost of every stage is known exactly.

One extra layer in front changes all four stages, so some hundreds of them give tens of
thousands of plans. Their linear systems are small enough to be solved side by side, a word a row.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from qiskit_qrm import _gf2 as gf2
from qiskit_qrm._gf2 import Bits, Ints
from qiskit_qrm.code._automorphism import phase_action
from qiskit_qrm.code._layer import Layer, Step
from qiskit_qrm.synthesis._diagonal import rough_depths
from qiskit_qrm.synthesis._options import Options
from qiskit_qrm.synthesis._plan import Plan, Stage, hadamard_count, then_hadamard
from qiskit_qrm.synthesis._signs import exact_action
from qiskit_qrm.synthesis._small_codes import LAYER_COST, all_involutions, diagonal_costs
from qiskit_qrm.synthesis._stages import after_z_stage, exchange_bases, four_stages
from qiskit_qrm.synthesis._tableau import quadrants

_M, _K = 4, 6
_ENTRIES, _EQUATIONS = 21, 15
_ENTRY_MASK = (1 << _ENTRIES) - 1
_FREE_CHOICES = 6
_COMPLETED = 128
_DOUBLE_PREFIXES = 128


class _Prefixes(NamedTuple):
    """Every swap layer and every fold; entry 0 of each is no layer."""

    swap_layers: list[Layer]
    swap_matrices: Bits
    swap_costs: Ints
    folds: Bits


def tesseract_plans(matrix: Bits, options: Options) -> list[Plan]:
    """Return the best plan of each form that the search finds."""
    prefixes, completed = _prefixes(), options.budget(_COMPLETED)
    swaps, folds = np.arange(len(prefixes.swap_layers)), np.arange(len(prefixes.folds))
    singles = np.column_stack([swaps, np.zeros_like(swaps)])
    doubles = options.rng().choice(swaps, (options.budget(_DOUBLE_PREFIXES), 2))
    # The form with three H^n can best afford two swap layers.
    return [
        *_search(matrix, False, True, np.vstack([singles, doubles]), 8 * completed),
        *_search(matrix, True, False, folds[:, None], 3 * completed),
        *_search(matrix, False, False, swaps[:, None], completed),
    ]


def _search(
    matrix: Bits, starts_in_x: bool, hadamard: bool, choices: Ints, completed: int
) -> list[Plan]:
    """Try each row of choices: a leading fold if the form starts in X, or else swap layers."""
    prefixes = _prefixes()
    rests = then_hadamard(matrix, _M) if hadamard else matrix
    if starts_in_x:
        leads, swaps = prefixes.folds[choices[:, 0]], choices[:, :0]
        rests, overheads = after_z_stage(leads, rests), rough_depths(leads, _M)
    else:
        leads, swaps = np.zeros((len(choices), _K, _K), dtype=np.uint8), choices
        for column in swaps.T:
            rests = gf2.matmul(prefixes.swap_matrices[column], rests)
        rests, overheads = exchange_bases(rests), prefixes.swap_costs[swaps].sum(axis=1)

    owners, words = _first_and_third_stages(rests)
    costs = diagonal_costs(_M)
    known = costs.take(words & _ENTRY_MASK).astype(np.uint16) + costs.take(words >> _ENTRIES)
    known += (overheads[owners, None] * LAYER_COST).astype(np.uint16)
    if not len(owners):
        return []
    order = np.argsort(known.ravel(), kind="stable")[:completed]
    owners = owners[order // known.shape[1]]
    firsts = gf2.symmetric(gf2.from_words(words.ravel()[order], _ENTRIES), _K)
    stages, valid = four_stages(rests[owners], firsts)
    if not valid.any():
        return []
    owners, stages = owners[valid], stages[valid]
    depths = rough_depths(stages, _M).sum(axis=1) + overheads[owners]
    stages = np.concatenate([leads[owners, None], stages], axis=1)
    in_x = [starts_in_x == bool(position % 2) for position in range(5)]
    best = int((depths + hadamard_count(in_x, stages, hadamard)).argmin())
    layers = [prefixes.swap_layers[index] for index in swaps[owners[best]] if index]
    return [Plan(list(map(Stage, in_x, stages[best])), hadamard, layers)]


def _first_and_third_stages(matrices: Bits) -> tuple[Ints, Ints]:
    """Solve for s in every matrix. Return the solvable ones, and rows of words ``b << 21 | s``."""
    a, _, c, _ = quadrants(matrices)
    a_rows, c_rows, placed = gf2.to_words(a).T, gf2.to_words(c).T, _placed_rows()
    i, j = gf2.triangle(_K, 0)
    rows = placed[i[:, None], a_rows[j]] ^ placed[j[:, None], a_rows[i]] * (i != j)[:, None]
    rows = np.ascontiguousarray(rows | 1 << np.arange(_ENTRIES)[:, None])
    constant = np.bitwise_xor.reduce(placed[np.arange(_K)[:, None], c_rows])
    for _ in range(_EQUATIONS):
        # The largest row has the highest asymmetry bit, and adding it lowers just those with it.
        pivots = rows.max(axis=0)
        pivots *= pivots >> 2 * _ENTRIES > 0
        np.minimum(rows, rows ^ pivots, out=rows)
        np.minimum(constant, constant ^ pivots, out=constant)
    solvable = np.flatnonzero(constant >> 2 * _ENTRIES == 0)
    kernels = np.sort(rows.T[solvable], axis=1)[:, -_FREE_CHOICES:]
    return solvable, np.ascontiguousarray((gf2.span(kernels.T) ^ constant[solvable]).T)


@cache
def _placed_rows() -> Ints:
    """For a row number and a row: the asymmetry and the upper triangle that it adds to b."""
    matrices = np.zeros((_K, 1 << _K, _K, _K), dtype=np.uint8)
    for row in range(_K):
        matrices[row, :, row] = gf2.from_words(np.arange(1 << _K), _K)
    asymmetry = gf2.to_words(gf2.upper_triangle(matrices ^ matrices.swapaxes(-1, -2), 1))
    return asymmetry << 2 * _ENTRIES | gf2.to_words(gf2.upper_triangle(matrices)) << _ENTRIES


@cache
def _prefixes() -> _Prefixes:
    involutions = sorted(all_involutions(_M), key=lambda involution: involution.rank)
    layers = [Layer("U_S", involution) for involution in involutions]
    folds = [np.zeros((_K, _K), dtype=np.uint8), *map(phase_action, involutions)]
    return _Prefixes(
        layers,
        np.array([exact_action([Step(layer)], _M).matrix for layer in layers]),
        np.array([0, *(1 + layer.two_qubit_gates / 2048 for layer in layers[1:])]),
        np.array(folds),
    )
