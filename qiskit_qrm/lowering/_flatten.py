"""Inlining of the instructions that only wrap others: subcircuits, boxes and for-loops."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import (
    Barrier,
    BoxOp,
    BreakLoopOp,
    CircuitInstruction,
    ContinueLoopOp,
    ControlFlowOp,
    ForLoopOp,
    Gate,
    Instruction,
    WhileLoopOp,
)

from qiskit_qrm.support import RefusedError

MOST_UNROLLED = 5_000_000


class Place(NamedTuple):
    """Where an instruction stands in the user's circuit; prints as the start of a message."""

    instruction: CircuitInstruction
    qubits: tuple[int, ...]
    position: int
    parent: Place | None

    def __str__(self) -> str:
        angles = self.instruction.params if self.instruction.is_standard_gate() else []
        name = self.instruction.name + (f"({', '.join(map(str, angles))})" if angles else "")
        where = f"on qubit{'s' * (len(self.qubits) != 1)} {list(self.qubits)}"
        inside = f" inside {self.parent}" if self.parent else ""
        return f"'{name}' {where} (instruction {self.position}{inside})"


class Item(NamedTuple):
    """An instruction with its bits as indices into the outermost circuit."""

    instruction: CircuitInstruction
    qubits: tuple[int, ...]
    clbits: tuple[int, ...]
    place: Place
    wires: Mapping[object, int]

    @property
    def special_operation(self) -> object:
        """The operation, or None for a standard gate, whose Python object is slow to make."""
        return None if self.instruction.is_standard_gate() else self.instruction.operation


def wires_of(circuit: QuantumCircuit) -> dict[object, int]:
    """Return the index of each qubit and each classical bit of a circuit or a DAG."""
    return {bit: i for bits in (circuit.qubits, circuit.clbits) for i, bit in enumerate(bits)}


def flatten(
    instructions: Iterable[CircuitInstruction],
    wires: Mapping[object, int],
    parent: Place | None = None,
) -> Iterator[Item]:
    """Yield the instructions in order, with wrappers replaced by what they hold."""
    for position, instruction in enumerate(instructions):
        qubits = tuple([wires[qubit] for qubit in instruction.qubits])
        clbits = tuple([wires[clbit] for clbit in instruction.clbits])
        item = Item(
            instruction, qubits, clbits, Place(instruction, qubits, position, parent), wires
        )
        if instruction.is_standard_gate():
            yield item
            continue
        operation = instruction.operation
        if isinstance(operation, BoxOp):
            fence = item._replace(instruction=CircuitInstruction(Barrier(len(qubits))), clbits=())
            yield fence
            yield from flatten_body(operation.body, item)
            yield fence
        elif isinstance(operation, ForLoopOp) and not jumps(operation.blocks[0]):
            yield from _unroll(item)
        elif _is_subcircuit(operation):
            yield from flatten_body(operation.definition, item)
        else:
            yield item


def flatten_body(body: QuantumCircuit, item: Item) -> Iterator[Item]:
    """Flatten a circuit that stands on the bits of an item."""
    wires: dict[object, int] = dict(zip(body.qubits, item.qubits, strict=True))
    wires.update(zip(body.clbits, item.clbits, strict=True))
    return flatten(body.data, wires, item.place)


def jumps(body: QuantumCircuit) -> bool:
    """Return whether a loop's body holds a ``break`` or ``continue`` of that loop."""
    for instruction in body.data:
        operation = instruction.operation
        if isinstance(operation, (BreakLoopOp, ContinueLoopOp)):
            return True
        own_loop = isinstance(operation, (ForLoopOp, WhileLoopOp))
        if instruction.is_control_flow() and not own_loop and any(map(jumps, operation.blocks)):
            return True
    return False


def _is_subcircuit(operation: object) -> bool:
    return (
        isinstance(operation, Instruction)
        and not isinstance(operation, (Gate, ControlFlowOp))
        and operation.definition is not None
    )


def _unrolled_length(operation: object) -> int:
    if not isinstance(operation, ControlFlowOp):
        return 1
    inner = sum(_unrolled_length(i.operation) for block in operation.blocks for i in block.data)
    return max(inner, 1) * (len(operation.params[0]) if isinstance(operation, ForLoopOp) else 1)


def _unroll(item: Item) -> Iterator[Item]:
    values, parameter, body = item.instruction.operation.params
    if (length := _unrolled_length(item.instruction.operation)) > MOST_UNROLLED:
        raise RefusedError(
            f"{item.place} unrolls to {length:,} instructions; the limit is {MOST_UNROLLED:,}"
        )
    uses_index = parameter is not None and parameter in set(body.parameters)
    for value in values:
        yield from flatten_body(
            body.assign_parameters({parameter: value}) if uses_index else body, item
        )
