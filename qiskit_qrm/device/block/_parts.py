"""A block's script, cut into the parts for which the search has a choice."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from qiskit_qrm.code import Layer
from qiskit_qrm.device.block._stages import Stage, stages_of
from qiskit_qrm.protection import Event
from qiskit_qrm.synthesis.rotations import BlockRotation

_MOST_GROUPED = 128


class Regrouping(NamedTuple):
    """A chance to swap qubits for the rotations that follow, counted by their Pauli's masks."""

    paulis: Counter[tuple[int, int]]


Part: TypeAlias = Event | Stage | Regrouping


def parts_of(script: Sequence[Event]) -> list[Part]:
    """Join each run of folds, and put a regrouping before rotations with no layer between them."""
    parts: list[Part] = []
    folds: list[Layer] = []
    group: Counter[tuple[int, int]] | None = None
    for event in script:
        if isinstance(event, Layer):
            group = None
            if event.kind in ("U_P", "U_P_dg"):
                folds.append(event)
                continue
        parts += stages_of(tuple(folds))
        folds.clear()
        if isinstance(event, BlockRotation):
            if group is None or group.total() == _MOST_GROUPED:
                parts.append(Regrouping(group := Counter()))
            group[event.masks()[0]] += 1
        parts.append(event)
    return [*parts, *stages_of(tuple(folds))]
