"""The expanded size of a circuit, found without expanding it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, ControlFlowOp, ForLoopOp, Operation
from qiskit.dagcircuit import DAGCircuit, DAGOpNode

from qiskit_qrm.lowering._flatten import own_definition
from qiskit_qrm.support import BODY_COST, Budget, check_nesting, length, operation_cost


def check_budget(
    circuit: QuantumCircuit | DAGCircuit,
    instructions: Sequence[DAGOpNode] | None = None,
    *,
    encoded: bool = False,
) -> None:
    """Refuse a circuit that is too large once loops and nested gates are written out.

    Args:
        circuit: The circuit.
        instructions: The nodes, if the circuit is a DAG.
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
    """Sizes operations. Bodies are copied where they stand, but not for each pass of a loop."""

    def __init__(self, budget: Budget) -> None:
        self.cause = ""
        self._budget = budget
        # For each definition: its size, its deepest use, and the objects whose id is the key.
        self._known: dict[Hashable, tuple[int, int, object]] = {}

    def operation(self, operation: Operation, depth: int, body_cost: int = BODY_COST) -> int:
        if isinstance(operation, AnnotatedOperation):
            check_nesting(depth + 1, self.cause)
            return self.operation(operation.base_op, depth + 1, body_cost)
        if isinstance(operation, ForLoopOp):
            values, _, body = operation.params
            passes, lean = length(values), max(1, self._body(body, depth, 0))
            first = max(1, self._body(body, depth, body_cost)) if body_cost else lean
            return body_cost + first + max(passes - 1, 0) * lean
        own = operation_cost(operation.num_qubits)
        if isinstance(operation, ControlFlowOp):
            return sum(body_cost + own + self._body(b, depth, body_cost) for b in operation.blocks)
        if (definition := own_definition(operation)) is None:
            return own
        # Qiskit's OpenQASM 2 reader makes an object for each use. Only their private table of
        # gates tells that they are one definition, short of expanding them all.
        table = getattr(operation, "_gates", None)
        key = (id(table), operation.name) if table else id(definition), body_cost
        if key not in self._known or depth > self._known[key][1]:
            size = body_cost + max(1, self._body(definition, depth, body_cost))
            self._known[key] = size, depth, (table, definition)
        return self._known[key][0]

    def _body(self, body: QuantumCircuit, depth: int, body_cost: int) -> int:
        check_nesting(depth + 1, self.cause)
        size = 0
        for each in body.data:
            plain = each.is_standard_gate()
            size += 1 if plain else self.operation(each.operation, depth + 1, body_cost)
            self._budget.check(self._budget.spent + size, self.cause)
        return size
