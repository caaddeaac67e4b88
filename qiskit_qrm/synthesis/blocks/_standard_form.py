"""A stabilizer state on many blocks, from zero, by one phase of gates between them.

Eliminating on the X parts of the stabilizers picks *pivot* qubits. The state is then H on the
pivots, followed by gates that all commute: S and CZ among the pivots, and CX from them to the rest.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import cube
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.lowering import Primitive, inverse_gates, tableau_of
from qiskit_qrm.synthesis.blocks._frames import ones, zero_images
from qiskit_qrm.synthesis.blocks._segments import Crossing, Phase, Segment
from qiskit_qrm.synthesis.diagonal import likely_cross_depth, terms_agreeing

# A short circuit can have a dense standard form, which is then both slow to find and deep.
_WORK_A_GATE = 64
_LEAST_WORK = 100_000


def standard_gates(gates: Sequence[Primitive], size: int, k: int) -> list[Primitive] | None:
    """Return gates that make the same state from zero, with those within blocks first.

    The given gates hold no Pauli. The result is None if it would be far longer than they are.
    """
    allowance = max(_WORK_A_GATE * len(gates), _LEAST_WORK)
    stabilizers = zero_images(inverse_gates(gates), size)
    rows = _reduced_rows([x | z << size for x, z, _ in stabilizers], size, allowance)
    if rows is None:
        return None
    everything, pivots = (1 << size) - 1, sum(1 << pivot for pivot in rows)
    if sum(row.bit_count() for row in rows.values()) > allowance:
        return None
    controls: dict[int, int] = defaultdict(int)
    commuting: list[Primitive] = []
    for pivot, row in rows.items():
        for target in ones(row & everything):
            controls[target] |= 1 << pivot
            commuting += [("cx", (pivot, target))] * (target != pivot)
    for pivot, row in rows.items():
        partners = row >> size & pivots
        for qubit in ones(row >> size & ~pivots):
            partners ^= controls[qubit]
        for gap in ones(partners >> pivot):
            commuting.append(("cz", (pivot, pivot + gap)) if gap else ("s", (pivot,)))
    commuting.sort(key=lambda gate: gate[1][0] // k != gate[1][-1] // k)
    standard = [*(("h", (pivot,)) for pivot in rows), *commuting]
    rest = zero_images([*gates, *inverse_gates(standard)], size)
    if any(x for x, _, _ in rest):
        raise RuntimeError("the standard form differs from the state: a bug in qiskit-qrm")
    return [("x", (qubit,)) for qubit, (_, _, flipped) in enumerate(rest) if flipped] + standard


def _reduced_rows(stabilizers: list[int], size: int, allowance: int) -> dict[int, int] | None:
    """Return the rows x | z << size that have an X part, by pivot, in reduced echelon form."""
    rows: dict[int, int] = {}
    for row in stabilizers:
        while (pivot := (row & -row).bit_length() - 1) in rows:
            row ^= rows[pivot]
            allowance -= 1
        if allowance < 0:
            return None
        if pivot < size:
            rows[pivot] = row
    later = 0
    for pivot in sorted(rows, reverse=True):
        allowance -= (rows[pivot] & later).bit_count()
        if allowance < 0:
            return None
        for other in ones(rows[pivot] & later):
            rows[pivot] ^= rows[other]
        later |= 1 << pivot
    return dict(sorted(rows.items()))


def on_known_states(phases: Sequence[Phase], blocks: int, m: int) -> list[Phase]:
    """Make the phases of a standard form cheaper, by what each block can hold at the time.

    A gate between blocks need only be right on the strings that occur in one of them.
    """
    k = cube(m).k
    # For each block, spaces that hold every string it may show in the Z and in the X basis.
    in_z, in_x = [np.zeros((0, k), dtype=np.uint8)] * blocks, [gf2.identity(k)] * blocks
    cheaper: list[Phase] = []
    for phase in phases:
        segments: list[Segment] = []
        terms: dict[tuple[tuple[int, int], str], list[Bits]] = defaultdict(list)
        for segment in phase:
            if isinstance(segment, Crossing):
                terms[segment.blocks, segment.name].append(segment.matrix)
                continue
            (block,), images = segment.blocks, tableau_of(segment.gates, k).matrix[k:]
            in_z[block] = gf2.row_space(images[:, :k])
            if all(name in ("h", "cx") for name, _ in segment.gates):
                in_x[block] = gf2.row_space(images[:, k:])
            segments.append(segment)
        # The gates of a phase may run in any order, so the spaces must allow for all of them.
        for ((a, b), name), matrices in terms.items():
            matrix = np.bitwise_xor.reduce(matrices)
            if name == "cx":
                in_z[b] = gf2.row_space(np.vstack([in_z[b], gf2.matmul(in_z[a], matrix)]))
                in_x[a] = gf2.row_space(np.vstack([in_x[a], gf2.matmul(in_x[b], matrix.T)]))
            else:
                in_x[a] = in_x[b] = gf2.identity(k)
        for ((a, b), name), matrices in terms.items():
            best = _cheapest_terms(matrices, in_z[a], (in_x if name == "cx" else in_z)[b], name, m)
            segments += [Crossing((a, b), name, matrix) for matrix in best]
        cheaper.append(segments)
    return cheaper


def _cheapest_terms(terms: list[Bits], rows: Bits, columns: Bits, name: str, m: int) -> list[Bits]:
    # A CZ is a CX to the complement, as far as layers go.
    order = cube(m).complement if name == "cz" else np.arange(cube(m).k)
    matrix = np.bitwise_xor.reduce(terms)[:, order]
    if len(rows) <= len(columns):
        others = terms_agreeing(matrix, rows, m)
    else:
        others = [term.T for term in terms_agreeing(matrix.T, columns[:, order], m)]
    return min(
        terms,
        [term[:, order] for term in others],
        key=lambda matrices: sum(likely_cross_depth(each, m) for each in matrices),
    )
