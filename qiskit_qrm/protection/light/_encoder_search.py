"""A beam search for safe encoders of QRM(2) and QRM(4), along the couplings of a device.

Problem: a CSS state of a block is the sum of the strings in a space V, which holds the code's X
stabilizers and perhaps some logical X operators. Find cheap CX gates on coupled wires that make it
from a product state, such that no single fault changes the state without leaving a syndrome.

Method: work backwards, from the encoded block. CX(c, t) toggles wire t in the support of each
vector of V that has wire c, and the block is apart when some basis of V has supports of one wire
each. A candidate's score is its cost, plus the gates that would gather each vector of its cheapest
basis on one wire. A gate that would give a wire an unsafe label (see ``_encoder``) is never tried.

Cost: about three steps a wire, each of width x (couplings x dim V + 2^dim V) table look-ups.
"""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qiskit_qrm import gf2
from qiskit_qrm.beam import NEVER, Beam, Costs, Indices, keys_of
from qiskit_qrm.code import cube
from qiskit_qrm.gf2 import Bits, Ints
from qiskit_qrm.protection.light._couplings import Couplings
from qiskit_qrm.protection.light._encoder import Encoder

_Masks: TypeAlias = NDArray[np.uint16]

_SHORTLIST = 4
_MOST_GATES_A_QUBIT = 8
_MOST_RESULTS = 64
# What a gate counts for that one vector still needs, and one that all of them together need.
# They overstate the true cost, since a search that trusts progress less marks time.
_ALONE, _TOGETHER = np.float32(1.4), np.float32(2.4)
_OVERSTATED = 4
# A wire that is apart is harmed by only some of the faults of waiting.
_CLOSING = 0.6
# The gates that it is worth to part two wires with one syndrome, whose flips hide each other. At
# the end those flips are readout errors, the likeliest faults of all.
_PASSING_TWINS, _FINAL_TWINS = 3, 10


class CssState(NamedTuple):
    """A state of QRM(m), by the supports of the logical X operators in V. Zero has none."""

    m: int
    logicals: tuple[int, ...] = ()

    def stabilizers(self) -> tuple[Bits, Bits]:
        """Return bases [vector, qubit] of its X and its Z stabilizers, the code's own first."""
        tables = cube(self.m)
        checks, logicals = (
            tables.vectors(tables.stabilizer_masks),
            gf2.unpack(self.logicals, tables.n),
        )
        commuting = gf2.kernel(gf2.matmul(tables.logical_z, logicals.T))
        return np.vstack([checks, logicals]), np.vstack(
            [checks, gf2.matmul(commuting, tables.logical_z)]
        )


class FoundEncoder(NamedTuple):
    """An encoder, the placement that it is for, and its cost with what that had cost already."""

    cost: float
    placement: int
    encoder: Encoder


class _Unencodings(NamedTuple):
    basis: _Masks  # [candidate, vector]: supports, the cheapest to gather first
    labels: _Masks  # [candidate, kind, wire]: of an X fault, and of a Z fault if that can harm
    clocks: Costs  # [candidate, wire]: when it is next free, in gates
    cost: Costs


def search_encoders(
    state: CssState,
    couplings: Couplings,
    qubit_on: Indices,
    costs: Costs,
    width: int,
    rng: np.random.Generator,
    *,
    reads: bool = False,
) -> list[FoundEncoder]:
    """Return what the search finds, the cheapest first. It may find nothing.

    Args:
        state: The state, of QRM(2) or QRM(4). QRM(2) has no safe encoder, so there any will do.
        couplings: The wires.
        qubit_on: Indexed [placement, wire]: the qubit of the code that is there.
        costs: What each placement has cost already.
        width: The number of candidates that each step keeps.
        rng: Breaks ties.
        reads: Whether it is for a readout, in which every wire waits until all are measured.
    """
    x_rows, z_rows = state.stabilizers()
    ends = np.array(np.nonzero(np.isfinite(couplings.prices)))  # [control or target, move]
    gathering, syndrome = couplings.gathering_gates, (1 << len(x_rows) - len(state.logicals)) - 1
    labels = [gf2.to_words(rows.T)[qubit_on] for rows in (z_rows, x_rows)]
    beam = Beam.of(
        _Unencodings(
            _cheapest_basis(gf2.to_words(x_rows[:, qubit_on]).T.astype(np.uint16), gathering),
            np.stack(labels[: 1 + bool(state.logicals)], axis=1).astype(np.uint16),
            np.zeros(qubit_on.shape, dtype=np.float32),
            costs.astype(np.float32),
        )
    )
    closing = _CLOSING * reads
    seen, finished, bound = np.sort(keys_of(beam.rows.labels)), [], np.inf
    for _ in range(_MOST_GATES_A_QUBIT * qubit_on.shape[1]):
        beam = _step(
            beam, couplings, ends, syndrome * (state.m > 2), _SHORTLIST * width, closing, rng
        )
        basis, masks, _, cost = beam.rows
        left = _estimate(basis.T, gathering)
        twins = _twins(masks, syndrome) * (state.m > 2)
        if (done := left == 0).any():
            totals = (cost + _FINAL_TWINS * twins).astype(np.float32)
            finished.append(beam.holding(beam.rows._replace(cost=totals)).take(done))
            bound = min(bound, totals[done].min())
        keys = keys_of(masks)
        is_new = seen.take(np.searchsorted(seen, keys), mode="clip") != keys
        is_open = ~done & is_new & (cost + left / _OVERSTATED < bound + 1)
        beam = beam.prune(
            width, keys, np.where(is_open, cost + left + _PASSING_TWINS * twins, NEVER)
        )
        if not len(beam):
            break
        seen = np.sort(np.concatenate([seen, keys_of(beam.rows.labels)]), kind="stable")
    return _encoders(state.m, Beam.joined(finished), qubit_on, ends) if finished else []


def _step(
    beam: Beam[_Unencodings],
    couplings: Couplings,
    ends: Ints,
    syndrome: int,
    most: int,
    closing: float,
    rng: np.random.Generator,
) -> Beam[_Unencodings]:
    """Try each CX on each candidate. Without a syndrome, every label counts as safe."""
    (controls, targets), (basis, labels, clocks, cost) = ends, beam.rows
    # These are indexed [candidate, move], the supports by the vector before that.
    supports = basis.T[:, :, None]
    has_control = supports >> controls.astype(np.uint16) & 1
    bases = supports ^ has_control << targets.astype(np.uint16)
    waiting = couplings.waiting(clocks, ends, 1, closing)
    paid = cost[:, None] + couplings.prices[controls, targets] + waiting
    scores = paid + _estimate(bases, couplings.gathering_gates)
    scores += rng.random(paid.shape, np.float32) / 8
    # A gate that changes no support only marks time, and would keep detours out of the beam.
    scores[(has_control & (supports & supports - 1 > 0)).max(axis=0) == 0] = NEVER
    sums = labels[:, :, controls] ^ labels[:, :, targets]
    if syndrome:
        scores[((sums > 0) & (sums & syndrome == 0)).any(axis=1)] = NEVER
    beam, parents, moves = beam.expand(scores, most)
    (basis, labels, clocks, cost), rows = beam.rows, np.arange(len(beam))
    for kind in range(labels.shape[1]):
        labels[rows, kind, ends[kind, moves]] = sums[parents, kind, moves]
    clocks[rows, ends[:, moves]] = clocks[rows, ends[:, moves]].max(axis=0) + 1
    basis[:] = _cheapest_basis(bases[:, parents, moves].T, couplings.gathering_gates)
    cost[:] = paid[parents, moves]
    return beam


def _encoders(
    m: int, finished: Beam[_Unencodings], qubit_on: Indices, ends: Ints
) -> list[FoundEncoder]:
    found = []
    for row in np.argsort(finished.rows.cost, kind="stable")[:_MOST_RESULTS].tolist():
        placement, moves = finished.path(row)
        pairs = qubit_on[placement][ends[:, moves].T].tolist()
        pivots = qubit_on[placement][finished.rows.labels[row, 0] == 0].tolist()
        encoder = Encoder(m, tuple(map(tuple, pairs)), tuple(sorted(pivots)))
        found.append(FoundEncoder(float(finished.rows.cost[row]), placement, encoder))
    return found


def _estimate(supports: _Masks, gathering: Bits) -> Costs:
    """Price what is left to do, for bases whose vectors are along the first axis."""
    spread = np.bitwise_or.reduce(supports * (supports & supports - 1 > 0))
    alone = gathering.take(supports).sum(axis=0, dtype=np.uint8)
    return np.asarray(_ALONE * alone + _TOGETHER * gathering.take(spread), dtype=np.float32)


def _twins(labels: _Masks, syndrome: int) -> Ints:
    """Count, for each candidate, the wires on which an X fault has the syndrome of another's."""
    ordered = np.sort(labels[:, 0] & syndrome, axis=1)
    return np.asarray(((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] > 0)).sum(axis=1))


def _cheapest_basis(bases: _Masks, gathering: Bits) -> _Masks:
    """Pick the cheapest vector outside the span of those picked before, again and again."""
    supports = gf2.span(bases.T)[1:]  # [element, candidate]
    # Sorting by one key carries each support along with its price.
    keys = gathering.take(supports).astype(np.uint32) << 16 | supports
    cheapest = np.empty_like(bases)
    for position in range(bases.shape[1]):
        cheapest[:, position] = picked = keys.min(axis=0).astype(np.uint16)
        # What is left of each element modulo those picked; the span is what has nothing left.
        row = (supports * (keys.astype(np.uint16) == picked)).max(axis=0)
        supports = np.minimum(supports, supports ^ row)
        keys |= (supports == 0) * np.uint32(0xFFFFFFFF)
    return cheapest
