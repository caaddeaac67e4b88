"""Inlining of the instructions that only wrap others: subcircuits, boxes and for-loops."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, repeat
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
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
    Operation,
    Parameter,
    Reset,
    WhileLoopOp,
)
from qiskit.circuit.library import Initialize

from qiskit_qrm.lowering._states import holds_vector, stabilizer_preparation
from qiskit_qrm.support import RefusedError, report

# The start of a name, the number of classical bits, and what such an instruction does.
_NAMED = (
    ("measure_reset", 1, (Measure(), Reset())),
    ("measure_", 1, (Measure(),)),
    ("reset_", 0, (Reset(),)),
)
_REPORT_EVERY = 1024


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
    instructions: Sequence[CircuitInstruction],
    wires: Mapping[object, int],
    parent: Place | None = None,
) -> Iterator[Item]:
    """Yield the instructions in order, with wrappers replaced by what they hold.

    IBM's named measurements and resets become plain ones; ``place`` keeps the original.
    """
    for position, instruction in enumerate(instructions):
        if position % _REPORT_EVERY == _REPORT_EVERY - 1:
            report("reading gates", position, len(instructions))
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
        elif isinstance(operation, ForLoopOp):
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


def free_parameters(circuit: QuantumCircuit) -> set[Parameter]:
    """Return the parameters that need a value. Qiskit also lists the variables of loops."""
    if not circuit.has_control_flow_op():
        return set(circuit.parameters)
    free = set(getattr(circuit.global_phase, "parameters", ()))
    for instruction in circuit.data:
        if instruction.is_control_flow():
            operation = instruction.operation
            own = {operation.params[1]} if isinstance(operation, ForLoopOp) else set()
            free.update(*(free_parameters(body) - own for body in operation.blocks))
        else:
            free.update(*(getattr(value, "parameters", ()) for value in instruction.params))
    return free


def without_loops(operation: Operation) -> Operation:
    """Return an equal operation with no loop or box in it, which Qiskit cannot invert or control.

    Unlike ``flatten`` this keeps the global phase, which shows under a control.
    """
    if isinstance(operation, AnnotatedOperation):
        return AnnotatedOperation(without_loops(operation.base_op), operation.modifiers)
    if isinstance(operation, BoxOp):
        bodies = [operation.body]
    elif isinstance(operation, ForLoopOp):
        bodies = list(_passes(operation))
    elif (definition := own_definition(operation)) is not None:
        bodies = [definition]
    else:
        return operation
    flat = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    changed = isinstance(operation, ControlFlowOp)
    for body in bodies:
        flat.global_phase += body.global_phase
        wires = wires_of(body)
        for each in body.data:
            inner = without_loops(original := each.operation)
            changed |= inner is not original
            flat.append(inner, [wires[q] for q in each.qubits], [wires[c] for c in each.clbits])
    return flat.to_gate() if changed else operation


def own_definition(operation: Operation) -> QuantumCircuit | None:
    """Return the definition of an operation that the user defined.

    Qiskit's own gates hide nothing of the user's, and some take long to define.
    """
    kind = getattr(operation, "base_class", type(operation))
    built_in = kind.__module__.startswith("qiskit.circuit.library")
    return None if built_in else getattr(operation, "definition", None)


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


def _jumps(body: QuantumCircuit) -> set[str]:
    """Return which of ``break_loop`` and ``continue_loop`` a loop's body holds for that loop."""
    found = set()
    for instruction in body.data:
        operation = instruction.operation
        if isinstance(operation, (BreakLoopOp, ContinueLoopOp)):
            found.add(operation.name)
        elif instruction.is_control_flow() and not isinstance(operation, (ForLoopOp, WhileLoopOp)):
            found.update(*map(_jumps, operation.blocks))
    return found


def _uses_variable(loop: ForLoopOp) -> bool:
    _, variable, body = loop.params
    return variable is not None and variable in set(body.parameters)


def _passes(loop: ForLoopOp) -> Iterator[QuantumCircuit]:
    values, variable, body = loop.params
    if not _uses_variable(loop):
        return repeat(body, len(values))
    return (body.assign_parameters({variable: value}) for value in values)


def _unroll(item: Item) -> Iterator[Item]:
    """Write out a for-loop. One that jumps stays a loop, but without its variable."""
    loop = item.instruction.operation
    values, variable, body = loop.params
    jumps, varies = _jumps(body), _uses_variable(loop)
    if not jumps and not varies:
        once = list(flatten_body(body, item)) if len(values) else []
        yield from chain.from_iterable(repeat(once, len(values) if once else 0))
    elif not jumps:
        for done, each in enumerate(_passes(loop)):
            report("unrolling a loop", done, len(values))
            yield from flatten_body(each, item)
    elif not varies:
        yield item
    elif len(jumps) > 1:
        raise RefusedError(
            f"{item.place} is a loop whose gates depend on its variable '{variable}', with both "
            "break and continue; it may have only one of them"
        )
    else:
        # A loop of one pass takes the jump: around all passes for break, around each for continue.
        passes = list(_passes(loop))
        for group in [passes] if "break_loop" in jumps else [[each] for each in passes]:
            joined = body.copy_empty_like()
            joined.global_phase = 0
            for each in group:
                joined.compose(each, inplace=True)
            once_only = item.instruction.replace(operation=ForLoopOp(range(1), None, joined))
            yield item._replace(instruction=once_only)
