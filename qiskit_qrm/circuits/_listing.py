"""A circuit as a flat list of primitive operations, and the parts that its barriers close."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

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
    PRIMITIVES,
    Angle,
    Item,
    Lowering,
    NotCliffordError,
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
    """A primitive gate, ``rotation``, ``measure``, ``reset``, ``barrier`` or ``control``.

    A ``rotation`` is exp(-i angle P / 2), where P has these ``axes`` on the qubits. A ``control``
    is control flow, and its ``item`` has the condition and the bodies.
    """

    name: str
    qubits: tuple[int, ...]
    clbits: tuple[int, ...] = ()
    axes: str = ""
    angle: Angle = 0.0
    item: Item | None = None


def operations_of(
    circuit: QuantumCircuit,
    tolerance: float,
    *,
    rotations: bool | None = False,
    fuse: bool = True,
    only_t: bool = False,
    traced: bool = False,
) -> list[Operation]:
    """List a circuit. Subcircuits and plain for-loops are inlined, and delays left out.

    Args:
        circuit: The circuit.
        tolerance: How far, in radians, an angle may be from one that makes its gate Clifford.
        rotations: With False, a circuit that is not Clifford is refused. With None it has
            rotations only then, so that gates which are Clifford only together count as such.
        fuse: Whether a run of one-qubit rotations may be replaced by a shorter one.
        only_t: Whether to refuse rotations but by odd multiples of π/4, and to fuse only to such.
        traced: Whether every operation gets the ``item`` that it came from. A run of one-qubit
            gates that was held back gets that of its last gate.
    """
    check_budget(circuit, encoded=True)

    def listed(rotations: bool) -> list[Operation]:
        items = flatten(circuit.data, wires_of(circuit))
        return list_items(
            items, tolerance, rotations=rotations, fuse=fuse, only_t=only_t, traced=traced
        )

    if rotations is not None:
        return listed(rotations)
    try:
        return listed(False)
    except NotCliffordError:
        return listed(True)


def list_items(
    items: Iterable[Item],
    tolerance: float,
    *,
    rotations: bool,
    fuse: bool = True,
    only_t: bool = False,
    traced: bool = False,
) -> list[Operation]:
    """List flattened instructions, such as a body of control flow, as ``operations_of`` does."""
    operations: list[Operation] = []
    # When tracing: the latest item that can have given a one-qubit or a wider gate, by its qubit.
    sources: dict[tuple[bool, int], Item] = {}

    def add_gate(gate: Primitive, axes: str = "", angle: Angle = 0.0) -> None:
        source = sources.get((len(gate[1]) > 1, gate[1][0])) if traced else None
        operations.append(Operation(gate[0], gate[1], (), axes, angle, source))

    def add_rotation(rotation: Rotation) -> None:
        add_gate(("rotation", rotation.qubits), rotation.axes, rotation.angle)

    lowering = (
        RotationLowering(add_gate, add_rotation, tolerance, only_t=only_t)
        if rotations
        else Lowering(add_gate, tolerance)
    )
    # Rotations that are held back come out where they do in encoding, and so in the same form.
    for item in items:
        operation = item.special_operation
        if operation is None or not isinstance(operation, (*_PLAIN, *_CONTROL, Delay)):
            for qubit in item.qubits if traced else ():
                sources[len(item.qubits) > 1, qubit] = item
                if item.instruction.name not in PRIMITIVES:
                    sources[False, qubit] = item
            lowering.add(item)
            if not fuse:
                lowering.settle(item.qubits)
        elif isinstance(operation, _PLAIN):
            lowering.settle(item.qubits)
            source = item if traced else None
            operations.append(Operation(operation.name, item.qubits, item.clbits, item=source))
        elif isinstance(operation, _CONTROL):
            lowering.settle(None if rotations else item.qubits)
            operations.append(Operation("control", item.qubits, item.clbits, item=item))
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
