"""TRANSITIONAL: the listing is in ``qiskit_qrm.circuits``."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from qiskit_qrm.circuits import Operation, fenced_parts, list_items, operations_of
from qiskit_qrm.lowering import Item


class Control(NamedTuple):
    """Control flow, with the item that has its condition and its bodies."""

    name: str
    qubits: tuple[int, ...]
    clbits: tuple[int, ...]
    item: Item


Action: TypeAlias = Operation | Control


def actions_of(
    items: Iterable[Item], tolerance: float, *, rotations: bool, fuse: bool = True
) -> list[Action]:
    """List items, with control flow as ``Control``."""
    operations = list_items(items, tolerance, rotations=rotations, fuse=fuse)
    return [each if each.item is None else Control(*each[:3], each.item) for each in operations]


__all__ = ["Action", "Control", "Operation", "actions_of", "fenced_parts", "operations_of"]
