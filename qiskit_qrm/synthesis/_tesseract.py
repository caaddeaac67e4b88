"""A wider search for QRM(4), where the cost of every stage is known exactly.

One extra layer in front changes all four stages, so some hundreds of them give some hundred
thousand plans. Their linear systems are small enough to be solved side by side, a word a row.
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
_COMPLETED = 384
_DOUBLE_PREFIXES = 512


class _Prefixes(NamedTuple):
    """Every swap layer and every fold; entry 0 of each is no layer."""

    swap_layers: list[Layer]
    swap_matrices: Bits
    swap_costs: Ints
    folds: Bits


def tesseract_plans(matrix: Bits, options: Options) -> list[Plan]:
    """Return the best plan of each form that the search finds."""
    prefixes, rng = _prefixes(), options.rng()
    swaps, folds = np.arange(len(prefixes.swap_layers)), np.arange(len(prefixes.folds))
    doubles, completed = options.budget(_DOUBLE_PREFIXES), options.budget(_COMPLETED)
    # Each row is two swap layers and a leading fold. The three-H form can best afford them.
    singles = np.zeros((len(swaps) + len(folds), 3), dtype=np.int64)
    singles[: len(swaps), 0], singles[len(swaps) :, 2] = swaps, folds
    pairs = np.column_stack([rng.choice(swaps, (doubles, 2)), np.zeros(doubles, dtype=np.int64)])
    forms = [
        (False, True, np.vstack([singles[: len(swaps)], pairs]), 8 * completed),
        (True, False, singles, 3 * completed),
        (False, False, singles[: len(swaps)], completed),
    ]
    return [plan for form in forms for plan in _search(matrix, *form)]


def _search(
    matrix: Bits, starts_in_x: bool, hadamard: bool, choices: Ints, completed: int
) -> list[Plan]:
    prefixes = _prefixes()
    rests = then_hadamard(matrix, _M) if hadamard else matrix
    for column in range(2):
        rests = gf2.matmul(prefixes.swap_matrices[choices[:, column]], rests)
    leads = prefixes.folds[choices[:, 2]]
    rests = after_z_stage(leads, rests if starts_in_x else exchange_bases(rests))
    overheads = prefixes.swap_costs[choices[:, :2]].sum(axis=1) + rough_depths(leads, _M)

    owners, words = _first_and_third_stages(rests)
    costs = diagonal_costs(_M)
    known = costs[words & _ENTRY_MASK].astype(np.int32) + costs[words >> _ENTRIES]
    known += (overheads[owners, None] * LAYER_COST).astype(np.int32)
    if not len(owners):
        return []
    order = np.argsort(known.ravel().astype(np.uint16), kind="stable")[:completed]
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
    swaps = [prefixes.swap_layers[index] for index in choices[owners[best], :2] if index]
    return [Plan(list(map(Stage, in_x, stages[best])), hadamard, swaps)]


def _first_and_third_stages(matrices: Bits) -> tuple[Ints, Ints]:
    """Solve for s in every matrix. Return the solvable ones, and rows of words ``b << 21 | s``."""
    a, _, c, _ = quadrants(matrices)
    a_rows, c_rows, placed = gf2.to_words(a), gf2.to_words(c), _placed_rows()
    i, j = np.triu_indices(_K)
    rows = placed[i, a_rows[:, j]] ^ placed[j, a_rows[:, i]] * (i != j) | 1 << np.arange(_ENTRIES)
    constant = np.bitwise_xor.reduce(placed[np.arange(_K), c_rows], axis=1)
    stack = np.arange(len(rows))
    for bit in range(2 * _ENTRIES, 2 * _ENTRIES + _EQUATIONS):
        hits = rows >> bit & 1
        column = hits.argmax(axis=1)
        pivots = rows[stack, column] * hits[stack, column]
        rows ^= hits * pivots[:, None]
        constant ^= (constant >> bit & 1) * pivots
    solvable = np.flatnonzero(constant >> 2 * _ENTRIES == 0)
    kernels = np.sort(rows[solvable], axis=1)[:, -_FREE_CHOICES:]
    return solvable, gf2.span(kernels.T).T ^ constant[solvable, None]


@cache
def _placed_rows() -> Ints:
    """For a row number and a row: the asymmetry and the upper triangle that it adds to b."""
    matrices = np.zeros((_K, 1 << _K, _K, _K), dtype=np.uint8)
    for row in range(_K):
        matrices[row, :, row] = gf2.from_words(np.arange(1 << _K), _K)
    asymmetry = gf2.to_words(gf2.upper_triangle(matrices ^ gf2.transpose(matrices), 1))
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
