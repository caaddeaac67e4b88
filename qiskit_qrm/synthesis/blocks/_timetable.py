"""Putting the segments of each phase in an order that keeps many blocks busy."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qiskit_qrm.code import cube
from qiskit_qrm.lowering import Primitive
from qiskit_qrm.synthesis.blocks._segments import Local, Phase, Segment
from qiskit_qrm.synthesis.diagonal import dense_depth, likely_cross_depth


class Timetable(NamedTuple):
    """Segments in order, and an estimate of their depth."""

    depth: float
    segments: list[Segment]


def timetable(phases: Sequence[Phase], m: int, *, from_zero: bool = False) -> Timetable:
    """Order the segments; ``from_zero`` says that every block starts in logical zero."""
    free: dict[int, float] = defaultdict(float)
    ordered: list[Segment] = []
    for phase in phases:
        depths = [
            _likely_depth(segment, m, from_zero and segment.blocks[0] not in free)
            for segment in phase
        ]
        ordered += [phase[index] for index in _greedy_order(phase, depths, free)]
    return Timetable(max(free.values(), default=0), ordered)


def _greedy_order(phase: Phase, depths: Sequence[float], free: dict[int, float]) -> Iterator[int]:
    """Whenever a block is free, start its first segment whose other block is free too."""
    waiting: dict[int, dict[int, None]] = defaultdict(dict)
    for index, segment in enumerate(phase):
        for block in segment.blocks:
            waiting[block][index] = None
    # Among blocks that are free at once, the one with most to do chooses first.
    events = sorted((free[block], -len(own), block) for block, own in waiting.items())
    while events:
        time, _, block = heapq.heappop(events)
        ready = (i for i in waiting[block] if all(free[b] <= time for b in phase[i].blocks))
        if free[block] == time and (index := next(ready, -1)) >= 0:
            yield index
            for member in phase[index].blocks:
                del waiting[member][index]
                free[member] = time + depths[index]
                heapq.heappush(events, (free[member], -len(waiting[member]), member))


def _likely_depth(segment: Segment, m: int, from_zero: bool) -> float:
    if isinstance(segment, Local):
        return _local_depth(segment.gates, m, 1 if from_zero else 4)
    return likely_cross_depth(segment.matrix, m) + 2 * (segment.name == "xx")


def _local_depth(gates: Sequence[Primitive], m: int, stages: int) -> float:
    tables = cube(m)
    if len(gates) == tables.k and set(gates) == {("h", (qubit,)) for qubit in range(tables.k)}:
        return 1
    others = sum(name not in ("s", "sdg", "cz") for name, _ in gates)
    one_by_one = (len(gates) + 2 * others) << tables.r
    return min(one_by_one, (stages if others else 1) * (dense_depth(m) + 1))
