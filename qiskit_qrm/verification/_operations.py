"""A circuit as a flat list of primitive operations, and the parts that its barriers close."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, ControlFlowOp, Measure, Reset

from qiskit_qrm.lowering import (
    Angle,
    Lowering,
    Primitive,
    Rotation,
    RotationLowering,
    flatten,
    wires_of,
)


class Operation(NamedTuple):
    """A primitive gate, ``measure``, ``reset``, ``barrier``, or ``control`` for control flow.

    A ``rotation`` is exp(-i angle P / 2), where P has these ``axes`` on the qubits.
    """

    name: str
    qubits: tuple[int, ...]
    clbits: tuple[int, ...] = ()
    axes: str = ""
    angle: Angle = 0.0


def operations_of(
    circuit: QuantumCircuit, tolerance: float, *, rotations: bool = False
) -> list[Operation]:
    """Lower a circuit, which without ``rotations`` must be Clifford. Delays are left out."""
    operations: list[Operation] = []

    def add_gate(gate: Primitive) -> None:
        operations.append(Operation(*gate))

    def add_rotation(rotation: Rotation) -> None:
        operations.append(Operation("rotation", rotation.qubits, (), rotation.axes, rotation.angle))

    lowering = (
        RotationLowering(add_gate, add_rotation, tolerance)
        if rotations
        else Lowering(add_gate, tolerance)
    )
    for item in flatten(circuit.data, wires_of(circuit)):
        operation = item.special_operation
        if isinstance(operation, (Barrier, Measure, Reset, ControlFlowOp)):
            lowering.settle(item.qubits)
            name = "control" if isinstance(operation, ControlFlowOp) else operation.name
            operations.append(Operation(name, item.qubits, item.clbits))
        else:
            lowering.add(item)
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
