"""Stages: runs of gates that all commute, and the many ways to make each.

A way is a *graph*: a symmetric matrix of its two-qubit gates, whose qubits count through the
stage's blocks. A run of diagonal layers has all those that ``DiagonalRun`` allows.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from qiskit_qrm.beam import NEVER, Costs, keys_of, smallest
from qiskit_qrm.device.block._placements import Distances, Placements, way_costs
from qiskit_qrm.device.routing import Placed
from qiskit_qrm.gf2 import Bits, Ints
from qiskit_qrm.synthesis.diagonal import DiagonalRun
from qiskit_qrm.synthesis.gadgets import PairLayer

_TRIALS = 2
_ROUNDS = 2


class RunStage(NamedTuple):
    """A run of folds on one block, or of CZ layers between two."""

    blocks: tuple[int, ...]
    run: DiagonalRun

    @property
    def sparsest(self) -> Bits:
        """A graph with few gates."""
        return np.asarray(self._graphs(self.run.sparsest[None])[0])

    def ways(self, prices: Costs) -> Bits:
        """Return graphs, among them cheap ones for each matrix [qubit, qubit] of prices."""
        size = len(self.run.sparsest)
        found = self.run.cheapest(prices[:, :size, -size:].astype(float), _TRIALS)
        return self._graphs(np.concatenate([self.run.sparsest[None], found]))

    def gates(self, graph: Bits) -> Iterator[Placed]:
        """Yield the gates of one way, those on one qubit first."""
        size = len(self.run.sparsest)
        for name, qubits in self.run.gates(graph[:size, -size:]):
            yield from (Placed.gate(name, row) for row in qubits.tolist())

    def _graphs(self, solutions: Bits) -> Bits:
        if len(self.blocks) == 1:
            return solutions
        blank = np.zeros_like(solutions)
        return np.block([[blank, solutions], [solutions.swapaxes(1, 2), blank]])


class PairStage(NamedTuple):
    """A CCZ as one layer of ``rzz`` gates, which there is one way to make."""

    blocks: tuple[int, ...]
    size: int
    layer: PairLayer

    @property
    def sparsest(self) -> Bits:
        """Its graph."""
        graph = np.zeros((self.size, self.size), dtype=np.uint8)
        graph[tuple(self.layer.pairs.T)] = 1
        return graph | graph.T

    def ways(self, prices: Costs) -> Bits:
        """Return its graph, whatever the prices."""
        return self.sparsest[None]

    def gates(self, graph: Bits) -> Iterator[Placed]:
        """Yield its gates."""
        for pair, angle in zip(self.layer.pairs.tolist(), self.layer.angles.tolist(), strict=True):
            yield Placed.gate("rzz", pair, angle)


Stage: TypeAlias = RunStage | PairStage


def ways_for(
    stage: Stage, qubits: Ints, rows: Placements, distances: Distances, count: int
) -> Bits:
    """Return graphs on the qubits of a beam, of which the stage has these.

    The cheapest ways are sought for so many placements: first for some of the best, and then for
    those on which the ways found so far do best.
    """
    graphs = np.zeros((0, *distances.meetings.shape), dtype=np.uint8)
    costs, solved = rows.cost.copy(), np.zeros(len(rows.cost), dtype=bool)
    for done in range(_ROUNDS):
        if done:
            costs = np.where(solved, NEVER, way_costs(rows, graphs, distances).min(axis=1))
        best = smallest(costs, -(-count // _ROUNDS))
        if not len(best):
            break
        solved[best] = True
        wire_of = np.argsort(rows.qubit_on[best], axis=1)[:, qubits]
        own = stage.ways(distances.meetings[wire_of[:, :, None], wire_of[:, None]])
        found = np.zeros((len(own), *graphs.shape[1:]), dtype=np.uint8)
        found[:, qubits[:, None], qubits] = own
        graphs = np.concatenate([graphs, found])
    return graphs[np.unique(keys_of(graphs), return_index=True)[1]]
