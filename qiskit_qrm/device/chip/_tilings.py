"""Regions with a *tile* of connected qubits for each block, in which blocks that meet touch."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from typing import NamedTuple, TypeAlias

import numpy as np

from qiskit_qrm.beam import Costs
from qiskit_qrm.device.chip._calibration import Calibration, shortest_paths
from qiskit_qrm.device.chip._regions import Region, best_sets, connected_sizes, without_outliers
from qiskit_qrm.gf2 import Ints
from qiskit_qrm.support import report

# Measured on routed circuits: the gates that one takes for each step between two random qubits of
# a tile, and for each step between two tiles.
_WITHIN, _BETWEEN = 0.6, 2
# Overlapping tiles are much alike, so so many times more are ranked than are needed.
_SURPLUS = 8
_LEAST_DIFFERENCE = 2

_Tiles: TypeAlias = dict[int, list[int]]


class Demand(NamedTuple):
    """The qubits of each block, and its gates within itself and with each other, before routing."""

    sizes: tuple[int, ...]
    gates: tuple[tuple[int, ...], ...]

    @property
    def has_meetings(self) -> bool:
        """Whether there are gates between blocks."""
        return bool(np.triu(self.gates, 1).any())


@lru_cache(maxsize=32)
def best_tilings(device: Calibration, demand: Demand, count: int) -> list[Region]:
    """Return up to ``count`` regions, block after block, or none if no tiles are found that fit.

    Each block in turn takes the best tiles that the ones before it leave.
    """
    paths, order = shortest_paths(device.gates), _order(demand)
    width = min(count, -(-2 * count // len(order)))
    beam: list[tuple[float, _Tiles]] = [(0, {})]
    for done, block in enumerate(order):
        report("choosing qubits", done, len(order))
        grown = [
            (faults + more, tiles | {block: tile})
            for faults, tiles in beam
            for more, tile in _next_tiles(device, paths, demand, tiles, order[done:], width)
        ]
        beam = list(islice(_unlike(sorted(grown, key=lambda each: each[0])), width))
    return [_tiled(device, [tile for _, tile in sorted(tiles.items())]) for _, tiles in beam]


def given_tiling(device: Calibration, qubits: Sequence[int], sizes: Sequence[int]) -> list[Region]:
    """Return the region of these qubits, or none unless those of each block are connected."""
    tiles = [tile.tolist() for tile in np.split(np.array(qubits), np.cumsum(sizes)[:-1])]
    fits = all(len(connected_sizes(device.on(tile))) == 1 for tile in tiles)
    return [_tiled(device, tiles)] if fits else []


def _order(demand: Demand) -> list[int]:
    """Start with the busiest block, and go on with the one that most meets those before it."""
    gates, order = np.array(demand.gates), list[int]()
    while left := [block for block in range(len(gates)) if block not in order]:
        order.append(max(left, key=lambda block: (gates[block, order].sum(), gates[block].sum())))
    return order


def _next_tiles(
    device: Calibration,
    paths: Costs,
    demand: Demand,
    tiles: _Tiles,
    left: Sequence[int],
    count: int,
) -> Iterator[tuple[float, list[int]]]:
    """Yield tiles for the first of the blocks left, which leave room for the others."""
    block, *later = left
    size, gates = demand.sizes[block], demand.gates[block]
    free = np.setdiff1d(np.arange(len(paths)), [qubit for tile in tiles.values() for qubit in tile])
    partners = [other for other in tiles if gates[other]]
    pull = sum(_BETWEEN * gates[b] * paths[free][:, tiles[b]].mean(axis=1) / size for b in partners)
    # It must reach its partners through tiles: those placed since the last that met none before it.
    placed = list(tiles)
    first = max(
        (i for i, b in enumerate(placed) if not any(demand.gates[b][a] for a in placed[:i])),
        default=0,
    )
    links = [qubit for other in placed[first:] for qubit in tiles[other]]
    touching = np.isfinite(device.gates[np.ix_(free, links)]).any(axis=1)
    rest = device.on(free)
    largest = max((demand.sizes[other] for other in later), default=1)

    def fits(tile: Ints) -> bool:
        if partners and not touching[tile].any():
            return False
        others = np.setdiff1d(np.arange(len(free)), tile)
        room = connected_sizes(rest.on(others)) if later else np.zeros(0)
        return bool(room[room >= largest].sum() >= sum(demand.sizes[other] for other in later))

    pulled = replace(rest, readouts=rest.readouts + np.minimum(pull, 1))
    for faults, tile in best_sets(pulled, size, _WITHIN * gates[block], _SURPLUS * count, fits):
        yield faults, free[tile].tolist()


def _unlike(ranked: Sequence[tuple[float, _Tiles]]) -> Iterator[tuple[float, _Tiles]]:
    """Yield the tilings that differ in some qubits from each one yielded before."""
    earlier: list[set[tuple[int, int]]] = []
    for faults, tiles in ranked:
        own = {(block, qubit) for block, tile in tiles.items() for qubit in tile}
        if all(len(own - other) >= _LEAST_DIFFERENCE for other in earlier):
            earlier.append(own)
            yield faults, tiles


def _tiled(device: Calibration, tiles: Sequence[list[int]]) -> Region:
    qubits, start = [qubit for tile in tiles for qubit in tile], 0
    prices = device.on(qubits)
    for tile in tiles:
        own = slice(start, start := start + len(tile))
        prices.gates[own, own] = without_outliers(device.on(tile)).gates
    return Region(qubits, prices)
