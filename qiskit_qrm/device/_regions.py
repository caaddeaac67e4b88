"""Compact sets of a device's qubits, on which routing has the least to do."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from qiskit.transpiler import CouplingMap, Target

from qiskit_qrm.gf2 import Ints
from qiskit_qrm.support import RefusedError

_BROKEN_ERROR = 0.5
_GROWTHS = 800
_FARTHEST_PULL = 6


def compact_regions(
    coupling: CouplingMap, target: Target | None, size: int, count: int
) -> list[list[int]]:
    """Return up to ``count`` connected sets of different shapes, the most compact first."""
    edges = set(coupling.get_edges())
    broken = set() if target is None else _broken_edges(target)
    for usable in edges - broken, edges:
        device = _both_ways(usable, coupling.size())
        by_spread: dict[float, list[int]] = {}
        for region in _grow(np.array(device.distance_matrix), size):
            by_spread.setdefault(region_coupling(device, region).distance_matrix.sum(), region)
        if by_spread:
            return [by_spread[spread] for spread in sorted(by_spread)[:count]]
    raise RefusedError(f"the encoded circuit needs {size} connected qubits; the backend lacks them")


def region_coupling(coupling: CouplingMap, region: Sequence[int]) -> CouplingMap:
    """Return the couplings within a region, whose qubits are numbered from 0."""
    local = {qubit: index for index, qubit in enumerate(region)}
    edges = ((local[a], local[b]) for a, b in coupling.get_edges() if a in local and b in local)
    return _both_ways(edges, len(region))


def _both_ways(edges: Iterable[tuple[int, int]], size: int) -> CouplingMap:
    coupling = CouplingMap()
    for qubit in range(size):
        coupling.add_physical_qubit(qubit)
    for edge in sorted({pair for a, b in edges for pair in ((a, b), (b, a))}):
        coupling.add_edge(*edge)
    return coupling


def _broken_edges(target: Target) -> set[tuple[int, int]]:
    return {
        qubits
        for name in target.operation_names
        for qubits, properties in target[name].items()
        if qubits and len(qubits) == 2 and properties and (properties.error or 0) > _BROKEN_ERROR
    }


def _grow(distances: Ints, size: int) -> list[list[int]]:
    """Add the most central neighbour, again and again. A pull towards a second qubit lets a
    region close a ring, which it would never find step by step.
    """
    large_enough = np.isfinite(distances).sum(axis=1) >= size
    seeds = np.argwhere((distances <= _FARTHEST_PULL) & large_enough[:, None])
    starts, pulls = np.random.default_rng(0).permutation(seeds)[:_GROWTHS].T
    rows = np.arange(len(starts))
    totals = distances[starts] + distances[pulls] * (size / 4 * (rows % 4))[:, None].clip(0.01)
    inside, beside = distances[starts] == 0, distances[starts] == 1
    for _ in range(size - 1):
        added = np.where(beside & ~inside, totals, np.inf).argmin(axis=1)
        inside[rows, added] = True
        beside |= distances[added] == 1
        totals += distances[added]
    return [np.flatnonzero(region).tolist() for region in np.unique(inside, axis=0)]


def coupling_of(target: Target | None) -> CouplingMap | None:
    """Return a target's couplings, or None if all its qubits are connected."""
    return None if target is None else target.build_coupling_map()
