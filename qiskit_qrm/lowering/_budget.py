"""The expanded size of a circuit, found without expanding it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

from qiskit.circuit import AnnotatedOperation, ControlFlowOp, ForLoopOp

from qiskit_qrm.support import BODY_COST, Budget, check_nesting, length, operation_cost


def check_budget(
    circuit: Any, instructions: Sequence[Any] | None = None, *, encoded: bool = False
) -> None:
    """Refuse a circuit that is too large once loops and nested gates are written out.

    Args:
        circuit: A ``QuantumCircuit``, or anything with its ``qubits`` and ``clbits``.
        instructions: The instructions or their nodes, if they are not ``circuit.data``.
        encoded: Whether the circuit is a physical one, which may be larger.
    """
    budget = Budget(encoded)
    widths = len(circuit.qubits), len(circuit.clbits)
    budget.declare(*widths, "{:,} qubits and {:,} classical bits".format(*widths))
    instructions = circuit.data if instructions is None else instructions
    budget.spend(len(instructions), f"{len(instructions):,} instructions")
    sizer = _Sizer(budget)
    for position, instruction in enumerate(instructions):
        if not instruction.is_standard_gate():
            sizer.cause = f"'{instruction.name}' (instruction {position})"
            operation = instruction.op if hasattr(instruction, "op") else instruction.operation
            budget.spend(sizer.operation(operation, 0) - 1, sizer.cause)


class _Sizer:
    def __init__(self, budget: Budget) -> None:
        self.cause = ""
        self._budget = budget
        # For each definition: its size, its deepest use, and the objects whose id is the key.
        self._known: dict[Hashable, tuple[int, int, object]] = {}

    def operation(self, operation: Any, depth: int) -> int:
        if isinstance(operation, AnnotatedOperation):
            check_nesting(depth + 1, self.cause)
            return self.operation(operation.base_op, depth + 1)
        if isinstance(operation, ForLoopOp):
            values, _, body = operation.params
            return BODY_COST + length(values) * max(1, self._body(body, depth))
        if isinstance(operation, ControlFlowOp):
            own = BODY_COST + operation_cost(operation.num_qubits)
            return sum(own + self._body(block, depth) for block in operation.blocks)
        # Qiskit's own gates hide nothing of the user's, and some take long to define.
        kind = getattr(operation, "base_class", type(operation))
        if kind.__module__.startswith("qiskit.circuit.library"):
            return operation_cost(operation.num_qubits)
        if (definition := getattr(operation, "definition", None)) is None:
            return operation_cost(operation.num_qubits)
        # Qiskit's OpenQASM 2 reader makes an object for each use, and all share a table of gates.
        table = getattr(operation, "_gates", None)
        key = (id(table), operation.name) if table else id(definition)
        if key not in self._known or depth > self._known[key][1]:
            self._known[key] = BODY_COST + self._body(definition, depth), depth, (table, definition)
        return self._known[key][0]

    def _body(self, body: Any, depth: int) -> int:
        check_nesting(depth + 1, self.cause)
        size = 0
        for each in body.data:
            size += 1 if each.is_standard_gate() else self.operation(each.operation, depth + 1)
            self._budget.check(self._budget.spent + size, self.cause)
        return size
