"""A beam search for the swaps that bring each moment's pairs of qubits together.

Problem: given moments of disjoint pairs of qubits, find swaps of least price along the couplings
such that each pair is on coupled wires at some time, after all pairs of the moment before.

Method: a step tries every swap that brings a waiting pair closer. A candidate's score is its cost
plus the weighted gaps of the pairs in some *rounds*: this moment (0) and the few after it. Unlike
Sabre (Li, Ding and Xie, arXiv:1809.02573), it knows that a swap right after a gate on the same pair
costs one gate, not three. A *qubit* is the circuit's, and a *wire* the device's.

Cost: a swap takes width x couplings x rounds operations.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from qiskit_qrm.beam import NEVER, Beam, Costs, keys_of
from qiskit_qrm.gf2 import Bools, Floats, Ints

Pair = tuple[int, int]

# The gates that one step of distance is expected to cost: now, and for each later partner.
_WEIGHTS = np.array([3.2, 1.6, 0.8, 0.4], dtype=np.float32)
_CONVEXITY = 1.2
_UNSAFE_PRICE = 30
_EXTRA_STEPS = 3
_OPENING_MOMENTS = 10
_SHORTLIST = 3


class NoSafeRouteError(Exception):
    """Every way that the search has found takes an unsafe swap."""


class _Routes(NamedTuple):
    wire_of: Ints  # [candidate, qubit]
    qubit_on: Ints  # [candidate, wire]
    waiting: Bools  # [candidate, qubit]: its gate of this moment is still to be done
    last_partner: Ints  # [candidate, wire]: the other wire of its last gate, until a swap uses that
    cost: Costs  # the gates that its swaps have added


class SwapSearch:
    """The search on one set of wires.

    Args:
        hops: The distance between each two wires.
        prices: The price of a gate on each two coupled wires. A typical one should be about 1.
        width: The number of candidates that each step keeps.
    """

    def __init__(self, hops: Floats, prices: Floats | Costs, width: int) -> None:
        self._width = width
        self._gaps = np.maximum(hops.astype(np.float32) - 1, 0)  # swaps until two wires meet
        self._edges = np.argwhere(np.triu(hops == 1))
        # [end of the edge, edge, wire of that qubit's partner]: what a swap does to their gap.
        ends, others = self._edges.T, self._edges.T[::-1]
        self._steps = self._gaps[others] - self._gaps[ends]
        self._urgent_steps = self._gaps[others] ** _CONVEXITY - self._gaps[ends] ** _CONVEXITY
        # Distances count hops, and against those the full spread of prices would cause detours.
        self._prices = np.sqrt(prices[tuple(ends)]).astype(np.float32)
        self._penalties = np.zeros_like(self._gaps)  # [qubit, qubit], in this moment

    def good_starts(self, moments: Sequence[Sequence[Pair]], rng: np.random.Generator) -> Ints:
        """Return where the opening ends when it is run backwards, indexed [start, qubit]."""
        opening = moments[:_OPENING_MOMENTS]
        wire_of = rng.permuted(np.tile(np.arange(len(self._gaps)), (self._width, 1)), axis=1)
        for part in opening, opening[::-1]:
            wire_of = self._run(part, [()] * len(part), wire_of, 0, 0).rows.wire_of
        return wire_of

    def swaps(
        self,
        moments: Sequence[Sequence[Pair]],
        unsafe: Sequence[Collection[Pair]],
        starts: Ints,
        costs: Costs | float,
        *,
        strict: bool,
    ) -> tuple[int, list[Pair]]:
        """Return the best of the starts, and the wires to swap in order.

        Each gate is meant to run as soon as its qubits are neighbours and the moment before is
        over. ``unsafe`` has, for each moment, the pairs of qubits that are better not swapped.

        Raises:
            NoSafeRouteError: If it is ``strict`` about those, and finds no way without.
        """
        beam = self._run(moments, unsafe, starts, costs, 2 * NEVER if strict else _UNSAFE_PRICE)
        start, moves = beam.path(int(beam.rows.cost.argmin()))
        return start, list(map(tuple, self._edges[moves].tolist()))

    def _run(
        self,
        moments: Sequence[Sequence[Pair]],
        unsafe: Sequence[Collection[Pair]],
        starts: Ints,
        costs: Costs | float,
        unsafe_price: float | np.float32,
    ) -> Beam[_Routes]:
        beam = Beam.of(
            _Routes(
                starts.copy(),
                np.argsort(starts, axis=1),
                np.zeros(starts.shape, dtype=bool),
                np.full(starts.shape, -1),
                np.full(len(starts), costs, dtype=np.float32),
            )
        )
        for partners, pairs in zip(_partners(moments, starts.shape[1]), unsafe, strict=True):
            self._penalties[:] = 0
            for pair in pairs:
                self._penalties[pair] = unsafe_price
            beam = self._moment(beam, partners)
        return beam

    def _moment(self, beam: Beam[_Routes], partners: Ints) -> Beam[_Routes]:
        beam.rows.waiting[:] = partners[0] != np.arange(partners.shape[1])
        patience = 4 + self._gaps[beam.rows.wire_of[0], beam.rows.wire_of[0, partners[0]]].sum()
        finished, scores = [], []
        steps, deadline = 0, np.inf
        while True:
            wire_of, _, waiting, last_partner, cost = beam.rows
            places = wire_of[:, partners]  # [candidate, round, qubit]: its partner's wire
            gaps = self._gaps[wire_of[:, None], places]
            row, qubit = np.nonzero(waiting & (gaps[:, 0] == 0))
            waiting[row, qubit] = False
            last_partner[row, wire_of[row, qubit]] = places[row, 0, qubit]
            gaps[:, 0] = gaps[:, 0] ** _CONVEXITY * waiting
            score = cost + gaps.sum(axis=2) @ _WEIGHTS / 2
            done = np.asarray(~waiting.any(axis=1))
            if done.any():
                finished.append(beam.take(done))
                scores.append(score[done])
                deadline = min(deadline, steps + _EXTRA_STEPS)
            if not (finished or len(beam)):
                raise NoSafeRouteError
            if done.all() or steps >= deadline:
                return self._pruned(Beam.joined(finished), np.concatenate(scores))
            steps += 1
            beam = self._step(beam, places, score, insist=steps > patience)

    def _step(
        self, beam: Beam[_Routes], places: Ints, score: Costs, *, insist: bool
    ) -> Beam[_Routes]:
        """Try every useful swap. To insist on one qubit alone makes sure that the moment ends."""
        _, qubit_on, waiting, last_partner, _ = beam.rows
        first, second = self._edges.T
        rows, edges = np.arange(len(beam))[:, None], np.arange(len(first))
        cheap = (last_partner[:, first] == second) & (last_partner[:, second] == first)
        prices = np.where(cheap, np.float32(1), np.float32(3)) * self._prices
        prices += self._penalties[qubit_on[:, first], qubit_on[:, second]] * ~cheap
        scores = score[:, None] + prices  # [candidate, edge], as are cheap and useful
        useful = cheap & waiting.any(axis=1, keepdims=True) & (not insist)
        for end, wires in enumerate((first, second)):
            qubits = qubit_on[:, wires]
            targets = places[rows, :, qubits]  # [candidate, edge, round]
            urgent = self._urgent_steps[end, edges, targets[..., 0]] * waiting[rows, qubits]
            scores += _WEIGHTS[0] * urgent
            scores += self._steps[end, edges[:, None], targets[..., 1:]] @ _WEIGHTS[1:]
            if insist:
                urgent *= qubits == waiting.argmax(axis=1)[:, None]
            useful |= urgent < 0
        beam, parents, moves = beam.expand(
            np.where(useful, scores, NEVER), _SHORTLIST * self._width
        )
        wire_of, qubit_on, _, last_partner, cost = beam.rows
        rows, swapped = np.arange(len(beam))[:, None], self._edges[moves]  # [candidate, end]
        arriving = qubit_on[rows, swapped[:, ::-1]]
        qubit_on[rows, swapped], wire_of[rows, arriving] = arriving, swapped
        last_partner[rows, swapped] = -1
        cost += prices[parents, moves]
        return self._pruned(beam, None)

    def _pruned(self, beam: Beam[_Routes], scores: Costs | None) -> Beam[_Routes]:
        return beam.prune(self._width, keys_of(beam.rows.wire_of, beam.rows.waiting), scores)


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
