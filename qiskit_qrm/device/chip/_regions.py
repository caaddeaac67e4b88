"""Connected sets of a device's working qubits, on which a circuit meets the fewest faults."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np
import rustworkx

from qiskit_qrm.device.chip._calibration import Calibration, shortest_paths
from qiskit_qrm.gf2 import Ints
from qiskit_qrm.support import RefusedError

_GROWTHS = 800
_FARTHEST_PULL = 6
# The additions that one round of pricing regions may take; each region takes its size cubed.
_PRICING_WORK = 30_000_000
_POLISHED = 12
# Measured on routed circuits: a qubit waits about this long for each gate that it takes part in.
_WAITS_A_GATE = 1.6
# A coupling this many times worse than the typical one is left out, if the others can do without.
_OUTLIER = 5


class Region(NamedTuple):
    """Qubits of a device, and the prices of the couplings to use between them."""

    qubits: list[int]
    prices: Calibration


@lru_cache(maxsize=32)
def best_regions(device: Calibration, size: int, gates: float, count: int) -> list[Region]:
    """Return up to ``count`` regions for a circuit with so many gates, the best first."""
    if (most := connected_sizes(device).max()) < size:
        raise RefusedError(
            f"the encoded circuit needs {size} connected qubits, and without its dead qubits and "
            f"couplings the backend has at most {most}"
        )
    found = best_sets(device, size, gates, count, lambda _: True)
    return [Region(qubits, without_outliers(device.on(qubits))) for _, qubits in found]


def best_sets(
    device: Calibration, size: int, gates: float, count: int, fits: Callable[[Ints], bool]
) -> list[tuple[float, list[int]]]:
    """Return the expected faults and the qubits of the best connected sets that fit."""
    most = max(_PRICING_WORK // size**3, count)
    tried, best = _grow(device, size, gates), np.empty((0, size), dtype=np.int64)
    while len(tried):
        ranked = zip(*_ranked(device, tried[:most], gates), strict=True)
        if not (
            kept := list(islice((each for each in ranked if fits(each[1])), max(count, _POLISHED)))
        ):
            break
        regions = np.array([region for _, region in kept])
        if np.array_equal(best, best := regions[:count]):
            return [(faults, region.tolist()) for faults, region in kept[:count]]
        tried = np.vstack([best, *(_neighbours(device, region) for region in regions[:_POLISHED])])
    return []


def connected_sizes(device: Calibration) -> Ints:
    """Return the number of qubits in each connected part."""
    graph = rustworkx.PyGraph.from_adjacency_matrix(np.isfinite(device.gates).astype(float))
    return np.array([len(part) for part in rustworkx.connected_components(graph)])


def given_region(device: Calibration, qubits: Sequence[int]) -> Region:
    """Return the region of the user's choice, unless dead parts would have to be used."""
    if not np.isfinite(shortest_paths(device.on(qubits).gates)).all():
        raise RefusedError(
            "the qubits of initial_layout must be connected on the backend, without its dead "
            "qubits and couplings"
        )
    return Region(list(qubits), without_outliers(device.on(qubits)))


def without_outliers(prices: Calibration) -> Calibration:
    """Leave out the couplings that are far worse than a way round them."""
    outliers = np.triu(np.isfinite(prices.gates) & (prices.gates > _OUTLIER * prices.typical_gate))
    for a, b in sorted(np.argwhere(outliers).tolist(), key=lambda pair: -prices.gates[tuple(pair)]):
        without = prices.gates.copy()
        without[a, b] = without[b, a] = np.inf
        if shortest_paths(without)[a, b] < prices.gates[a, b]:
            prices = replace(prices, gates=without)
    return prices


def _ranked(device: Calibration, regions: Ints, gates: float) -> tuple[list[float], Ints]:
    """Return the expected faults and the regions, in that order.

    Each gate is taken to cost the path between two random qubits.
    """
    regions = np.unique(np.sort(regions, axis=1), axis=0)
    prices = device.gates + _WAITS_A_GATE * (device.waits + device.waits[:, None])
    size, blocks = regions.shape[1], prices[regions[:, :, None], regions[:, None]]
    path = shortest_paths(blocks).sum(axis=(1, 2), dtype=float) / (size * (size - 1))
    connected = np.isfinite(path)
    regions = regions[connected]
    faults = gates * path[connected] + device.readouts[regions].sum(axis=1)
    order = np.argsort(faults, kind="stable")
    return faults[order].tolist(), regions[order]


def _neighbours(device: Calibration, region: Ints) -> Ints:
    """Return the regions with one qubit exchanged for one that is coupled to the region."""
    outside = np.setdiff1d(np.flatnonzero(np.isfinite(device.gates[region]).any(axis=0)), region)
    changed = np.where(np.eye(len(region), dtype=bool), outside[:, None, None], region)
    return changed.reshape(-1, len(region))


def _grow(device: Calibration, size: int, gates: float) -> Ints:
    """Add the cheapest neighbour, again and again; return the regions, roughly the best first.

    A pull towards a second qubit lets a region close a ring, which it would never find step by
    step.
    """
    coupled = np.isfinite(device.gates)
    graph = rustworkx.PyGraph.from_adjacency_matrix(np.where(coupled, device.gates, 0))
    hops = rustworkx.distance_matrix(graph, null_value=np.inf)
    distances = rustworkx.floyd_warshall_numpy(graph, weight_fn=float)
    reachable = np.isfinite(hops).sum(axis=1)
    seeds = np.argwhere((hops <= _FARTHEST_PULL) & (reachable >= size)[:, None])
    starts, pulls = np.random.default_rng(0).permutation(seeds)[:_GROWTHS].T
    rows = np.arange(len(starts))
    # In the units of the totals: one of them adds 2 * gates / size**2 faults.
    own = device.readouts * size**2 / (2 * max(gates, 1)) + device.waits * size * 2 * _WAITS_A_GATE
    totals = distances[starts] + distances[pulls] * (size / 4 * (rows % 4))[:, None].clip(0.01)
    inside, beside = hops[starts] == 0, coupled[starts]
    for _ in range(size - 1):
        added = np.where(beside & ~inside, totals + own, np.inf).argmin(axis=1)
        inside[rows, added] = True
        beside |= coupled[added]
        totals += distances[added]
    inside = np.unique(inside, axis=0)
    spread = (inside @ np.nan_to_num(distances, posinf=0) / 2 + own) * inside
    order = np.argsort(spread.sum(axis=1), kind="stable")
    return np.asarray(np.nonzero(inside[order])[1].reshape(-1, size))
