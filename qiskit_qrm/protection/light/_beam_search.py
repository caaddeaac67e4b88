"""A beam search for safe encoders of QRM(2) and QRM(4), along the couplings of a device.

It works backwards, from the encoded block. A *support* is a set of wires as a bit mask. CX(c, t)
toggles wire t in the support of each X stabilizer that has wire c, and the block is apart when
some basis of the stabilizers has supports of one wire each.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import cube
from qiskit_qrm.gf2 import Ints
from qiskit_qrm.protection.light._encoder import Encoder, code_labels, syndrome_bits

_SHORTLIST = 4
_MOST_GATES_A_QUBIT = 8
# What a gate counts for that one stabilizer still needs, and one that all of them together need.
# They overstate the true cost, since a search that trusts progress less marks time.
_ALONE, _TOGETHER = np.float32(1.4), np.float32(2.4)
_OVERSTATED = 4
# The gates that it is worth to part two wires with one syndrome, whose flips hide each other. At
# the end those flips are readout errors, the likeliest faults of all.
_PASSING_TWINS, _FINAL_TWINS = 3, 10
_NEVER = np.float32(1e6)


class Couplings:
    """The wires of one block, and the price of a gate on each two; infinite if not coupled.

    Attributes:
        prices: Indexed [wire, wire]. A typical gate should cost about 1.
        waits: For each wire, the price of waiting for as long as one gate takes.
    """

    def __init__(self, prices: Ints, waits: Ints) -> None:
        self.prices, self.waits = prices.astype(np.float32), waits.astype(np.float32)

    @classmethod
    def complete(cls, size: int, wait: float) -> Couplings:
        """Return wires that are all coupled alike."""
        return cls(np.where(np.eye(size), np.inf, 1), np.full(size, wait))

    @cached_property
    def levelled(self) -> Couplings:
        """The same wires, with one price for all couplings and none for waiting."""
        return Couplings(np.where(np.isfinite(self.prices), 1, np.inf), np.zeros_like(self.waits))

    @cached_property
    def tree_sizes(self) -> Ints:
        """For each support, the wires in the smallest connected set that holds it."""
        size = len(self.prices)
        supports = np.arange(1 << size)
        neighbours = np.zeros_like(supports)
        for wire, beside in enumerate(gf2.to_words(np.isfinite(self.prices).astype(np.uint8))):
            neighbours[1 << wire : 2 << wire] = neighbours[: 1 << wire] | beside
        reached = supports & -supports
        for _ in range(size):
            reached |= neighbours[reached] & supports
        sizes = np.where(reached == supports, self.weights, 2 * size).astype(np.uint8)
        for wire in range(size):
            halves = sizes.reshape(-1, 2, 1 << wire)
            np.minimum(halves[:, 0], halves[:, 1], out=halves[:, 0])
        return sizes

    @cached_property
    def weights(self) -> Ints:
        """The number of wires in each support."""
        size = len(self.prices)
        return np.asarray(gf2.from_words(np.arange(1 << size), size).sum(axis=1, dtype=np.uint8))

    @cached_property
    def gathering_gates(self) -> Ints:
        """The CX gates that shrink each support to one wire: two for a gap, one for the others."""
        return np.maximum(2 * self.tree_sizes.astype(np.float32) - self.weights - 1, 0)


class _Beam(NamedTuple):
    """One row for each candidate."""

    origin: Ints  # the placement that it started from
    basis: Ints  # [stabilizer]: supports, the cheapest to gather first
    labels: Ints  # [wire]
    clocks: Ints  # [wire]: when it is next free, in gates
    cost: Ints
    moves: Ints  # [step]: the directed couplings taken so far

    def take(self, rows: Ints) -> _Beam:
        return _Beam(*(part[rows] for part in self))


def search_unencoders(
    m: int,
    couplings: Couplings,
    qubit_on: Ints,
    costs: Ints,
    width: int,
    rng: np.random.Generator,
) -> list[tuple[float, int, Encoder]]:
    """Return (cost, placement, encoder) for what the search finds, the cheapest first.

    Args:
        m: 2 or 4. QRM(2) has no safe encoder, so there any will do.
        couplings: The wires.
        qubit_on: Indexed [placement, wire]: the qubit of the code that is there.
        costs: What each placement has cost already.
        width: The number of candidates that each step keeps.
        rng: Breaks ties.
    """
    tables = cube(m)
    controls, targets = np.nonzero(np.isfinite(couplings.prices))
    gathering, syndrome = couplings.gathering_gates, syndrome_bits(m)
    supports = gf2.to_words(tables.vectors(tables.stabilizer_masks)[:, qubit_on]).T
    beam = _Beam(
        np.arange(len(qubit_on)),
        _cheapest_basis(supports.astype(np.uint16), gathering),
        np.array(code_labels(m), dtype=np.uint16)[qubit_on],
        np.zeros(qubit_on.shape, dtype=np.float32),
        costs.astype(np.float32),
        np.zeros((len(qubit_on), 0), dtype=np.uint8),
    )
    hashes = rng.integers(1 << 46, size=tables.n)
    seen = [beam.labels @ hashes]
    toggles = (1 << targets).astype(np.uint16)
    found: list[tuple[float, int, Encoder]] = []
    for _ in range(_MOST_GATES_A_QUBIT * tables.n):
        # These are indexed [candidate, move], the supports by the stabilizer before that.
        labels = beam.labels[:, controls] ^ beam.labels[:, targets]
        supports = beam.basis.T[:, :, None]
        has_control = supports >> controls.astype(np.uint16) & 1
        bases = supports ^ has_control * toggles
        lag = beam.clocks[:, controls] - beam.clocks[:, targets]
        waiting = np.maximum(lag * couplings.waits[targets], -lag * couplings.waits[controls])
        paid = beam.cost[:, None] + couplings.prices[controls, targets] + waiting
        scores = paid + _estimate(bases, gathering) + rng.random(paid.shape, np.float32) / 8
        # A gate that changes no support only marks time, and would keep detours out of the beam.
        scores[(has_control & (supports & supports - 1 > 0)).max(axis=0) == 0] = _NEVER
        if m > 2:
            scores[(labels > 0) & (labels & syndrome == 0)] = _NEVER
        shortlist = _smallest(scores.ravel(), _SHORTLIST * width)
        parents, moves = np.divmod(shortlist[scores.ravel()[shortlist] < _NEVER], len(controls))
        beam, rows = beam.take(parents), np.arange(len(parents))
        beam.labels[rows, controls[moves]] = labels[parents, moves]
        ends = np.stack([controls[moves], targets[moves]])
        beam.clocks[rows, ends] = beam.clocks[rows, ends].max(axis=0) + 1
        beam = beam._replace(
            basis=_cheapest_basis(bases[:, parents, moves].T, gathering),
            cost=paid[parents, moves],
            moves=np.column_stack([beam.moves, moves.astype(np.uint8)]),
        )
        left = _estimate(beam.basis.T, gathering)
        twins = _twins(beam.labels, syndrome) * (m > 2)
        for row in np.flatnonzero(left == 0).tolist():
            origin, taken = int(beam.origin[row]), beam.moves[row]
            pairs = qubit_on[origin][np.column_stack([controls[taken], targets[taken]])].tolist()
            cost = float(beam.cost[row] + _FINAL_TWINS * twins[row])
            found.append((cost, origin, Encoder(m, tuple(map(tuple, pairs)))))
        bound = min((cost for cost, _, _ in found), default=np.inf)
        order = np.argsort(beam.cost + left + _PASSING_TWINS * twins, kind="stable")
        order = order[
            (left[order] > 0) & (beam.cost[order] + left[order] / _OVERSTATED < bound + 1)
        ]
        states, first = np.unique((beam.labels @ hashes)[order], return_index=True)
        beam = beam.take(order[np.sort(first[~np.isin(states, np.concatenate(seen))])[:width]])
        seen.append(beam.labels @ hashes)
        if not len(beam.cost):
            break
    return sorted(found, key=lambda result: result[0])


def _estimate(supports: Ints, gathering: Ints) -> Ints:
    """Price what is left to do, for bases whose stabilizers are along the first axis."""
    spread = np.bitwise_or.reduce(supports * (supports & supports - 1 > 0))
    return np.asarray(
        _ALONE * gathering.take(supports).sum(axis=0) + _TOGETHER * gathering.take(spread)
    )


def _twins(labels: Ints, syndrome: int) -> Ints:
    """Count, for each candidate, the wires that have the syndrome of another."""
    ordered = np.sort(labels & syndrome, axis=1)
    return np.asarray(((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] > 0)).sum(axis=1))


def _smallest(values: Ints, count: int) -> Ints:
    return np.argpartition(values, count)[:count] if count < len(values) else np.arange(len(values))


def _cheapest_basis(bases: Ints, gathering: Ints) -> Ints:
    """Pick the cheapest stabilizer outside the span of those picked before, again and again."""
    supports = gf2.span(bases.T)[1:]  # [element, candidate]
    # Sorting by one key carries each support along with its price.
    keys = gathering.take(supports).astype(np.uint32) << 16 | supports
    cheapest = np.empty_like(bases)
    for position in range(bases.shape[1]):
        cheapest[:, position] = picked = keys.min(axis=0).astype(np.uint16)
        # What is left of each element modulo those picked; the span is what has nothing left.
        row = np.where(keys.astype(np.uint16) == picked, supports, 0).max(axis=0)
        supports = np.minimum(supports, supports ^ row)
        keys[supports == 0] = np.iinfo(np.uint32).max
    return cheapest
