"""Inlining of the instructions that only wrap others: subcircuits, boxes and for-loops."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, repeat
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
    Measure,
    Reset,
    WhileLoopOp,
)
from qiskit.circuit.library import Initialize

from qiskit_qrm.lowering._states import holds_vector, stabilizer_preparation

# The start of a name, the number of classical bits, and what such an instruction does.
_NAMED = (
    ("measure_reset", 1, (Measure(), Reset())),
    ("measure_", 1, (Measure(),)),
    ("reset_", 0, (Reset(),)),
)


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
    """Yield the instructions in order, with wrappers replaced by what they hold.

    IBM's named measurements and resets become plain ones; ``place`` keeps the original.
    """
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
        elif (body := _subcircuit(operation)) is not None:
            yield from flatten_body(body, item)
        elif steps := plain_operations(operation):
            for step in steps:
                bits = instruction.qubits, instruction.clbits[: step.num_clbits]
                plain = CircuitInstruction(step, *bits)
                yield item._replace(instruction=plain, clbits=clbits[: step.num_clbits])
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


def plain_operations(operation: object) -> tuple[Instruction, ...]:
    """Return what IBM's ``measure_2``, ``reset_2``, ``measure_reset`` and their kin do, else ().

    They are known by name and shape, since QPY keeps no more of them than that.
    """
    if isinstance(operation, Instruction) and not isinstance(operation, Gate):
        for start, clbits, steps in _NAMED:
            fits = (operation.num_qubits, operation.num_clbits) == (1, clbits)
            if fits and operation.name.startswith(start) and operation.definition is None:
                return steps
    return ()


def _subcircuit(operation: object) -> QuantumCircuit | None:
    if not isinstance(operation, Instruction) or isinstance(operation, (Gate, ControlFlowOp)):
        return None
    if isinstance(operation, Initialize) and holds_vector(operation):
        return stabilizer_preparation(operation.params) or operation.definition
    return operation.definition


def _unroll(item: Item) -> Iterator[Item]:
    values, parameter, body = item.instruction.operation.params
    if parameter is not None and parameter in set(body.parameters):
        for value in values:
            yield from flatten_body(body.assign_parameters({parameter: value}), item)
    elif len(values):
        yield from chain.from_iterable(repeat(list(flatten_body(body, item)), len(values)))
