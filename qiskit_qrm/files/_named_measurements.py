"""IBM's named measurements and resets, which OpenQASM holds as plain ones that any tool reads.

Their names go in the comment, each with its number among all measurements and resets.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count, islice

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Gate, Instruction, Measure, Reset

from qiskit_qrm.circuits import rebuild
from qiskit_qrm.lowering import plain_operations
from qiskit_qrm.support import all_instructions


def named_measurements(circuit: QuantumCircuit) -> dict[str, list[int]]:
    """Return the numbers of the operations that have each name."""
    named: dict[str, list[int]] = {}
    number = 0
    for instruction, _ in all_instructions(circuit):
        operation = None if instruction.is_standard_gate() else instruction.operation
        if steps := plain_operations(operation):
            named.setdefault(instruction.name, []).append(number)
        number += len(steps) or isinstance(operation, (Measure, Reset))
    return named


def with_names(circuit: QuantumCircuit, named: dict[str, list[int]]) -> QuantumCircuit:
    """Put the named operations back in place of the plain ones."""
    names = {number: name for name, numbers in named.items() for number in numbers}
    numbers = count()

    def restore(body: QuantumCircuit, _: object) -> Iterator[CircuitInstruction]:
        instructions = iter(body.data)
        for each in instructions:
            is_counted = each.name in ("measure", "reset") and not isinstance(each.operation, Gate)
            if is_counted and (name := names.get(next(numbers))):
                own = Instruction(name, 1, len(each.clbits), [])
                steps = [(step, each.qubits) for step in plain_operations(own)]
                found = [each, *islice(instructions, max(len(steps) - 1, 0))]
                for _ in found[1:]:
                    next(numbers)
                if [(part.operation, part.qubits) for part in found] != steps:
                    raise ValueError("its named measurements are not where it says")
                each = each.replace(own)
            yield each

    return rebuild(circuit, restore)
