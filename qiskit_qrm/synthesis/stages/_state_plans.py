"""Preparing a stabilizer state on one block, from logical zero, in two stages.

Undoing a stage Z(b) takes the stabilizers [X | Z] to [X | Z + Xb]. Where that right half is
invertible, the state is X(a) on zero, with a = (Z + Xb)^-1 X. Two in five of all b will do, so
the search draws cheap ones, along with slots for the qubits and a state for the unused ones.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import Automorphism, Step, cube, phase_action, random_automorphism
from qiskit_qrm.gf2 import Bits, Ints
from qiskit_qrm.synthesis.diagonal import Search, all_involutions, rough_depths
from qiskit_qrm.synthesis.stages._depth_estimates import hadamard_count
from qiskit_qrm.synthesis.stages._freedom import Freedom
from qiskit_qrm.synthesis.stages._race import Race
from qiskit_qrm.synthesis.stages._stage_sequence import Plan, Stage, then_hadamard

_SAMPLES = {2: 256, 4: 8192, 6: 512, 8: 64, 10: 8}
_SAMPLED_FOLDS = 64
_FINALISTS = 6


def state_steps(
    stabilizers: Bits, freedom: Freedom, m: int, search: Search, max_gates: int | None
) -> tuple[list[Step], Ints]:
    """Return layers for a state, right up to a Pauli, and the slot in which each qubit ends.

    Row i of the stabilizers (x | z) is the image of Z_i, which is Z_i itself where i is unused.
    """
    k, rng = cube(m).k, search.rng()
    count = max(search.budget(_SAMPLES[m]), 8)
    slots = freedom.drawn_slots(m, count, rng)
    states = _with_fillers(stabilizers, freedom.unused, count, m, rng)
    order = np.argsort(slots, axis=1)
    states = np.take_along_axis(states, np.hstack([order, order + k])[:, None], axis=2)
    hadamard = np.arange(count) % 2 == 1
    states[hadamard] = then_hadamard(states[hadamard], m)
    lasts, last_depths = _last_stages(states, m, rng)
    firsts, valid = _first_stages(states, lasts)
    stages = np.stack([firsts, lasts], axis=1)
    depths = last_depths + hadamard_count([True, False], stages, hadamard)
    depths[valid] += rough_depths(firsts[valid], m)
    race = Race(m, search)
    for i in np.flatnonzero(valid)[np.argsort(depths[valid], kind="stable")][:_FINALISTS]:
        race.enter([Plan([Stage(True, firsts[i]), Stage(False, lasts[i])], bool(hadamard[i]))], i)
    return race.solve(max_gates), slots[race.variant]


def _with_fillers(
    stabilizers: Bits, unused: Sequence[int], count: int, m: int, rng: np.random.Generator
) -> Bits:
    """Copy the stabilizers, and give the unused qubits of each copy a state of their own."""
    k, size = cube(m).k, len(unused)
    states = np.repeat(stabilizers[None], count, axis=0)
    if not size:
        return states
    # Only where costs are exact can a search tell that an entangled filler is the cheaper.
    varied = (np.arange(count) >= 16) & (m <= 4)
    graphs = rng.integers(2, size=(count, size * (size + 1) // 2), dtype=np.uint8)
    graphs = gf2.symmetric(graphs * varied[:, None], size)
    in_x = (
        rng.random((count, 1, size))
        < np.where(varied, 0.5, np.arange(count) // 2 % 2)[:, None, None]
    )
    rows, columns = np.ix_(unused, unused)
    states[:, rows, columns] = np.where(in_x, gf2.identity(size), graphs)
    states[:, rows, columns + k] = np.where(in_x, graphs, gf2.identity(size))
    return states


def _last_stages(states: Bits, m: int, rng: np.random.Generator) -> tuple[Bits, Ints]:
    """Draw a last stage for each state, of up to two folds, and return them with their depths."""
    count, folds = len(states), _folds(m)
    share = np.arange(count) / count
    picks = rng.integers(len(folds), size=(2, count))
    present = np.array([share >= 0.25, (share >= 0.75) & (m <= 4)])
    stages = np.bitwise_xor.reduce(folds[picks] * present[:, :, None, None])
    depths = rough_depths(stages, m) if m <= 4 else present.sum(axis=0, dtype=float)
    for last in -1, -2:
        stages[last] = _sure_stage(states[last])
    depths[-2:] = rough_depths(stages[-2:], m)
    return stages, depths


def _sure_stage(state: Bits) -> Bits:
    """Return a b that always serves: S on each qubit whose column of Z depends on earlier ones."""
    basis = gf2.Basis()
    dependent = [basis.add(column, 0) is not None for column in gf2.pack(state[:, len(state) :].T)]
    return np.diag(np.array(dependent, dtype=np.uint8))


def _first_stages(states: Bits, lasts: Bits) -> tuple[Bits, Ints]:
    """Return each a, and whether it exists."""
    count, size, _ = lasts.shape
    x, z = gf2.slice_stack(states[..., :size]), gf2.slice_stack(states[..., size:])
    z = z ^ gf2.stack_product(x, gf2.slice_stack(lasts))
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
    folds = []
    for number in range(_SAMPLED_FOLDS):
        rank = max(m // 2 - number % 2 * (number // 2 % (m // 2 + 1)), 0)
        fold = Automorphism.q(m, [(2 * i + 1, 2 * i + 2) for i in range(rank)])
        frame = random_automorphism(m, rng)
        folds.append(phase_action(frame * fold * frame.inverse()))
    return np.array(folds)
