"""A circuit as a flat list of primitive operations, and the parts that its barriers close."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from qiskit import QuantumCircuit
from qiskit.circuit import (
    Barrier,
    BreakLoopOp,
    ContinueLoopOp,
    ControlFlowOp,
    Delay,
    Measure,
    Reset,
)

from qiskit_qrm.lowering import (
    Angle,
    Item,
    Lowering,
    Primitive,
    Rotation,
    RotationLowering,
    check_budget,
    flatten,
    wires_of,
)

_PLAIN = (Barrier, Measure, Reset)
_CONTROL = (ControlFlowOp, BreakLoopOp, ContinueLoopOp)


class Operation(NamedTuple):
    """A primitive gate, ``measure``, ``reset``, ``barrier``, or ``control`` for control flow.

    A ``rotation`` is exp(-i angle P / 2), where P has these ``axes`` on the qubits.
    """

    name: str
    qubits: tuple[int, ...]
    clbits: tuple[int, ...] = ()
    axes: str = ""
    angle: Angle = 0.0


class Control(NamedTuple):
    """Control flow, with the item that has its condition and its bodies."""

    name: str
    qubits: tuple[int, ...]
    clbits: tuple[int, ...]
    item: Item


Action: TypeAlias = Operation | Control


def operations_of(
    circuit: QuantumCircuit, tolerance: float, *, rotations: bool = False
) -> list[Operation]:
    """Lower a circuit, which without ``rotations`` must be Clifford. Delays are left out."""
    check_budget(circuit, encoded=True)
    actions = actions_of(flatten(circuit.data, wires_of(circuit)), tolerance, rotations=rotations)
    return [each if isinstance(each, Operation) else Operation(*each[:3]) for each in actions]


def actions_of(
    items: Iterable[Item], tolerance: float, *, rotations: bool, fuse: bool = True
) -> list[Action]:
    """Lower items as ``operations_of`` does, but keep all of their control flow.

    Without ``fuse``, a run of one-qubit rotations keeps its angles, as it does with parameters.
    """
    operations: list[Action] = []

    def add_gate(gate: Primitive) -> None:
        operations.append(Operation(*gate))

    def add_rotation(rotation: Rotation) -> None:
        operations.append(Operation("rotation", rotation.qubits, (), rotation.axes, rotation.angle))

    lowering = (
        RotationLowering(add_gate, add_rotation, tolerance)
        if rotations
        else Lowering(add_gate, tolerance)
    )
    # Rotations that are held back come out where they do in encoding, and so in the same form.
    for item in items:
        operation = item.special_operation
        if operation is None or not isinstance(operation, (*_PLAIN, *_CONTROL, Delay)):
            lowering.add(item)
            if not fuse:
                lowering.settle(item.qubits)
        elif isinstance(operation, _PLAIN):
            lowering.settle(item.qubits)
            operations.append(Operation(operation.name, item.qubits, item.clbits))
        elif isinstance(operation, _CONTROL):
            lowering.settle(None if rotations else item.qubits)
            operations.append(Control("control", item.qubits, item.clbits, item))
        elif rotations:
            lowering.settle(item.qubits)
    lowering.settle()
    return operations


def fenced_parts(operations: Sequence[Operation]) -> Iterator[tuple[int, list[int]]]:
    """Yield each barrier's position, with those of the operations on its qubits since the last."""
    since: dict[int, list[int]] = defaultdict(list)
    for position, (name, qubits, *_) in enumerate(operations):
        if name == "barrier":
            yield position, sorted({at for qubit in qubits for at in since.pop(qubit, ())})
        else:
            for qubit in qubits:
                since[qubit].append(position)
