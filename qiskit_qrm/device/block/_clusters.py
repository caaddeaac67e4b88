"""Blocks whose placements are searched together, since their qubits may be on each other's wires.

Each block has a *tile* of connected wires as its home, where its encoders, rotations and readout
run. A block at home is a cluster alone, so blocks that never meet are searched apart. Gates between
blocks join their clusters, which part again once swaps have brought every block home.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TypeAlias

import numpy as np
import rustworkx

from qiskit_qrm.beam import Beam, Costs, Indices, smallest
from qiskit_qrm.device.block._placements import SWAP_GATES, Distances, Placements, distances_of
from qiskit_qrm.device.block._writer import BlockWriter
from qiskit_qrm.device.chip import Calibration
from qiskit_qrm.device.routing import Pair, Placed, Router, Routing
from qiskit_qrm.gf2 import Ints
from qiskit_qrm.protection.light import Couplings

# What a path of the search writes, by the position of the part and the order within it.
Actions: TypeAlias = dict[tuple[int, int], Callable[[BlockWriter], None]]
# The rows of the smaller beam that are paired with every row of the larger.
_MOST_PAIRED = 256
# One in so many candidates goes on in the general router.
_ROUTER_SHARE = 32
_NARROWEST = 16
_WAYS_HOME = 6


@dataclass
class Cluster:
    """Some blocks, and a beam of their placements.

    Attributes:
        wires: The region's wires of their tiles, which are also the numbers of their qubits. The
            beam counts both by position in this array.
        origin: The actions that led to each first row of the beam.
        passed: For each stage or regrouping since, its actions given the way and the swaps.
    """

    blocks: tuple[int, ...]
    wires: Ints
    beam: Beam[Placements]
    origin: Callable[[int], Actions] = lambda _: {}
    passed: list[Callable[[int, list[int]], Actions]] = field(default_factory=list)

    def actions(self, row: int) -> Actions:
        """Return the actions that lead to a candidate."""
        first, moves = self.beam.path(row)
        actions, marks = self.origin(first), [at for at, move in enumerate(moves) if move < 0]
        for part, start, end in zip(self.passed, marks, [*marks[1:], None], strict=False):
            actions |= part(~moves[start], moves[start + 1 : end])
        return actions

    def positions(self, wires: Ints) -> Ints:
        """Return the beam's numbers for some of the region's wires or qubits."""
        order = np.argsort(self.wires)
        return np.asarray(order[np.searchsorted(self.wires, wires, sorter=order)])


class Clusters:
    """The cluster of each block on a region.

    Attributes:
        actions: What is settled.
        spent: What that has cost.
        unit: The probability of a fault that a cost of 1 stands for.
    """

    def __init__(self, prices: Calibration, tiles: Sequence[Ints], width: int, seed: int) -> None:
        self.actions: Actions = {}
        self.spent, self.unit = 0.0, prices.typical_gate
        self._prices, self._waits = prices.gates / self.unit, prices.waits / self.unit
        self._tiles, self._width, self._seed = tiles, width, seed
        self._tile_of = np.repeat(np.arange(len(tiles)), list(map(len, tiles)))
        self._clusters: dict[int, Cluster] = {}

    def of(self, block: int) -> Cluster:
        """Return a block's cluster."""
        return self._clusters[block]

    @property
    def cost(self) -> float:
        """That of the best candidates."""
        return self.spent + sum(float(each.beam.rows.cost.min()) for each in self.distinct())

    def best_actions(self) -> Actions:
        """Return all that the best candidates write."""
        actions = dict(self.actions)
        for cluster in self.distinct():
            actions |= cluster.actions(int(cluster.beam.rows.cost.argmin()))
        return actions

    def new_writer(self) -> BlockWriter:
        """Return a writer for this region."""
        return BlockWriter(self._prices.astype(np.float32))

    def join(self, blocks: Sequence[int], pairs: Ints) -> Cluster:
        """Return one cluster of these blocks and those between, for gates on pairs of qubits."""
        touching = np.zeros((len(self._tiles),) * 2)
        touching[tuple(self._tile_of[np.array(np.nonzero(np.isfinite(self._prices)))])] = 1
        graph = rustworkx.PyGraph.from_adjacency_matrix(touching)
        for start, end in pairwise(blocks):
            for block in rustworkx.dijkstra_shortest_paths(graph, start, end)[end]:
                first, second = self._clusters[start], self._clusters[block]
                if first is second:
                    continue
                couplings = self.couplings(np.concatenate([first.wires, second.wires]))
                meetings = distances_of(couplings, between_blocks=True).meetings
                both = np.vstack([pairs, pairs[:, ::-1]])
                across = both[np.isin(both[:, 0], first.wires) & np.isin(both[:, 1], second.wires)]
                own = np.column_stack(
                    [first.positions(across[:, 0]), second.positions(across[:, 1])]
                )
                size, count = len(first.wires), self._width
                self._adopt(_joined(first, second, own, meetings[:size, size:], count))
        return self._clusters[blocks[0]]

    def home(self, at: int, block: int) -> Cluster:
        """Return a block's cluster, once it is alone on its tile."""
        cluster = self._clusters[block]
        if len(cluster.blocks) == 1:
            return cluster
        (qubit_on, _, costs), tile_of = cluster.beam.rows, self._tile_of[cluster.wires]
        distances = distances_of(self.couplings(cluster.wires))
        ways = []
        for row in smallest(costs, _WAYS_HOME).tolist():
            swaps = _way_home(tile_of, qubit_on[row], distances, self.router(cluster))
            price = SWAP_GATES * sum(float(distances.couplings.prices[pair]) for pair in swaps)
            ways.append((costs[row] + price, row, price, swaps))
        _, row, price, swaps = min(ways)
        self.settle(cluster, row)
        self.spent += price
        self.actions[at, 0] = swapping(cluster.wires, swaps)
        qubits = cluster.wires[qubit_on[row]]
        for a, b in swaps:
            qubits[[a, b]] = qubits[[b, a]]
        for own in cluster.blocks:
            self.begin(own, (qubits[tile_of == own] - self._tiles[own][0])[None])
        return self._clusters[block]

    def begin(
        self,
        block: int,
        qubit_on: Ints | Indices,
        cost: float = 0,
        origin: Callable[[int], Actions] = lambda _: {},
    ) -> None:
        """Start a block's beam afresh on its tile; ``origin`` has each row's actions."""
        self._adopt(Cluster((block,), self._tiles[block], _fresh(qubit_on, cost), origin))

    def settle(self, cluster: Cluster, row: int) -> None:
        """Commit to a candidate, of a cluster that is about to be replaced."""
        self.actions |= cluster.actions(row)
        self.spent += float(cluster.beam.rows.cost[row])

    def distinct(self) -> list[Cluster]:
        """Return each cluster once."""
        return [each for block, each in self._clusters.items() if block == each.blocks[0]]

    def qubits(self, blocks: Iterable[int]) -> Ints:
        """Return the qubits of some blocks, which are also the wires of their tiles."""
        return np.concatenate([self._tiles[block] for block in blocks])

    def couplings(self, wires: Ints) -> Couplings:
        """Return those of some wires."""
        return Couplings.of(self._prices[np.ix_(wires, wires)], self._waits[wires])

    def width(self, cluster: Cluster) -> int:
        """Return that of a cluster's beam, whose steps cost more the more wires it has."""
        return max(self._width // len(cluster.blocks) ** 2, _NARROWEST)

    def router(self, cluster: Cluster, breadth: int = 1) -> Router:
        """Return the general router on a cluster's wires."""
        width = breadth * max(self._width // _ROUTER_SHARE, _NARROWEST)
        return Router(self.couplings(cluster.wires).prices, width, self._seed)

    def follow(self, at: int, cluster: Cluster, row: int, routing: Routing) -> None:
        """Commit to a candidate, and go on from where the general router has taken it."""
        self.settle(cluster, row)
        gates = (each for each in routing.operations if each.two_qubit_gates)
        prices = self.couplings(cluster.wires).prices
        self.spent += sum(each.two_qubit_gates * float(prices[tuple(each.wires)]) for each in gates)
        self.actions[at, 1] = lambda writer: writer.write_wires(cluster.wires, routing.operations)
        self._adopt(
            Cluster(cluster.blocks, cluster.wires, _fresh(np.argsort(routing.end)[None], 0))
        )

    def _adopt(self, cluster: Cluster) -> None:
        self._clusters.update(dict.fromkeys(cluster.blocks, cluster))


def swapping(wires: Ints, swaps: Iterable[Sequence[int]]) -> Callable[[BlockWriter], None]:
    """Return the action of some swaps, which count through these wires."""
    return lambda writer: writer.write_wires(wires, (Placed.gate("swap", pair) for pair in swaps))


def _fresh(qubit_on: Ints | Indices, cost: float) -> Beam[Placements]:
    clocks, costs = np.zeros(qubit_on.shape, np.float32), np.full(len(qubit_on), cost, np.float32)
    return Beam.of(Placements(qubit_on.astype(np.int16), clocks, costs))


def _joined(first: Cluster, second: Cluster, pairs: Ints, meetings: Costs, count: int) -> Cluster:
    """Return one cluster, with the pairs of candidates on which some qubits are nearest.

    Args:
        first: A cluster.
        second: Another.
        pairs: Indexed [pair, 2]: a qubit of the first and one of the second, by position in those.
        meetings: The price of a gate, indexed [wire of the first, wire of the second].
        count: The number of candidates to keep.
    """
    if len(first.beam) > len(second.beam):
        return _joined(second, first, pairs[:, ::-1], meetings.T, count)
    few = smallest(first.beam.rows.cost, _MOST_PAIRED)
    left, right = first.beam.take(few).rows, second.beam.rows
    from_left = meetings[np.argsort(left.qubit_on, axis=1)[:, pairs[:, 0]]]  # [row, pair, wire]
    is_right = right.qubit_on[:, None] == pairs[:, 1, None]
    totals = from_left.reshape(len(few), -1) @ is_right.reshape(len(right.cost), -1).T.astype("f")
    totals += left.cost[:, None] + right.cost
    rows, others = np.divmod(smallest(totals.ravel(), count), totals.shape[1])
    placements = Placements(
        np.hstack([left.qubit_on[rows], right.qubit_on[others] + np.int16(len(first.wires))]),
        np.hstack([left.clocks[rows], right.clocks[others]]),
        left.cost[rows] + right.cost[others],
    )
    return Cluster(
        first.blocks + second.blocks,
        np.concatenate([first.wires, second.wires]),
        Beam.of(placements),
        lambda row: first.actions(int(few[rows[row]])) | second.actions(int(others[row])),
    )


def _way_home(
    tile_of: Ints, qubit_on: Sequence[int], distances: Distances, router: Router
) -> list[Pair]:
    """Return swaps that bring each qubit to some wire of its tile.

    Qubits are matched with wires so that the squares of their distances add up to the least, which
    keeps those that go the same way in order. Those of one block then need not pass each other.
    """
    homes, destinations = tile_of[qubit_on], {}
    for tile in np.unique(tile_of):
        starts, ends = np.flatnonzero(homes == tile), np.flatnonzero(tile_of == tile)
        squares = distances.hops[np.ix_(starts, ends)].astype(int) ** 2
        graph = rustworkx.PyGraph()
        graph.extend_from_weighted_edge_list(
            [(a, len(starts) + b, int(squares.max() - d)) for (a, b), d in np.ndenumerate(squares)]
        )
        for pair in sorted(map(sorted, rustworkx.max_weight_matching(graph, True, int))):
            destinations[int(starts[pair[0]])] = int(ends[pair[1] - len(starts)])
    swaps = []
    for a, b in router.swaps_to(destinations):
        if homes[a] != homes[b]:
            swaps.append((a, b))
            homes[[a, b]] = homes[[b, a]]
    return swaps
