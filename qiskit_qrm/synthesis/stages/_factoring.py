"""Factoring a symplectic matrix into a few diagonal stages.

Problem: a Clifford on w qubits is, up to Paulis, a matrix F = [[A, B], [C, D]] of shape [2w, 2w]
over GF(2), which acts on rows (x | z). For a symmetric S of shape [w, w], the *stage*
Z(S) = [[1, S], [0, 1]] is made of S and CZ gates, and X(S) = [[1, 0], [S, 1]] is the same between
two H^n. Find symmetric s, a, b and c, each of few layers, with F = X(s) Z(a) X(b) Z(c).

Method: multiplying out gives the conditions

    b = C + sA is symmetric,    ab = A + 1,    c = B + a (D + sB).

The first is linear in s, with w (w - 1) / 2 equations and w (w + 1) / 2 unknowns, so its solutions,
if any, have at least w dimensions. Each s gives b, then a by a pseudo-inverse of b, and then c.
Many s are drawn, and ranked by the estimated depth of all four stages. The same is tried with the
bases exchanged, with a closing H^n and, where no s works, with a fifth stage in front.

Shapes: candidates are a stack [candidate, stage, w, w], bit-sliced while they are solved.

Cost: the linear system takes about w^6 / 512 word operations, which sets ``WIDEST_SEARCH``, and 64
candidates take a few times w^3. ``krylov_plan`` builds six stages for a wider matrix in w^3 time.

Reference: that every A has an invertible symmetric b with A b^-1 symmetric, on which the wide case
rests, is due to Taussky and Zassenhaus, Pacific Journal of Mathematics 9 (1959) 893.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.gf2 import Bits, Bools, Words
from qiskit_qrm.lowering import both_halves, quadrants, support
from qiskit_qrm.support import report
from qiskit_qrm.synthesis.diagonal import SearchSettings
from qiskit_qrm.synthesis.stages._depth_estimates import hadamard_count, rough_stage_depths
from qiskit_qrm.synthesis.stages._plans import StagePlan, alternating, then_hadamard

# The linear system has about half the square of this many unknowns.
WIDEST_SEARCH = 120
_SAMPLED_ENTRIES = 1 << 18
_SAMPLES_A_QUBIT = 24
# On so few qubits, every fifth stage is tried.
_FEW_QUBITS = 2
_BASES = (True, False)
_KRYLOV_TRIES = 32
_STARTING_VECTORS = 6


def four_stages(matrices: Bits, first: Bits) -> tuple[Bits, Bools]:
    """Complete each first stage s to (s, a, b, c); also return for which s that succeeded."""
    count, size, _ = first.shape
    a_block, b_block, c_block, d_block = _sliced_quadrants(matrices)
    lead = gf2.slice_stack(first)
    third = c_block ^ gf2.stack_product(lead, a_block)
    wanted = a_block ^ gf2.slice_stack(gf2.identity(size))
    inverse = gf2.pseudo_inverse(third)
    half = gf2.stack_product(wanted, inverse)
    # This solves a b = A + 1 with a symmetric, even where b is singular.
    correction = gf2.stack_product(inverse.swapaxes(0, 1), gf2.stack_product(third, half))
    second = half ^ half.swapaxes(0, 1) ^ correction
    fourth = b_block ^ gf2.stack_product(second, d_block ^ gf2.stack_product(lead, b_block))
    wrong = (third ^ third.swapaxes(0, 1)) | (gf2.stack_product(second, third) ^ wanted)
    valid = gf2.unslice(np.bitwise_or.reduce(wrong, axis=(0, 1)), count) == 0
    return gf2.unslice(np.stack([lead, second, third, fourth]), count), valid


def other_completions(matrices: Bits, stages: Bits, rng: np.random.Generator) -> Bits:
    """Draw other stages a and c for each factoring (s, a, b, c); they differ if b is singular."""
    count, _, size, _ = stages.shape
    _, b_block, _, d_block = _sliced_quadrants(matrices)
    first, second, third, fourth = (gf2.slice_stack(stages[:, i]) for i in range(4))
    projector = gf2.stack_product(third, gf2.pseudo_inverse(third))
    kernel = projector ^ gf2.slice_stack(gf2.identity(size))
    drawn = rng.integers(1 << 64, size=(first.shape[-1], size * (size + 1) // 2), dtype=np.uint64)
    drawn = gf2.symmetric(drawn, size).transpose(1, 2, 0)
    change = gf2.stack_product(kernel.swapaxes(0, 1), gf2.stack_product(drawn, kernel))
    fourth = fourth ^ gf2.stack_product(change, d_block ^ gf2.stack_product(first, b_block))
    return gf2.unslice(np.stack([first, second ^ change, third, fourth]), count)


def _sliced_quadrants(matrices: Bits) -> list[Words]:
    return [part for half in np.vsplit(gf2.slice_stack(matrices), 2) for part in np.hsplit(half, 2)]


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
        # Indexed by whether the plan starts in the X basis.
        self._parts = np.array([exchange_bases(part), part])

    def short_plans(self) -> Iterator[StagePlan]:
        """Yield the plans of at most three stages."""
        blank = np.zeros((1, len(self.qubits), len(self.qubits)), dtype=np.uint8)
        if not self.qubits:
            yield StagePlan([], self._hadamard)
            return
        lower = quadrants(self._parts)[2]
        symmetric = (lower == lower.swapaxes(1, 2)).all(axis=(1, 2))
        firsts = {in_x: blank for in_x in _BASES if symmetric[int(in_x)]}
        yield from self._best(blank[0], self._parts, firsts)

    def searched_plans(self, search: SearchSettings, *, insist: bool) -> list[StagePlan]:
        """Return the best plans of four stages, and of five on few qubits or, if there are no
        others, when the caller insists.
        """
        width, rng = len(self.qubits), search.rng()
        if not 0 < width <= WIDEST_SEARCH:
            return []
        affordable = max(16, _SAMPLED_ENTRIES // self._size**2)
        samples = search.budget(min(_SAMPLES_A_QUBIT * self._size, affordable))
        bits = width * (width + 1) // 2
        leads: list[Bits] = [*gf2.span(gf2.identity(bits)[: bits if width <= _FEW_QUBITS else 0])]
        plans: list[StagePlan] = []
        while leads:
            lead = gf2.symmetric(leads.pop(), width)
            report("choosing stages", len(plans), 2)
            rests = after_z_stage(lead, self._parts)
            firsts = {in_x: _first_stages(rests[int(in_x)], samples, rng) for in_x in _BASES}
            plans += self._best(lead, rests, firsts)
            if insist and not plans and not leads:
                leads = [rng.integers(2, size=bits, dtype=np.uint8)]
        return plans

    def _best(self, lead: Bits, rests: Bits, firsts: dict[bool, Bits]) -> list[StagePlan]:
        """Factor what the lead leaves, in both bases together; return the best plan of each."""
        starts_in_x = np.repeat(list(firsts), [len(each) for each in firsts.values()])
        if not len(starts_in_x):
            return []
        stages, valid = four_stages(
            rests[starts_in_x.astype(int)], np.concatenate(list(firsts.values()))
        )
        starts_in_x = starts_in_x[valid]
        wide = np.zeros((len(starts_in_x), 5, self._size, self._size), dtype=np.uint8)
        rows, columns = np.ix_(self.qubits, self.qubits)
        wide[:, 0, rows, columns], wide[:, 1:, rows, columns] = lead, stages[valid]
        rivals = [np.flatnonzero(starts_in_x == basis) for basis in firsts]
        depths = np.zeros(len(wide))
        if max(map(len, rivals)) > 1:
            each = rough_stage_depths(wide.reshape(-1, self._size, self._size), self._m)
            depths += each.reshape(-1, 5).sum(axis=1)
            depths += hadamard_count(~starts_in_x, wide, self._hadamard)
        winners = (own[depths[own].argmin()] for own in rivals if len(own))
        return [alternating(wide[i].copy(), not starts_in_x[i], self._hadamard) for i in winners]


def first_stage_space(matrix: Bits) -> tuple[Bits | None, Bits]:
    """Return a symmetric s for which C + sA is symmetric, if any, and a basis of the differences
    between all such s, as upper triangles.
    """
    a, _, c, _ = quadrants(matrix)
    size = len(a)
    # Entry (i, j) of s adds row j of A to row i of the product, and row i to row j.
    slot = gf2.symmetric(np.arange(size * (size + 1) // 2), size)
    equations = np.zeros((slot.max() + 1, size * (size - 1) // 2), dtype=np.uint8)
    i, j = gf2.triangle(size, 1)
    equation = np.arange(len(i))[:, None]
    equations[slot[i], equation] = a.T[j]
    equations[slot[j], equation] ^= a.T[i]
    return gf2.solve(equations, gf2.upper_triangle(c ^ c.T, 1))


def _first_stages(matrix: Bits, samples: int, rng: np.random.Generator) -> Bits:
    """Return all first stages, or sparse and dense samples."""
    size, (particular, kernel) = len(matrix) // 2, first_stage_space(matrix)
    if particular is None:
        return np.zeros((0, size, size), dtype=np.uint8)
    if 1 << len(kernel) <= samples:
        return gf2.symmetric(particular ^ gf2.span(kernel), size)
    densities = np.minimum(np.linspace(0, 1.5, samples) ** 3, 0.5)
    choices = rng.random((samples, len(kernel))) < densities[:, None]
    return gf2.symmetric(particular ^ gf2.matmul(choices, kernel), size)


def krylov_plan(matrix: Bits, k: int, rng: np.random.Generator) -> Iterator[StagePlan]:
    """Yield a plan, if one is found, for a matrix on blocks of k qubits that is too wide to search.

    Two random stages within the blocks make A invertible and cyclic. With the rows v A^i as K and
    the columns A^i w as U, both K U and K A U are Hankel matrices, so b = K^T U^-1 will do.
    """
    size = len(matrix) // 2
    within = np.kron(gf2.identity(size // k), np.ones((k, k), dtype=np.uint8))
    for _ in range(_KRYLOV_TRIES):
        drawn = rng.integers(2, size=(2, size * (size + 1) // 2), dtype=np.uint8)
        in_x, in_z = gf2.symmetric(drawn, size) & within
        rest = after_z_stage(in_z, exchange_bases(after_z_stage(in_x, exchange_bases(matrix))))
        a, b, c, d = quadrants(rest)
        if (a_inverse := gf2.inverse(a)) is None:
            continue
        rows, columns = (_cyclic_basis(each, rng) for each in (a, a.T))
        if rows is not None and columns is not None:
            third = gf2.matmul(rows[0].T, columns[1].T)
            second = gf2.matmul(a ^ gf2.identity(size), gf2.matmul(columns[0].T, rows[1].T))
            first = gf2.matmul(third ^ c, a_inverse)
            fourth = b ^ gf2.matmul(second, d ^ gf2.matmul(first, b))
            yield alternating([in_x, in_z, first, second, third, fourth], True)
            return


def _cyclic_basis(matrix: Bits, rng: np.random.Generator) -> tuple[Bits, Bits] | None:
    """Return the rows v, vA, vA^2, ... for a v that makes them a basis, and their inverse."""
    size, packed = len(matrix), gf2.pack_words(matrix)
    for _ in range(_STARTING_VECTORS):
        rows = [rng.integers(2, size=size, dtype=np.uint8)]
        while len(rows) < size:
            rows.append(gf2.unpack_words(np.bitwise_xor.reduce(packed[rows[-1] > 0]), size))
        if (inverse := gf2.inverse(np.array(rows))) is not None:
            return np.array(rows), inverse
    return None
