"""Cliffords that do to the used qubits what a target does, but for the slots they end in."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import Step, cube
from qiskit_qrm.gf2 import Bits, Ints
from qiskit_qrm.lowering import Primitive, both_halves, support
from qiskit_qrm.synthesis.diagonal import SearchSettings
from qiskit_qrm.synthesis.stages._freedom import Freedom, moved_to
from qiskit_qrm.synthesis.stages._one_block import optimized_steps
from qiskit_qrm.synthesis.stages._plans import then_hadamard
from qiskit_qrm.synthesis.stages._race import Race

_DRAWN_VARIANTS = {2: 16, 4: 512}


def relaxed_steps(
    matrix: Bits, gates: Sequence[Primitive], freedom: Freedom, m: int, search: SearchSettings
) -> tuple[list[Step], Ints]:
    """Return layers for the cheapest variant found, and the slot in which each qubit ends."""
    variants, slots = _natural_variants(matrix, freedom, m)
    widths = [min(len(support(v)), len(support(then_hadamard(v, m)))) for v in variants]
    narrowest = int(np.argmin(widths))
    steps = optimized_steps(variants[narrowest], None if narrowest else gates, m, search)
    found = [(steps, slots[narrowest])]
    # A variant that moves as many qubits, or more, may still be only a stage or two.
    race = Race(m, search)
    for other in set(range(len(variants))) - {narrowest} if len(steps) > 1 else ():
        race.factor(variants[other], other, briefly=True)
    if race.depth < len(steps):
        found.append((race.solve(), slots[race.variant]))
    if m in _DRAWN_VARIANTS and len(steps) > 1 and (freedom.unused or freedom.shuffles):
        count = search.budget(_DRAWN_VARIANTS[m])
        drawn, drawn_slots = _drawn_variants(matrix, freedom, m, count, search.rng())
        if m == 2:
            solved = (optimized_steps(variant, None, m, search) for variant in drawn)
            found += zip(solved, drawn_slots, strict=True)
        else:
            race = Race(m, search, freedom.unused)
            race.factor(variants[narrowest], len(drawn))
            race.search_widely(drawn)
            found.append((race.solve(), [*drawn_slots, slots[narrowest]][race.variant]))
    return min(found, key=lambda entry: search.cost(entry[0]))


def _natural_variants(matrix: Bits, freedom: Freedom, m: int) -> tuple[Bits, Ints]:
    """Return the target itself, and the variants that spare it a permutation or H on all qubits.

    The second result is the slot in which each qubit ends, indexed [variant, qubit].
    """
    tables = cube(m)
    turned, rows = matrix.copy(), both_halves(freedom.unused, tables.k)
    turned[rows] = matrix[np.roll(rows, len(freedom.unused)).astype(int)]
    matrices, slots = [matrix], [np.arange(tables.k)]
    if freedom.moves:
        home = _homes(matrix)
        matrices += [matrix, turned]
        slots += [home, tables.complement[home]]
    variants = moved_to(np.array(matrices), np.array(slots))
    distinct = np.sort(np.unique(variants, axis=0, return_index=True)[1])
    return variants[distinct], np.array(slots)[distinct]


def _drawn_variants(
    matrix: Bits, freedom: Freedom, m: int, count: int, rng: np.random.Generator
) -> tuple[Bits, Ints]:
    """Return variants with random slots, and a random Clifford on the unused qubits."""
    k, size = cube(m).k, len(freedom.unused)
    matrices = np.repeat(matrix[None], count, axis=0)
    unused = np.array(freedom.unused, dtype=int)
    for source, target in [(unused + k, unused), (unused, unused + k)] * 2 if size else ():
        stages = rng.integers(2, size=(count, size * (size + 1) // 2), dtype=np.uint8)
        matrices[:, target] ^= gf2.matmul(gf2.symmetric(stages, size), matrices[:, source])
    slots = freedom.drawn_slots(m, count, rng)
    return moved_to(matrices, slots), slots


def _homes(matrix: Bits) -> Ints:
    """Send each qubit that receives all of another to that one's slot, and move few others."""
    size = len(matrix) // 2
    (xx, xz), (zx, zz) = matrix.reshape(2, size, 2, size).transpose(0, 2, 1, 3)
    # The 2x2 tiles of a row have an odd number of determinants of 1, and so do those of a column.
    receives = xx & zz ^ xz & zx
    homes, free = np.full(size, -1), np.ones(size, dtype=bool)
    stays = np.flatnonzero(receives.diagonal())
    for source, qubit in [*zip(stays, stays, strict=True), *np.argwhere(receives)]:
        if free[source] and homes[qubit] < 0:
            homes[qubit], free[source] = source, False
    homes[homes < 0] = np.flatnonzero(free)
    return homes
