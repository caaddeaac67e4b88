"""Steps in time: which run side by side, and which cancel."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from itertools import count
from typing import Protocol, TypeVar

import rustworkx

from qiskit_qrm.code._layer import Step


class _OnBlocks(Protocol):
    @property
    def blocks(self) -> tuple[int, ...]: ...


_AnyStep = TypeVar("_AnyStep", bound=_OnBlocks)


def moments(steps: Iterable[_AnyStep]) -> list[list[_AnyStep]]:
    """Group steps by the earliest time at which their blocks are free."""
    grouped: list[list[_AnyStep]] = []
    free: dict[int, int] = {}
    for step in steps:
        time = max([free.get(block, 0) for block in step.blocks])
        if time == len(grouped):
            grouped.append([])
        grouped[time].append(step)
        for block in step.blocks:
            free[block] = time + 1
    return grouped


def connected_blocks(links: Iterable[tuple[int, int]]) -> list[list[int]]:
    """Return, in order, the sets of blocks that links join. A block may be linked to itself."""
    edges = set(links)
    linked = {block for edge in edges for block in edge}
    graph = rustworkx.PyGraph()
    graph.extend_from_edge_list(list(edges))
    return sorted(sorted(part) for part in rustworkx.connected_components(graph) if part & linked)


class Lanes:
    """Steps in order, less each two H^n that meet on a block, and the depth of each block."""

    def __init__(self) -> None:
        self.steps: dict[int, Step] = {}
        self.depths: Counter[int] = Counter()
        self._closing_hadamards: dict[int, int] = {}
        self._numbers = count()

    def extend(self, steps: Iterable[Step]) -> None:
        """Append steps."""
        for step in steps:
            before = [self._closing_hadamards.pop(block, None) for block in step.blocks]
            if step.layer.kind == "H" and before[0] is not None:
                del self.steps[before[0]]
                self.depths[step.blocks[0]] -= 1
                continue
            self.steps[number := next(self._numbers)] = step
            if step.layer.kind == "H":
                self._closing_hadamards[step.blocks[0]] = number
            depth = 1 + max(self.depths[block] for block in step.blocks)
            for block in step.blocks:
                self.depths[block] = depth
