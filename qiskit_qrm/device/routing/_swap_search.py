"""A beam search for the swaps that bring each moment's pairs of qubits together.

Unlike Sabre, it knows that a swap right after a gate on the same pair costs one gate, not three.

A *qubit* is the circuit's, a *wire* the device's, and an *edge* two coupled wires. A *round* is
the current moment (0) or one of the few after it, which the score looks ahead to.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from qiskit_qrm.gf2 import Ints

Pair = tuple[int, int]

# The gates that one step of distance is expected to cost: now, and for each later partner.
_WEIGHTS = np.array([3.2, 1.6, 0.8, 0.4], dtype=np.float32)
_CONVEXITY = 1.2
_UNSAFE_PRICE = 30
_EXTRA_STEPS = 3
_OPENING_MOMENTS = 10


class _Beam(NamedTuple):
    """One row for each candidate."""

    wire_of: Ints  # by qubit
    qubit_on: Ints  # by wire
    waiting: Ints  # by qubit: its gate of this moment is still to be done
    last_partner: Ints  # by wire: the other wire of its last gate, until a swap uses that
    cost: Ints  # the gates that its swaps have added
    trail: Ints  # the last entry of its trail

    def take(self, rows: Ints) -> _Beam:
        return _Beam(*(part[rows] for part in self))


def find_swaps(
    moments: Sequence[Sequence[Pair]],
    unsafe: Sequence[Collection[Pair]],
    distances: Ints,
    prices: Ints,
    width: int,
    rng: np.random.Generator,
    *,
    placed: bool,
) -> tuple[list[int], list[Pair]]:
    """Return the first wire of each qubit, and the swaps in order.

    Each gate is meant to run as soon as its qubits are neighbours and the moment before is over.
    ``unsafe`` has, for each moment, the pairs of qubits that are better not swapped.
    """
    wires = np.arange(len(distances))[None]
    if not placed:
        # Where the opening ends when it is run backwards is a good place for it to start.
        opening = moments[:_OPENING_MOMENTS]
        wires = rng.permuted(wires.repeat(width, axis=0), axis=1)
        for part in opening, opening[::-1]:
            wires = (
                _Search(distances, prices, width, rng).run(part, [()] * len(part), wires).wire_of
            )
    search = _Search(distances, prices, width, rng)
    beam = search.run(moments, unsafe, wires)
    row, swaps = search.retrace(int(beam.trail[beam.cost.argmin()]))
    return wires[row].tolist(), swaps


class _Search:
    def __init__(self, distances: Ints, prices: Ints, width: int, rng: np.random.Generator) -> None:
        self._distances, self._width = distances.astype(np.float32), width
        self._gaps = np.maximum(self._distances - 1, 0)  # [wire, wire]: swaps until they meet
        self._edges = np.argwhere(np.triu(distances == 1))
        self._hashes = rng.integers(1 << 62, size=(2, len(distances)))
        # [end of the edge, edge, wire of that qubit's partner]: what a swap does to their gap.
        ends, others = self._edges.T, self._edges.T[::-1]
        self._steps = self._gaps[others] - self._gaps[ends]
        self._urgent_steps = self._gaps[others] ** _CONVEXITY - self._gaps[ends] ** _CONVEXITY
        # Distances count hops, and against those the full spread of prices would cause detours.
        self._prices = np.sqrt(prices[tuple(ends)]).astype(np.float32)  # [edge], in typical gates
        self._penalties = np.zeros_like(self._distances)  # [qubit, qubit], in this moment
        # The trails: each entry is the edge of a swap, and the entry that came before it.
        self._parents: list[Ints] = []
        self._moves: list[Ints] = []
        self._entries = 0

    def run(
        self, moments: Sequence[Sequence[Pair]], unsafe: Sequence[Collection[Pair]], wires: Ints
    ) -> _Beam:
        count = len(wires)
        beam = _Beam(
            wires.copy(),
            np.argsort(wires, axis=1),
            np.zeros(wires.shape, dtype=bool),
            np.full(wires.shape, -1),
            np.zeros(count, dtype=np.float32),
            ~np.arange(count),
        )
        for partners, pairs in zip(_partners(moments, wires.shape[1]), unsafe, strict=True):
            self._penalties[:] = 0
            for pair in pairs:
                self._penalties[pair] = _UNSAFE_PRICE
            beam = self._moment(beam, partners)
        return beam

    def retrace(self, entry: int) -> tuple[int, list[Pair]]:
        """Return the first row of a trail, which is stored as its complement, and its swaps."""
        parents, moves = (np.concatenate([*part, [0]]) for part in (self._parents, self._moves))
        swaps = []
        while entry >= 0:
            swaps.append(tuple(self._edges[moves[entry]].tolist()))
            entry = int(parents[entry])
        return ~entry, swaps[::-1]

    def _moment(self, beam: _Beam, partners: Ints) -> _Beam:
        beam.waiting[:] = partners[0] != np.arange(partners.shape[1])
        patience = 4 + self._gaps[beam.wire_of[0], beam.wire_of[0, partners[0]]].sum()
        finished, scores = [], []
        steps, deadline = 0, np.inf
        while True:
            rows = np.arange(len(beam.cost))[:, None]
            places = beam.wire_of[:, partners]  # [candidate, round, qubit]: its partner's wire
            gaps = self._gaps[beam.wire_of[:, None], places]
            row, qubit = np.nonzero(beam.waiting & (gaps[:, 0] == 0))
            beam.waiting[row, qubit] = False
            beam.last_partner[row, beam.wire_of[row, qubit]] = places[row, 0, qubit]
            gaps[:, 0] = gaps[:, 0] ** _CONVEXITY * beam.waiting
            score = beam.cost + gaps.sum(axis=2) @ _WEIGHTS / 2
            done = np.asarray(~beam.waiting.any(axis=1))
            if done.any():
                finished.append(beam.take(done))
                scores.append(score[done])
                deadline = min(deadline, steps + _EXTRA_STEPS)
            if done.all() or steps >= deadline:
                break
            steps += 1
            beam = self._step(beam, places, score, rows, insist=steps > patience)
        joined = _Beam(*map(np.concatenate, zip(*finished, strict=True)))
        return joined.take(
            self._distinct(joined, np.argsort(np.concatenate(scores), kind="stable"))
        )

    def _step(self, beam: _Beam, places: Ints, score: Ints, rows: Ints, *, insist: bool) -> _Beam:
        """Try every useful swap. To insist on one qubit alone makes sure that the moment ends."""
        first, second = self._edges.T
        edges = np.arange(len(first))
        cheap = (beam.last_partner[:, first] == second) & (beam.last_partner[:, second] == first)
        prices = np.where(cheap, np.float32(1), np.float32(3)) * self._prices
        prices += self._penalties[beam.qubit_on[:, first], beam.qubit_on[:, second]] * ~cheap
        scores = score[:, None] + prices  # [candidate, edge], as are cheap and useful
        useful = cheap & beam.waiting.any(axis=1, keepdims=True) & (not insist)
        for end, wires in enumerate((first, second)):
            qubits = beam.qubit_on[:, wires]
            waiting = beam.waiting[rows, qubits]
            targets = places[rows, :, qubits]  # [candidate, edge, round]
            urgent = self._urgent_steps[end, edges, targets[..., 0]] * waiting
            scores += _WEIGHTS[0] * urgent
            scores += self._steps[end, edges[:, None], targets[..., 1:]] @ _WEIGHTS[1:]
            if insist:
                urgent *= qubits == beam.waiting.argmax(axis=1)[:, None]
            useful |= urgent < 0
        allowed = np.flatnonzero(useful)
        best = allowed[np.argsort(scores.ravel()[allowed], kind="stable")[: 3 * self._width]]
        parents, moves = np.divmod(best, len(first))
        beam, rows = beam.take(parents), np.arange(len(best))[:, None]
        swapped = self._edges[moves]  # [new candidate, end]
        arriving = beam.qubit_on[rows, swapped[:, ::-1]]
        beam.qubit_on[rows, swapped], beam.wire_of[rows, arriving] = arriving, swapped
        beam.last_partner[rows, swapped] = -1
        beam.cost[:] += prices.ravel()[best]
        kept = self._distinct(beam, rows[:, 0])
        beam = beam.take(kept)
        self._parents.append(beam.trail.copy())
        self._moves.append(moves[kept])
        beam.trail[:] = self._entries + np.arange(len(kept))
        self._entries += len(kept)
        return beam

    def _distinct(self, beam: _Beam, order: Ints) -> Ints:
        """Return the first rows in an order, without those that repeat a state."""
        hashes = beam.wire_of @ self._hashes[0] + beam.waiting @ self._hashes[1]
        return order[np.sort(np.unique(hashes[order], return_index=True)[1])[: self._width]]


def _partners(moments: Sequence[Sequence[Pair]], size: int) -> list[Ints]:
    """For each moment: each qubit's partner in it, and in the next few rounds of gates that could
    follow if there were no barriers. A qubit without a partner stands for itself.
    """
    later: list[Pair] = []
    tables = []
    for moment in reversed(moments):
        table = np.tile(np.arange(size), (len(_WEIGHTS), 1))
        rounds, near = [1] * size, []
        for a, b in later:
            at = max(rounds[a], rounds[b])
            rounds[a] = rounds[b] = at + 1
            if at < len(table):
                table[at, a], table[at, b] = b, a
                near.append((a, b))
        for a, b in moment:
            table[0, a], table[0, b] = b, a
        tables.append(table)
        later = [*moment, *near]
    return tables[::-1]
