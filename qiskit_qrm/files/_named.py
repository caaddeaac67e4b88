"""IBM's named measurements and resets, which OpenQASM holds as plain ones that any tool reads.

Their names go in the comment, each with its number among all measurements and resets.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import count

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Instruction, Measure, Reset

from qiskit_qrm.lowering import plain_operations


def without_names(circuit: QuantumCircuit) -> tuple[QuantumCircuit, dict[str, list[int]]]:
    """Return the circuit with plain operations, and the numbers of those that had each name."""
    named: dict[str, list[int]] = {}
    numbers = count()

    def plain(instruction: CircuitInstruction) -> Iterator[CircuitInstruction]:
        operation = instruction.operation
        if isinstance(operation, (Measure, Reset)):
            next(numbers)
        if not (steps := plain_operations(operation)):
            yield instruction
        for position, step in enumerate(steps):
            number = next(numbers)
            if not position:
                named.setdefault(operation.name, []).append(number)
            yield instruction.replace(step, clbits=instruction.clbits[: step.num_clbits])

    rewritten = _rewritten(circuit, plain)
    return rewritten if named else circuit, named


def with_names(circuit: QuantumCircuit, named: dict[str, list[int]]) -> QuantumCircuit:
    """Undo ``without_names``."""
    names = {number: name for name, numbers in named.items() for number in numbers}
    numbers = count()
    # What is still to come of an operation that has been put back.
    awaited: list[tuple[object, ...]] = []

    def restore(instruction: CircuitInstruction) -> Iterator[CircuitInstruction]:
        operation = instruction.operation
        name = names.get(next(numbers)) if isinstance(operation, (Measure, Reset)) else None
        if awaited:
            fits = awaited.pop() == (operation, instruction.qubits)
        elif name:
            own = Instruction(name, 1, operation.num_clbits, [])
            first, *others = plain_operations(own) or [None]
            fits = first == operation
            awaited.extend((step, instruction.qubits) for step in others)
            yield instruction.replace(own)
        else:
            fits = True
            yield instruction
        if not fits:
            raise ValueError("its named measurements are not where it says")

    return _rewritten(circuit, restore)


def _rewritten(
    circuit: QuantumCircuit, rewrite: Callable[[CircuitInstruction], Iterator[CircuitInstruction]]
) -> QuantumCircuit:
    """Rewrite each instruction but the standard gates, inside control flow too."""
    result = circuit.copy_empty_like()
    for instruction in circuit.data:
        if instruction.is_standard_gate():
            result._append(instruction)
        elif instruction.is_control_flow() and instruction.operation.blocks:
            operation = instruction.operation
            blocks = [_rewritten(block, rewrite) for block in operation.blocks]
            result._append(instruction.replace(operation.replace_blocks(blocks)))
        else:
            for each in rewrite(instruction):
                result._append(each)
    return result
