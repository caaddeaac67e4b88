"""A beam search over the placements of some blocks, through one stage after another.

Problem: a *stage* is a set of two-qubit gates that commute, and there are many *ways* to make it,
each a graph on the qubits. Choose a way, and swaps of coupled wires, such that the ends of each of
its edges are neighbours at some time. A *qubit* is the code's, and a *wire* the device's.

Method: a candidate's cost holds, for each pending gate, what it is expected to take to bring its
qubits together. A step tries every swap that lowers their sum. A swap of two qubits whose
gate is in the stage joins that gate, for one more gate and not three. Prices are in typical gates.

Shapes: each wire has a mask of the wires of its pending partners, cut into bytes, so that the
effect of a swap is one table look-up a byte. A step costs width x couplings x wires / 4 of those.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_qrm.beam import NEVER, Beam, Costs, Indices, keys_of, smallest
from qiskit_qrm.device.chip import shortest_paths
from qiskit_qrm.gf2 import Bits, Bools, Ints
from qiskit_qrm.protection.light import Couplings

SWAP_GATES = 3
# The gates that one step of distance is expected to cost.
_STEP_PRICE = 3
# Between blocks the farthest pairs count more: those equally far apart can travel side by side.
_CONVEXITY = 1.15
# Placements that cost up to this much more than the best are kept for the next stage.
_MARGIN = 9
# The share of the wait for the next barrier that a cost holds already.
_CLOSING = 0.5
_POOL = 3
_SHORTLIST = 2
# A swap must gain more than rounding errors do, or the search could mark time on cheap couplings.
_LEAST_GAIN = 0.01
# A regrouping ends after so many swaps that gain nothing.
_FRUITLESS_SWAPS = 5


class Placements(NamedTuple):
    """The rows of a beam. Its moves are couplings to swap, each run of them after a ``~way``."""

    qubit_on: Indices  # [candidate, wire]
    clocks: Costs  # [candidate, wire]: when it is next free, in gates
    cost: Costs


class _AmidStage(NamedTuple):
    qubit_on: Indices
    clocks: Costs
    cost: Costs
    pending: Bits  # [candidate, byte, wire]: where its partners are
    joinable: Bits  # the same, with those whose gate is done but has not been joined by a swap


class Distances:
    """The tables for some wires. Get one from ``distances_of``.

    Attributes:
        ends: The wires of each coupling, indexed [end, coupling].
        meetings: The expected price of a gate between each two wires.
    """

    def __init__(self, couplings: Couplings, convexity: float) -> None:
        self.couplings, prices = couplings, couplings.prices
        coupled = np.isfinite(prices)
        self.ends = np.argwhere(np.triu(coupled)).T
        self.neighbours = _masks(coupled)
        paths = _STEP_PRICE * shortest_paths(prices)
        # Two qubits travel to the ends of whichever coupling makes their gate cheapest.
        near_end = (paths[:, :, None] + prices).min(axis=1)
        apart = (near_end[:, :, None] + paths).min(axis=1)
        typical = np.median(apart)
        self.meetings: Costs = np.where(
            coupled, prices, apart * np.maximum(apart / typical, 1) ** (convexity - 1)
        )
        remaining = _over_bytes(self.meetings, np.add, 0)
        self._changes = remaining[:, self.ends[::-1]] - remaining[:, self.ends]

    def changes(self, pending: Bits) -> Costs:
        """Return what a swap adds to the estimates, by [candidate, coupling]."""
        return np.asarray(_looked_up(self._changes, pending[:, :, self.ends]).sum(axis=(1, 2)))

    def brings_nearest(self, pending: Bits) -> Bools:
        """Return the swaps that lower the least distance of any pending pair."""
        least = _looked_up(self._nearest, pending).min(axis=(1, 2))
        after = _looked_up(self._nearest[:, self.ends[::-1]], pending[:, :, self.ends])
        return np.asarray(after.min(axis=(1, 2)) < least[:, None])

    @cached_property
    def hops(self) -> Costs:
        """The number of couplings between each two wires."""
        return shortest_paths(self.couplings.levelled.prices)

    @cached_property
    def _nearest(self) -> Costs:
        return _over_bytes(self.hops, np.minimum, NEVER)


@lru_cache(maxsize=64)
def distances_of(couplings: Couplings, *, between_blocks: bool = False) -> Distances:
    """Return the tables for a stage within a block, or between two."""
    return Distances(couplings, _CONVEXITY if between_blocks else 1)


def through_stage(
    before: Beam[Placements], graphs: Bits, distances: Distances, width: int
) -> Beam[Placements]:
    """Return the cheapest ways through a stage, given its ``graphs`` [way, qubit, qubit]."""
    beam = _with_ways(before, graphs, distances, width)
    finished: list[Beam[Placements]] = []
    bound, insist = float(NEVER), False
    while True:
        # A row's cost includes the estimate for its pending gates, and for these it is exact.
        beam.rows.pending[:] &= ~distances.neighbours
        if (done := ~beam.rows.pending.any(axis=(1, 2))).any():
            finished.append(beam.holding(Placements(*beam.rows[:3])).take(done))
            bound = min(bound, float(beam.rows.cost[done].min()) + _MARGIN)
        scores, joins = _scores(beam.rows, distances, insist=insist)
        if not finished and scores.min() == NEVER:
            scores, joins = _scores(beam.rows, distances, insist=(insist := True))
        beam, parents, moves = beam.expand(scores, _SHORTLIST * width, bound)
        if not len(beam):
            break
        beam.rows.cost[:] = scores[parents, moves]
        _swap(beam.rows, distances.ends[:, moves], joins[parents, moves])
        beam = beam.prune(width, keys_of(beam.rows.qubit_on, beam.rows.pending))
    return _pooled(finished, width)


def through_barrier(placements: Placements, couplings: Couplings) -> None:
    """Let every wire wait for the last one."""
    placements.cost[:] += (1 - _CLOSING) * couplings.closing(placements.clocks)
    placements.clocks[:] = 0


def regrouped(
    before: Beam[Placements], price_of: Callable[[Indices], Costs], distances: Distances, width: int
) -> Beam[Placements]:
    """Swap qubits for as long as that pays, given the price of what follows a placement."""
    ends = distances.ends
    prices = SWAP_GATES * distances.couplings.prices[tuple(ends)]
    beam = before.children(np.arange(len(before)), np.full(len(before), ~0))
    found: list[Beam[Placements]] = []
    while not found or np.argmin([f.rows.cost.min() for f in found]) + _FRUITLESS_SWAPS >= len(
        found
    ):
        if found:
            parents, moves = np.divmod(np.arange(len(beam) * len(prices)), len(prices))
            beam, rows = beam.children(parents, moves), np.arange(len(parents))
            beam.rows.qubit_on[rows, ends[:, moves]] = beam.rows.qubit_on[rows, ends[::-1, moves]]
            beam.rows.cost[:] += prices[moves]
        totals = beam.rows.cost + price_of(beam.rows.qubit_on)
        beam = beam.prune(width, keys_of(beam.rows.qubit_on), totals)
        totals = beam.rows.cost + price_of(beam.rows.qubit_on)
        found.append(beam.holding(beam.rows._replace(cost=totals)))
    return _pooled(found, width)


def _pooled(beams: list[Beam[Placements]], width: int) -> Beam[Placements]:
    pool = Beam.joined(beams)
    return pool.prune(_POOL * width, keys_of(pool.rows.qubit_on), pool.rows.cost)


def way_costs(placements: Placements, graphs: Bits, distances: Distances) -> Costs:
    """Return the expected cost after a stage, indexed [candidate, way]."""
    first, second = np.nonzero(np.triu(graphs.any(axis=0), 1))
    wire_of = np.argsort(placements.qubit_on, axis=1)
    meetings = distances.meetings.take(wire_of[:, first] * wire_of.shape[1] + wire_of[:, second])
    gates = graphs[:, first, second].T.astype(np.float32)
    return np.asarray(meetings @ gates + placements.cost[:, None])


def _with_ways(
    before: Beam[Placements], graphs: Bits, distances: Distances, width: int
) -> Beam[_AmidStage]:
    """Return the best pairs of a candidate and a way."""
    scores = way_costs(before.rows, graphs, distances)
    rows, ways = np.divmod(smallest(scores.ravel(), width), len(graphs))
    beam = before.children(rows, ~ways)
    qubit_on, clocks, _ = beam.rows
    partners = graphs[ways[:, None, None], qubit_on[:, :, None], qubit_on[:, None]]
    partners &= 1 - np.eye(qubit_on.shape[1], dtype=np.uint8)
    cost = scores[rows, ways] - _CLOSING * distances.couplings.closing(clocks)
    clocks += partners.sum(axis=2)
    cost += _CLOSING * distances.couplings.closing(clocks)
    pending = _masks(partners)
    return beam.holding(_AmidStage(qubit_on, clocks, cost, pending, pending.copy()))


def _scores(rows: _AmidStage, distances: Distances, *, insist: bool) -> tuple[Costs, Bools]:
    """Return the cost after each swap, and whether it joins a gate, by [candidate, coupling].

    Where no swap lowers the estimates, to ``insist`` on the nearest pair still ends the stage.
    """
    couplings, (a, b) = distances.couplings, distances.ends
    changes = distances.changes(rows.pending)
    joins = rows.joinable[:, b >> 3, a] & (1 << b % 8).astype(np.uint8) > 0
    lengths = SWAP_GATES - np.float32(SWAP_GATES - 1) * joins
    scores = couplings.waiting(rows.clocks, distances.ends, lengths, _CLOSING)
    scores += lengths * couplings.prices[a, b]
    scores += changes + rows.cost[:, None]
    useful = distances.brings_nearest(rows.pending) if insist else joins | (changes < -_LEAST_GAIN)
    return np.where(useful, scores, NEVER), joins


def _swap(rows: _AmidStage, ends: Ints, joins: Bools) -> None:
    """Swap two wires in each row; ``ends`` is indexed [end, candidate]."""
    each, (size, wires) = np.arange(len(joins)), rows.pending.shape[1:]
    bytes_, bits = each * size + (ends >> 3), (ends % 8).astype(np.uint8)
    rows.joinable.reshape(-1, wires)[bytes_, ends[::-1]] &= ~(np.uint8(1) << bits)
    columns = (each * size + np.arange(size)[:, None]) * wires + ends[:, None]
    for masks in rows.pending, rows.joinable:
        by_byte, flat = masks.reshape(-1, wires), masks.reshape(-1)
        first, second = by_byte.take(bytes_, axis=0) >> bits[:, :, None]
        differ = (first ^ second) & 1
        for end in range(2):
            by_byte[bytes_[end]] = by_byte.take(bytes_[end], axis=0) ^ differ << bits[end, :, None]
        flat[columns] = flat.take(columns[::-1])
    rows.qubit_on[each, ends] = rows.qubit_on[each, ends[::-1]]
    rows.clocks[each, ends] = rows.clocks[each, ends].max(axis=0) + np.where(joins, 1, SWAP_GATES)


def _masks(matrices: Bits | Bools) -> Bits:
    """Pack symmetric matrices [..., wire, wire] as [..., byte, wire]."""
    return np.ascontiguousarray(np.packbits(matrices, axis=-1, bitorder="little").swapaxes(-1, -2))


def _over_bytes(values: Costs, combine: np.ufunc, empty: float | np.float32) -> Costs:
    """Combine a wire's values [wire, other] over the others in a mask, by [byte, wire, mask]."""
    table = np.full((-(-len(values) // 8), len(values), 256), empty, dtype=np.float32)
    for other in range(len(values)):
        part, bit = table[other >> 3], 1 << other % 8
        part[:, bit : 2 * bit] = combine(part[:, :bit], values[:, other, None])
    return table


def _looked_up(table: Costs, masks: Bits) -> Costs:
    """Look up masks [candidate, ...] in a table [..., mask]."""
    return table.take(masks + np.arange(0, table.size, 256).reshape(table.shape[:-1]))
