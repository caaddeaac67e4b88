"""A run of diagonal layers as any circuit of CZ and S gates with the same action on the code space.

Problem: on one block, a run multiplies the basis state v by i^(v A v), where A [n, n] is the sum of
its layers' permutation matrices, negated for inverses. Between two blocks it multiplies u, v by
(-1)^(u A v). The code space has only the v in RM(m/2, m), the span of the rows of G [K, n] with
K = (n + k) / 2. So a *solution*, any bit matrix B with G B G^T = G A G^T, symmetric on one block,
does the same up to Z gates. It has CZ where it joins two qubits, and S on its diagonal.

Method: one solution is A itself, in which repeated gates cancel. Another is the logical matrix
spread over the supports of the logical Z operators. For m up to 6 the sparser of the two starts a
search by ordered-statistics decoding, with K (K + 1) / 2 equations on one block and K^2 on two.

Faults: the gates only add Z to an error that has an X. So one fault ends with an X part of weight
1 or 2, or else as a Z error of that weight, and has a syndrome if the distance is above 2. QRM(2)
therefore keeps its layers.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import rustworkx

from qiskit_qrm import gf2
from qiskit_qrm.code import Gates, Layer, Step, cube, layer_gates
from qiskit_qrm.gf2 import Bits, Floats, Ints

_PHASES = ("s", "z", "sdg")
# For each m: the trials, and the share of all pairs below which they find nothing sparser.
_SEARCHES = {4: (24, 0.04), 6: (1, 0.14)}


@dataclass(frozen=True)
class DiagonalRun:
    """Layers ``U_P`` and ``U_P_dg`` on one block, or layers ``CZ`` between two."""

    layers: tuple[Layer, ...]

    @property
    def sparsest(self) -> Bits:
        """The solution with the fewest CZ gates that is found. Treat it as read-only."""
        return _sparsest(self)

    @property
    def null_space(self) -> Bits:
        """A basis [vector, n, n] of the differences between solutions, for m up to 6."""
        equations, places = _system(self._m, self._between)
        return gf2.kernel(equations.T)[:, places]

    def cheapest(self, prices: Floats, trials: int = 16, start: Bits | None = None) -> Bits:
        """Return the solutions of least price that are found, for m up to 6.

        Args:
            prices: The positive price of a CZ on each pair of qubits, [n, n] or a stack of those.
            trials: The width of the search for each matrix of prices.
            start: A solution to improve on, or one for each matrix; by default ``sparsest``.
        """
        equations, places = _system(self._m, self._between)
        entries = np.unique(places, return_index=True)[1]
        starts = np.broadcast_to(self.sparsest if start is None else start, prices.shape)
        starts = starts.reshape(-1, places.size)[:, entries]
        flat = (prices * self._pairs).reshape(-1, places.size)[:, entries]
        return gf2.cheap_solutions(equations, starts, flat, trials)[:, places].reshape(prices.shape)

    def quarter_turns(self, solution: Bits) -> Ints:
        """Return the power of S on each qubit that makes a solution exact, signs included."""
        if self._between:
            return np.zeros(2 * len(solution), dtype=np.int64)
        words, odd = _code_words(self._m), solution.diagonal().astype(np.int64)
        # The two phases differ by a sign that is linear in v, so the rows of G decide it.
        missing = (words @ ((self._form - solution) % 4).astype(np.float32) * words).sum(axis=1)
        # A Z costs no gate where there is an S already.
        order = np.argsort(-odd, kind="stable")
        flips, _ = gf2.solve(words.T[order], (missing % 4 // 2).astype(np.uint8))
        assert flips is not None
        return odd + 2 * flips[np.argsort(order)].astype(np.int64)

    def gates(self, solution: Bits) -> list[Gates]:
        """Return a solution's phases, and then its CZ gates in few rounds of disjoint ones."""
        turns = self.quarter_turns(solution)
        pairs = np.argwhere(solution & self._pairs)
        pairs[:, 1] += len(turns) - len(solution)
        graph = rustworkx.PyGraph()
        graph.extend_from_edge_list(list(map(tuple, pairs.tolist())))
        rounds = rustworkx.graph_misra_gries_edge_color(graph)
        groups = [Gates(name, np.argwhere(turns == i)) for i, name in enumerate(_PHASES, 1)]
        groups.append(Gates("cz", pairs[sorted(rounds, key=lambda pair: (rounds[pair], pair))]))
        return [gates for gates in groups if len(gates.qubits)]

    @property
    def _m(self) -> int:
        return self.layers[0].m

    @property
    def _between(self) -> bool:
        return self.layers[0].kind == "CZ"

    @property
    def _pairs(self) -> Bits:
        """The entries of a solution that stand for a CZ each."""
        ones = np.ones((1 << self._m,) * 2, dtype=np.uint8)
        return ones if self._between else np.triu(ones, 1)

    @property
    def _form(self) -> Ints:
        form = np.zeros((1 << self._m,) * 2, dtype=np.int64)
        for layer in self.layers:
            sign = -1 if layer.kind == "U_P_dg" else 1
            form[np.arange(len(form)), layer.automorphism.permutation] += sign
        return form


class GateStep(NamedTuple):
    """Layers on one block or two, and gates, counting through those blocks, that stand for them."""

    layers: tuple[Layer, ...]
    blocks: tuple[int, ...]
    gates: tuple[Gates, ...]


def gate_steps(steps: Iterable[Step], *, sparse_runs: bool) -> list[GateStep]:
    """Return each step with its gates. With ``sparse_runs``, a diagonal run is one step, written
    with fewer CZ gates, wherever such a circuit is found.
    """
    if not sparse_runs:
        return [GateStep((layer,), blocks, layer_gates(layer)) for layer, blocks in steps]
    groups: list[tuple[list[Layer], tuple[int, ...]]] = []
    # A run is known by its blocks, and by how many other layers each of them has had before it.
    runs: dict[tuple[tuple[int, int], ...], list[Layer]] = {}
    others: Counter[int] = Counter()
    for layer, blocks in steps:
        if _may_join(layer):
            key = tuple((block, others[block]) for block in blocks)
            if key not in runs:
                groups.append((runs.setdefault(key, []), blocks))
            runs[key].append(layer)
        else:
            groups.append(([layer], blocks))
            others.update(blocks)
    written: list[GateStep] = []
    for layers, blocks in groups:
        gates = _fewer_gates(tuple(layers)) if _may_join(layers[0]) else None
        if gates is not None:
            written.append(GateStep(tuple(layers), blocks, gates))
        else:
            written += (GateStep((layer,), blocks, layer_gates(layer)) for layer in layers)
    return written


def _may_join(layer: Layer) -> bool:
    return layer.kind in ("U_P", "U_P_dg", "CZ") and layer.m > 2


@lru_cache(maxsize=1024)
def _fewer_gates(layers: tuple[Layer, ...]) -> tuple[Gates, ...] | None:
    run = DiagonalRun(layers)
    if np.count_nonzero(run.sparsest & run._pairs) < sum(each.two_qubit_gates for each in layers):
        return tuple(run.gates(run.sparsest))
    return None


@lru_cache(maxsize=256)
def _sparsest(run: DiagonalRun) -> Bits:
    tables, cancelled = cube(run._m), (run._form & 1).astype(np.uint8)
    projector = gf2.matmul(tables.logical_z.T, tables.logical_x)
    spread = gf2.matmul(gf2.matmul(projector, cancelled), projector.T)
    best = min(cancelled, spread, key=lambda solution: np.count_nonzero(solution & run._pairs))
    trials, floor = _SEARCHES.get(run._m, (0, 1))
    if np.count_nonzero(best & run._pairs) > floor * np.count_nonzero(run._pairs):
        return run.cheapest(np.ones(best.shape), trials, best)
    return best


def _code_words(m: int) -> Bits:
    """Return G."""
    return np.vstack([cube(m).vectors(cube(m).stabilizer_masks), cube(m).logical_x])


@cache
def _system(m: int, between: bool) -> tuple[Bits, Ints]:
    """Return the equations [equation, unknown], and the unknown at each entry of a solution."""
    words, n = _code_words(m), 1 << m
    products = words[:, None, :, None] & words[:, None]  # [row of G, row of G, qubit, qubit]
    if between:
        return products.reshape(-1, n * n), np.arange(n * n).reshape(n, n)
    products = products[gf2.triangle(len(words), 0)]
    equations = gf2.upper_triangle(products ^ np.tril(products, -1).swapaxes(1, 2))
    return equations, gf2.symmetric(np.arange(equations.shape[1]), n)
