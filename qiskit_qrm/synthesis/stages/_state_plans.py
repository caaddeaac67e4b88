"""Preparing a stabilizer state on one block, from logical zero, in two or three stages.

Undoing a stage Z(b) takes the stabilizers [X | Z] to [X | Z + Xb]. Where that right half is
invertible, the state is X(a) on zero, with a = (Z + Xb)^-1 X. Two in five of all b will do, so
the search draws cheap ones, along with slots for the qubits and a state for the unused ones.
A state with much symmetry may have only costly a; on QRM(4) a third stage then changes the state.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import Step, cube, phase_action, random_fold
from qiskit_qrm.gf2 import Bits, Bools, Floats, Ints
from qiskit_qrm.synthesis.diagonal import SearchSettings, all_involutions, rough_depths
from qiskit_qrm.synthesis.stages._depth_estimates import hadamard_count
from qiskit_qrm.synthesis.stages._freedom import Freedom, moved_to
from qiskit_qrm.synthesis.stages._plans import alternating, then_hadamard
from qiskit_qrm.synthesis.stages._race import Race

_SAMPLES = {2: 256, 4: 8192, 6: 512, 8: 64, 10: 8}
_SAMPLED_FOLDS = 64
_FINALISTS = 6
# The first draws have no later stage, and all unused qubits in zero or all in plus.
_PLAIN = 4


def state_steps(
    stabilizers: Bits, freedom: Freedom, m: int, search: SearchSettings
) -> tuple[list[Step], Ints]:
    """Return layers for a state, right up to a Pauli, and the slot in which each qubit ends.

    Row i of the stabilizers (x | z) is the image of Z_i, which is Z_i itself where i is unused.
    """
    k, rng = cube(m).k, search.rng()
    count = max(search.budget(_SAMPLES[m]), 8)
    slots = freedom.drawn_slots(m, count, rng)
    states = moved_to(_with_fillers(stabilizers, freedom.unused, count, m, rng), slots)
    hadamard = np.arange(count) % 2 == 1
    states[hadamard] = then_hadamard(states[hadamard], m)
    sizes = np.array([rng.choice(3, count, p=shares) for shares in _fold_shares(m)], dtype=float)
    sizes[:, :_PLAIN], sizes[1, -2:] = 0, 0
    seconds, thirds = (_drawn_folds(each, m, rng) for each in sizes)
    states[..., :k] ^= gf2.matmul(states[..., k:], thirds)
    seconds[-2:], sizes[0, -2:] = [_sure_stage(state) for state in states[-2:]], np.inf
    firsts, valid = _first_stages(states, seconds)
    stages = np.stack([firsts, seconds, thirds], axis=1)
    depths = np.full((count, 3), np.inf)
    depths[valid] = rough_depths(stages[valid], m)
    depths[:, 1:] = np.minimum(depths[:, 1:], sizes.T + 0.5)
    totals = depths.sum(axis=1) + hadamard_count(True, stages, hadamard)
    race = Race(m, search)
    # A rough depth does not see that a dense stage is one fold, so the plain draws go through too.
    for i in (*range(_PLAIN), *np.argsort(totals, kind="stable")[:_FINALISTS]):
        if valid[i]:
            race.enter([alternating(stages[i], True, bool(hadamard[i]))], i)
    return race.solve(), slots[race.variant]


def _fold_shares(m: int) -> list[tuple[float, float, float]]:
    """Return how often the second stage, and the third, has no fold, one, and two."""
    return [(0.1, 0.6, 0.3), (0.4, 0.5, 0.1)] if m <= 4 else [(0.05, 0.95, 0), (1, 0, 0)]


def _with_fillers(
    stabilizers: Bits, unused: Sequence[int], count: int, m: int, rng: np.random.Generator
) -> Bits:
    """Copy the stabilizers, and give the unused qubits of each copy a state of their own."""
    k, size = cube(m).k, len(unused)
    states = np.repeat(stabilizers[None], count, axis=0)
    if not size:
        return states
    # Only where costs are exact can a search tell that an entangled filler is the cheaper.
    varied = (np.arange(count) >= _PLAIN) & (m <= 4)
    graphs = rng.integers(2, size=(count, size * (size + 1) // 2), dtype=np.uint8)
    graphs = gf2.symmetric(graphs * varied[:, None], size)
    shares = np.where(varied, 0.5, np.arange(count) // 2 % 2)
    in_x = rng.random((count, 1, size)) < shares[:, None, None]
    rows, columns = np.ix_(unused, unused)
    states[:, rows, columns] = np.where(in_x, gf2.identity(size), graphs)
    states[:, rows, columns + k] = np.where(in_x, graphs, gf2.identity(size))
    return states


def _drawn_folds(sizes: Floats, m: int, rng: np.random.Generator) -> Bits:
    """Draw sums of folds, of these sizes up to two."""
    folds = _folds(m)
    picks = folds[rng.integers(len(folds), size=(2, len(sizes)))]
    return np.asarray(np.bitwise_xor.reduce(picks * (sizes > [[0], [1]])[:, :, None, None]))


def _sure_stage(state: Bits) -> Bits:
    """Return a b that always serves: S on each qubit whose column of Z depends on earlier ones."""
    basis = gf2.Basis()
    dependent = [basis.add(column, 0) is not None for column in gf2.pack(state[:, len(state) :].T)]
    return np.diag(np.array(dependent, dtype=np.uint8))


def _first_stages(states: Bits, seconds: Bits) -> tuple[Bits, Bools]:
    """Return each a, and whether it exists."""
    count, size, _ = seconds.shape
    x, z = gf2.slice_stack(states[..., :size]), gf2.slice_stack(states[..., size:])
    z = z ^ gf2.stack_product(x, gf2.slice_stack(seconds))
    inverse = gf2.pseudo_inverse(z)
    wrong = gf2.stack_product(inverse, z) ^ gf2.slice_stack(gf2.identity(size))
    valid = gf2.unslice(np.bitwise_or.reduce(wrong, axis=(0, 1)), count) == 0
    return gf2.unslice(gf2.stack_product(inverse, x), count), valid


@cache
def _folds(m: int) -> Bits:
    """Return the matrices of all folds, or for m above 4 of some of each rank."""
    if m <= 4:
        return np.array([phase_action(fold) for fold in all_involutions(m)])
    rng = np.random.default_rng(m)
    ranks = (m // 2 - i % 2 * (i // 2 % (m // 2 + 1)) for i in range(_SAMPLED_FOLDS))
    return np.array([phase_action(random_fold(m, rank, rng)) for rank in ranks])
