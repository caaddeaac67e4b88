"""The best layers for each of the 720 Cliffords of QRM(2), by Dijkstra's algorithm."""

from __future__ import annotations

import heapq
from functools import cache
from itertools import count

from qiskit_qrm import gf2
from qiskit_qrm.code import Layer, Step, logical_matrix
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.synthesis.diagonal import SearchSettings, all_involutions


def optimal_qrm2_steps(matrix: Bits, free_swaps: bool) -> list[Step]:
    """Return the best layers for any Clifford of QRM(2)."""
    return list(_qrm2_table(free_swaps)[matrix.tobytes()])


@cache
def _qrm2_table(free_swaps: bool) -> dict[bytes, tuple[Step, ...]]:
    layers = [Layer(kind, fold) for kind in ("U_P", "U_S") for fold in all_involutions(2)]
    steps = [Step(layer) for layer in (Layer.hadamard(2), *layers)]
    actions = [logical_matrix(step.layer) for step in steps]
    prices = [SearchSettings(free_swaps=free_swaps).cost([step]) for step in steps]
    table: dict[bytes, tuple[Step, ...]] = {}
    arrival = count()
    queue: list[tuple[int, int, int, Bits, tuple[Step, ...]]] = [(0, 0, -1, gf2.identity(4), ())]
    while queue:
        depth, gates, _, matrix, path = heapq.heappop(queue)
        if table.setdefault(matrix.tobytes(), path) is path:
            for step, action, price in zip(steps, actions, prices, strict=True):
                cost = depth + price[0], gates + price[1], next(arrival)
                heapq.heappush(queue, (*cost, gf2.matmul(matrix, action), (*path, step)))
    return table
