"""Stages: runs of gates that all commute, and the many ways to make each.

A way is a *graph*: a symmetric matrix of its two-qubit gates, whose qubits count through the
stage's blocks. A run of diagonal layers has all those that ``DiagonalRun`` allows.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from qiskit_qrm.beam import Costs, keys_of
from qiskit_qrm.device.routing import Placed
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.synthesis.diagonal import DiagonalRun
from qiskit_qrm.synthesis.gadgets import PairLayer

_TRIALS = 2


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
        found = np.concatenate([self.run.sparsest[None], found])
        return self._graphs(found[np.unique(keys_of(found), return_index=True)[1]])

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
