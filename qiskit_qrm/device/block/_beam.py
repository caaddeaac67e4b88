"""A beam search over the placements of a block, through one stage after another.

A *qubit* is the code's, a *wire* the device's, and a *mask* a set of wires. Prices are in typical
gates. A stage's CZ gates commute, so each runs when its qubits are neighbours; and a swap of two
qubits whose CZ is in the stage joins that gate, for one more gate and not three.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.device.chip import shortest_paths
from qiskit_qrm.gf2 import Bits, Ints
from qiskit_qrm.protection.light import Couplings

# The gates that one step of distance is expected to cost: a swap often serves two pairs.
_STEP_PRICE = 1.8
# Placements that cost up to this much more than the best are kept for the next stage.
_MARGIN = 7
_POOL = 3
_SHORTLIST = 2
_PATIENCE = 40
# A regrouping has a narrower beam, and ends after so many swaps that gain nothing.
_REGROUPING_FACTOR, _FRUITLESS_SWAPS = 4, 3
_NEVER = np.float32(1e9)


class Placements(NamedTuple):
    """One row for each candidate."""

    qubit_on: Ints  # [wire]
    clocks: Ints  # [wire]: when it is next free, in gates
    cost: Ints
    trail: Ints  # the last entry of its trail

    def take(self, rows: Ints) -> Placements:
        """Return some of the candidates."""
        return Placements(*(part[rows] for part in self))


class Choice(NamedTuple):
    """The way in which a stage is made, and the pairs of wires that are swapped meanwhile."""

    way: int
    swaps: list[list[int]]


class Wires:
    """The tables for one region. Those indexed [wire, mask] are flat."""

    def __init__(self, couplings: Couplings) -> None:
        self.couplings, prices = couplings, couplings.prices
        self.size, coupled = len(prices), np.isfinite(prices)
        self.ends = np.argwhere(np.triu(coupled)).T  # [end, coupling]
        self.neighbours = gf2.to_words(coupled.astype(np.uint8)).astype(np.uint16)
        self.offsets = np.arange(self.size) << self.size
        paths = _STEP_PRICE * shortest_paths(prices)
        # Two qubits travel to the ends of whichever coupling makes their gate cheapest.
        near_end = (paths[:, :, None] + prices).min(axis=1)
        self.meetings = np.where(coupled, prices, (near_end[:, :, None] + paths).min(axis=1))
        self.remaining = _over_masks(self.meetings, np.add, 0)

    @cached_property
    def nearest(self) -> Ints:
        """The hops from a wire to the nearest wire of a mask."""
        hops = shortest_paths(np.where(np.isfinite(self.couplings.prices), 1, np.inf))
        return _over_masks(hops, np.minimum, _NEVER)


class Search:
    """Takes candidates through stages, and remembers the choices of each."""

    def __init__(self, wires: Wires, width: int, rng: np.random.Generator) -> None:
        self._wires, self._width = wires, width
        self._hashes = rng.integers(1 << 46, size=(2, wires.size))
        self._parents: list[Ints] = []
        self._choices: list[Ints] = []
        self._entries = 0

    def start(self, qubit_on: Ints, costs: Ints) -> Placements:
        """Return candidates whose first choice is their own row."""
        rows = np.arange(len(qubit_on))
        clocks = np.zeros(qubit_on.shape, dtype=np.float32)
        trail = self._note(np.full(len(rows), -1), rows)
        return Placements(qubit_on.astype(np.uint8), clocks, costs.astype(np.float32), trail)

    def retrace(self, entry: int) -> tuple[int, list[Choice]]:
        """Return the first row of a trail, and its choice for each stage and regrouping."""
        if len(self._parents) > 1:
            self._parents = [np.concatenate(self._parents)]
            self._choices = [np.concatenate(self._choices)]
        # A trail holds its row, and then for each choice ~way and the coupling of each swap.
        trail = []
        while entry >= 0:
            trail.append(int(self._choices[0][entry]))
            entry = int(self._parents[0][entry])
        row, choices = trail.pop(), list[Choice]()
        for step in reversed(trail):
            if step < 0:
                choices.append(Choice(~step, []))
            else:
                choices[-1].swaps.append(self._wires.ends[:, step].tolist())
        return row, choices

    def regroup(self, before: Placements, price_of: Callable[[Ints], Ints]) -> Placements:
        """Swap qubits for as long as that pays, given the price of what follows a placement."""
        ends, width = self._wires.ends, -(-self._width // _REGROUPING_FACTOR)
        prices, ahead = 3 * self._wires.couplings.prices[tuple(ends)], price_of(before.qubit_on)
        trail = self._note(before.trail, np.full(len(ahead), ~0))
        found = [before._replace(cost=before.cost + ahead, trail=trail)]
        beam = before._replace(trail=trail).take(np.argsort(found[0].cost, kind="stable")[:width])
        while np.argmin([each.cost.min() for each in found]) + _FRUITLESS_SWAPS >= len(found):
            parents, moves = np.divmod(np.arange(len(beam.cost) * len(prices)), len(prices))
            beam, rows = beam.take(parents), np.arange(len(parents))
            beam.qubit_on[rows, ends[:, moves]] = beam.qubit_on[rows, ends[::-1, moves]]
            beam.cost[:] += prices[moves]
            totals = beam.cost + price_of(beam.qubit_on)
            order = np.argsort(totals, kind="stable")
            kept = order[_distinct((beam.qubit_on @ self._hashes[0])[order], width)]
            beam = beam.take(kept)._replace(trail=self._note(beam.trail[kept], moves[kept]))
            found.append(beam._replace(cost=totals[kept]))
        return self._pool(found)

    def stage(self, before: Placements, graphs: Bits) -> Placements:
        """Return the cheapest ways through a stage, given the CZ gates of each way to make it."""
        wires = self._wires
        beam, pending = self._choose_ways(before, graphs)
        joinable, finished, bound = pending.copy(), [], float(_NEVER)
        for step in count():
            # A row's cost includes the estimate for its pending gates, and for these it is exact.
            pending &= ~wires.neighbours
            done = np.asarray(~pending.any(axis=1))
            if done.any():
                finished.append(beam.take(done))
                bound = min(bound, float(beam.cost[done].min()) + _MARGIN)
            insist = step > _PATIENCE and not finished
            scores, joins = self._scores(beam, pending, joinable, insist=insist)
            best = _smallest(scores.ravel(), _SHORTLIST * self._width, bound)
            if not len(best):
                break
            parents, moves = np.divmod(best, scores.shape[1])
            beam = beam.take(parents)._replace(cost=scores.ravel()[best])
            pending, joinable = pending[parents], joinable[parents]
            self._swap(beam, pending, joinable, moves, joins.ravel()[best])
            kept = _distinct(
                beam.qubit_on @ self._hashes[0] + pending @ self._hashes[1], self._width
            )
            beam, pending, joinable = beam.take(kept), pending[kept], joinable[kept]
            beam = beam._replace(trail=self._note(beam.trail, moves[kept]))
        return self._pool(finished)

    def _pool(self, groups: list[Placements]) -> Placements:
        pool = Placements(*map(np.concatenate, zip(*groups, strict=True)))
        pool = pool.take(np.argsort(pool.cost, kind="stable"))
        return pool.take(_distinct(pool.qubit_on @ self._hashes[0], _POOL * self._width))

    def _choose_ways(self, before: Placements, graphs: Bits) -> tuple[Placements, Ints]:
        """Return the best pairs of a candidate and a way, and their partners' masks by wire."""
        wires = self._wires
        first, second = np.nonzero(np.triu(graphs.any(axis=0)))
        wire_of = np.argsort(before.qubit_on, axis=1)
        meetings = wires.meetings[wire_of[:, first], wire_of[:, second]]  # [candidate, pair]
        scores = meetings @ graphs[:, first, second].T.astype(np.float32) + before.cost[:, None]
        best = _smallest(scores.ravel(), self._width, _NEVER)
        rows, ways = np.divmod(best, len(graphs))
        beam = before.take(rows)._replace(cost=scores.ravel()[best])
        partners = graphs[ways[:, None, None], beam.qubit_on[:, :, None], beam.qubit_on[:, None]]
        beam.clocks[:] += partners.sum(axis=2)
        trail = self._note(beam.trail, ~ways)
        return beam._replace(trail=trail), gf2.to_words(partners).astype(np.uint16)

    def _scores(
        self, beam: Placements, pending: Ints, joinable: Ints, *, insist: bool
    ) -> tuple[Ints, Ints]:
        """Return the cost after each swap, and whether it joins a gate, by [candidate, coupling].

        To insist on the nearest pair alone makes sure that the stage ends.
        """
        wires, (a, b) = self._wires, self._wires.ends
        couplings, offsets = wires.couplings, wires.offsets
        now = wires.remaining.take(pending + offsets)
        moved = pending[:, a] + offsets[b], pending[:, b] + offsets[a]
        changes = [
            wires.remaining.take(to) - now[:, end] for to, end in zip(moved, (a, b), strict=True)
        ]
        joins = joinable[:, a] & (1 << b).astype(np.uint16) > 0
        lag = beam.clocks[:, a] - beam.clocks[:, b]
        scores = np.maximum(lag * couplings.waits[b], -lag * couplings.waits[a])
        scores += np.where(joins, np.float32(1), np.float32(3)) * couplings.prices[a, b]
        scores += changes[0] + changes[1] + beam.cost[:, None]
        if insist:
            nearest = wires.nearest.take(pending + offsets).min(axis=1, keepdims=True)
            useful = np.minimum(*map(wires.nearest.take, moved)) < nearest
        else:
            useful = joins | (np.minimum(*changes) < 0)
        return np.where(useful, scores, _NEVER), joins

    def _swap(
        self, beam: Placements, pending: Ints, joinable: Ints, moves: Ints, joins: Ints
    ) -> None:
        rows, ends = np.arange(len(moves)), self._wires.ends[:, moves]  # [end, candidate]
        a, b = ends.astype(np.uint16)[:, :, None]
        both = np.uint16(1) << a | np.uint16(1) << b
        joinable[rows, ends] &= ~both[:, 0]
        for masks in pending, joinable:
            masks ^= ((masks >> a ^ masks >> b) & 1) * both
        for by_wire in beam.qubit_on, pending, joinable:
            by_wire[rows, ends] = by_wire[rows, ends[::-1]]
        beam.clocks[rows, ends] = beam.clocks[rows, ends].max(axis=0) + np.where(joins, 1, 3)

    def _note(self, parents: Ints, choices: Ints) -> Ints:
        self._parents.append(parents)
        self._choices.append(choices)
        self._entries += len(parents)
        return np.arange(self._entries - len(parents), self._entries)


def _over_masks(values: Ints, combine: np.ufunc, empty: float | np.float32) -> Ints:
    table = np.full((len(values), 1 << len(values)), empty, dtype=np.float32)
    for wire in range(len(values)):
        table[:, 1 << wire : 2 << wire] = combine(table[:, : 1 << wire], values[:, wire, None])
    return table.ravel()


def _smallest(values: Ints, most: int, bound: float | np.float32) -> Ints:
    """Return where the smallest values below a bound are, in order."""
    if len(values) > most:
        # Every few values already hold enough small ones to bound the rest.
        sample = values[:: max(1, len(values) // (16 * most))]
        bound = min(bound, np.nextafter(np.partition(sample, most)[most], np.float32(np.inf)))
    places = np.flatnonzero(values < bound)
    return places[np.argsort(values[places], kind="stable")[:most]]


def _distinct(hashes: Ints, most: int) -> Ints:
    """Return the first rows that repeat no earlier one."""
    return np.sort(np.unique(hashes, return_index=True)[1])[:most]
