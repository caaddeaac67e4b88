"""Strictly transversal layers for CZ and CX gates between two blocks."""

from __future__ import annotations

from functools import cache

import numpy as np

from qiskit_qrm.code import Automorphism, Layer, LayerKind, coordinate_order, cube, folds_between
from qiskit_qrm.gf2 import Bits, Floats, Ints
from qiskit_qrm.support import check_size
from qiskit_qrm.synthesis.diagonal._dense_solver import DenseSolver, odd_ones
from qiskit_qrm.synthesis.diagonal._recognition import keeps_pairing, recognise
from qiskit_qrm.synthesis.diagonal._settings import SearchSettings
from qiskit_qrm.synthesis.diagonal._tiers import Shears

# The dense solver's usual depth, which only ranks candidates before they are solved.
_DENSE_DEPTH = {2: 2, 4: 5, 6: 57, 8: 800}
_SEARCH_BUDGET = 1 << 20


def cross_layers(kind: LayerKind, matrix: Bits, m: int, search: SearchSettings) -> list[Layer]:
    """Return layers for a ``"CZ"`` or ``"CX"`` from qubit i of one block to qubit j of another,
    for each set entry (i, j). They are exact, signs included.
    """
    action = matrix[:, cube(m).complement] if kind == "CZ" else matrix
    return [Layer(kind, g) for g in _automorphisms(action, m, search)]


def rough_cross_depths(entries: Ints, m: int) -> Floats:
    """Estimate the depth between two blocks from the number of gates."""
    return np.asarray(np.minimum(entries * 2.0 ** (m // 2), _DENSE_DEPTH.get(m, np.inf)))


def likely_cross_depth(matrix: Bits, m: int) -> float:
    """Estimate the depth of one matrix of gates between two blocks."""
    if keeps_pairing(matrix, m):
        return 1
    return min(int(np.count_nonzero(matrix)) << m // 2, _DENSE_DEPTH.get(m, np.inf))


def _automorphisms(action: Bits, m: int, search: SearchSettings) -> list[Automorphism]:
    if (single := recognise(action, m)) is not None:
        return [single]
    entries = np.count_nonzero(action)
    check_size(float(rough_cross_depths(np.array(entries), m)) * cube(m).n, search.max_gates)
    candidates = []
    if m in _DENSE_DEPTH and entries > max(1, _DENSE_DEPTH[m] >> m // 2):
        budget = search.budget(_SEARCH_BUDGET)
        candidates.append(_solver(m).solve(action.ravel(), budget, search.rng()))
    if not candidates or entries <= 2 * cube(m).k:
        pairs = cube(m).logical_masks[np.argwhere(action)].tolist()
        candidates.append(odd_ones([g for pair in pairs for g in _addressed(m, *pair)]))
    return min(candidates, key=len)


@cache
def _addressed(m: int, source: int, target: int) -> list[Automorphism]:
    """A full fold product keeps v_B alone, and turns it into its complement; then relabel."""
    everything = (1 << m) - 1
    old = coordinate_order(source ^ everything, source)
    relabel = coordinate_order(target, target ^ everything) * old.inverse()
    return [relabel * fold for fold in folds_between(m, source, source)]


@cache
def _solver(m: int) -> DenseSolver:
    side = min(m // 2, 3)
    return DenseSolver(
        m,
        [Shears(m, side, side, 0)],
        lambda actions: actions.reshape(len(actions), -1),
        involutions=False,
    )
