"""Blocks whose placements are searched together, since their qubits may be on each other's wires.

Each block has a *tile* of connected wires as its home, where its encoders, rotations and readout
run. A block at home is a cluster alone, so blocks that never meet are searched apart. Gates between
blocks join their clusters, which part again once swaps have brought every block home.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import rustworkx

from qiskit_qrm.beam import Beam, Costs, smallest
from qiskit_qrm.device.block._placements import Distances, Placements
from qiskit_qrm.device.block._writer import BlockWriter
from qiskit_qrm.device.routing import Pair, Router
from qiskit_qrm.gf2 import Ints

# What a path of the search writes, by the position of the part and the order within it.
Actions: TypeAlias = dict[tuple[int, int], Callable[[BlockWriter], None]]
# The rows of the smaller beam that are paired with every row of the larger.
_MOST_PAIRED = 256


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


def joined(first: Cluster, second: Cluster, pairs: Ints, meetings: Costs, count: int) -> Cluster:
    """Return one cluster, with the pairs of candidates on which some qubits are nearest.

    Args:
        first: A cluster.
        second: Another.
        pairs: Indexed [pair, 2]: a qubit of the first and one of the second, by position in those.
        meetings: The price of a gate, indexed [wire of the first, wire of the second].
        count: The number of candidates to keep.
    """
    if len(first.beam) > len(second.beam):
        return joined(second, first, pairs[:, ::-1], meetings.T, count)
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


def way_home(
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
