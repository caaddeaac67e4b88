"""Steps in time: which run side by side, and what they cost."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Protocol, TypeVar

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


def cost_of(steps: Sequence[Step], *, free_swaps: bool = False) -> tuple[int, int]:
    """Return what synthesis minimises: the depth, and then the two-qubit gates."""
    steps = [step for step in steps if not free_swaps or step.layer.kind != "U_S"]
    return len(moments(steps)), sum(step.layer.two_qubit_gates for step in steps)
