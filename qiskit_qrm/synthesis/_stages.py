"""Factoring a symplectic matrix F = [[A, B], [C, D]] into a few diagonal stages.

F = X(s) Z(a) X(b) Z(c) exactly when b = C + sA is symmetric and ab = A + 1; then c follows.
The first condition is linear in s, and its many solutions are searched for cheap stages.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from qiskit_qrm import _gf2 as gf2
from qiskit_qrm._gf2 import Bits, Ints
from qiskit_qrm.synthesis._options import Options
from qiskit_qrm.synthesis._plan import (
    Plan,
    Stage,
    hadamard_count,
    rough_stage_depths,
    then_hadamard,
)
from qiskit_qrm.synthesis._tableau import both_halves, quadrants, support

# The linear system has about half the square of this many unknowns.
WIDEST_SEARCH = 120
_SAMPLED_ENTRIES = 1 << 18
_MOST_SAMPLES = 512
_LEADING_STAGES = 8


def four_stages(matrices: Bits, first: Bits) -> tuple[Bits, Ints]:
    """Complete each first stage s to (s, a, b, c); also return for which s that succeeded."""
    a_block, b_block, c_block, d_block = quadrants(matrices)
    third = c_block ^ gf2.matmul(first, a_block)
    wanted = a_block ^ gf2.identity(first.shape[-1])
    inverse = gf2.pseudo_inverse(third)
    half = gf2.matmul(wanted, inverse)
    # This solves a b = A + 1 with a symmetric, even where b is singular.
    second = (
        half ^ gf2.transpose(half) ^ gf2.matmul(gf2.transpose(inverse), gf2.matmul(third, half))
    )
    fourth = b_block ^ gf2.matmul(second, d_block ^ gf2.matmul(first, b_block))
    wrong = (third ^ gf2.transpose(third)) | (gf2.matmul(second, third) ^ wanted)
    return np.stack([first, second, third, fourth], axis=1), np.asarray(~wrong.any(axis=(1, 2)))


def exchange_bases(matrices: Bits) -> Bits:
    """Exchange X and Z, which turns the stages of one basis into those of the other."""
    return np.roll(matrices, matrices.shape[-1] // 2, axis=(-2, -1))


def after_z_stage(stage: Bits, matrices: Bits) -> Bits:
    """Return Z(stage) F."""
    size = stage.shape[-1]
    top = matrices[..., :size, :] ^ gf2.matmul(stage, matrices[..., size:, :])
    return np.concatenate([top, np.broadcast_to(matrices[..., size:, :], top.shape)], axis=-2)


class Factoring:
    """Plans for one matrix that end with H^n, or that do not, on the qubits that it moves."""

    def __init__(self, matrix: Bits, m: int, *, hadamard: bool) -> None:
        self._m, self._hadamard, self._size = m, hadamard, len(matrix) // 2
        matrix = then_hadamard(matrix, m) if hadamard else matrix
        self.qubits = support(matrix)
        rows = both_halves(self.qubits, self._size)
        part = matrix[np.ix_(rows, rows)]
        self._parts = {True: part, False: exchange_bases(part)}

    def short_plans(self) -> Iterator[Plan]:
        """Yield the plans of at most three stages."""
        blank = np.zeros((1, len(self.qubits), len(self.qubits)), dtype=np.uint8)
        if not self.qubits:
            yield Plan([], self._hadamard)
            return
        for starts_in_x, part in self._parts.items():
            if np.array_equal(lower := quadrants(part)[2], lower.T):
                yield from self._best(starts_in_x, blank[0], blank)

    def searched_plans(self, options: Options, *, insist: bool) -> list[Plan]:
        """Return the best plans of four stages, and of five on few qubits or, if there are no
        others, when the caller insists.
        """
        width, rng = len(self.qubits), options.rng()
        if not 0 < width <= WIDEST_SEARCH:
            return []
        samples = options.budget(min(_MOST_SAMPLES, max(16, _SAMPLED_ENTRIES // self._size**2)))
        bits = width * (width + 1) // 2
        leads = [np.zeros(bits, dtype=np.uint8)]
        if 1 << bits <= _LEADING_STAGES:
            leads = list(gf2.span(gf2.identity(bits)))
        plans: list[Plan] = []
        while leads:
            lead = gf2.symmetric(leads.pop(), width)
            for starts_in_x, part in self._parts.items():
                options.progress.update("choosing stages", len(plans), 2)
                firsts = _first_stages(after_z_stage(lead, part), samples, rng)
                plans += self._best(starts_in_x, lead, firsts)
            if insist and not plans and not leads:
                leads = [rng.integers(2, size=bits, dtype=np.uint8)]
        return plans

    def _best(self, starts_in_x: bool, lead: Bits, firsts: Bits) -> list[Plan]:
        if not len(firsts):
            return []
        stages, valid = four_stages(after_z_stage(lead, self._parts[starts_in_x]), firsts)
        if not valid.any():
            return []
        wide = np.zeros((np.count_nonzero(valid), 5, self._size, self._size), dtype=np.uint8)
        rows, columns = np.ix_(self.qubits, self.qubits)
        wide[:, 0, rows, columns], wide[:, 1:, rows, columns] = lead, stages[valid]
        in_x = [starts_in_x == bool(position % 2) for position in range(5)]
        best = 0
        if len(wide) > 1:
            depths = rough_stage_depths(wide.reshape(-1, self._size, self._size), self._m)
            turns = hadamard_count(in_x, wide, self._hadamard)
            best = int((depths.reshape(-1, 5).sum(axis=1) + turns).argmin())
        return [Plan(list(map(Stage, in_x, wide[best].copy())), self._hadamard)]


def _first_stages(matrix: Bits, samples: int, rng: np.random.Generator) -> Bits:
    """Return symmetric s for which C + sA is symmetric: all, or sparse and dense samples."""
    a, _, c, _ = quadrants(matrix)
    size = len(a)
    # Entry (i, j) of s adds row j of A to row i of the product, and row i to row j.
    slot = gf2.symmetric(np.arange(size * (size + 1) // 2), size)
    equations = np.zeros((slot.max() + 1, size * (size - 1) // 2), dtype=np.uint8)
    for equation, (i, j) in enumerate(zip(*np.triu_indices(size, 1), strict=True)):
        equations[slot[i], equation] = a[:, j]
        equations[slot[j], equation] ^= a[:, i]
    particular, kernel = gf2.solve(equations, gf2.upper_triangle(c ^ c.T, 1))
    if particular is None:
        return np.zeros((0, size, size), dtype=np.uint8)
    if 1 << len(kernel) <= samples:
        return gf2.symmetric(particular ^ gf2.span(kernel), size)
    densities = np.minimum(np.linspace(0, 1.5, samples) ** 3, 0.5)
    choices = rng.random((samples, len(kernel))) < densities[:, None]
    return gf2.symmetric(particular ^ gf2.matmul(choices, kernel), size)
