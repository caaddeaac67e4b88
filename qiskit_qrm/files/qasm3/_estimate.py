"""The expanded size of a program, estimated before any of it is run."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

from openqasm3 import ast

from qiskit_qrm.files.qasm3._expressions import Evaluator, Qubits
from qiskit_qrm.files.qasm3._loops import must_unroll
from qiskit_qrm.files.qasm3._syntax import PlainRun, line_of, names_in, nodes_in
from qiskit_qrm.files.source import Source
from qiskit_qrm.support import (
    BODY_COST,
    Budget,
    check_memory,
    check_nesting,
    length,
    operation_cost,
)

# What the interpreter holds and what is built of it, for an operation and for a classical bit.
_BYTES_A_STEP, _BYTES_A_BIT = 350, 1000


def check_estimate(
    statements: Sequence[Any], source: Source, changing: set[str], *, encoded: bool
) -> None:
    """Refuse a program that is past the budget, or whose circuit would not fit in memory.

    What cannot be told yet counts as one pass or one qubit, and is counted again as it is run.
    """
    for as_built in False, True:
        estimator = _SizeEstimator(source, budget := Budget(encoded), changing, as_built=as_built)
        for statement in statements:
            estimator.cause = source.place(line_of(statement))
            budget.spend(estimator.statement(statement), estimator.cause)
    check_memory(_BYTES_A_STEP * budget.spent + _BYTES_A_BIT * estimator.bits, "the circuit")


class _SizeEstimator(Evaluator):
    """Counts every pass of a loop; or what is built, with the copy that each body needs."""

    def __init__(
        self, source: Source, budget: Budget, changing: set[str], *, as_built: bool
    ) -> None:
        super().__init__(source)
        self.cause, self.bits = "", 0
        self._budget, self._changing, self._as_built = budget, changing, as_built
        self._body_cost = BODY_COST * as_built
        self._calls: dict[str, int] = {}
        self._measurable: set[str] = set()
        self._width = 0

    def statement(self, node: Any) -> int:
        if isinstance(node, PlainRun):
            return sum(self.statement(shape) * count for shape, count in node.shapes)
        if isinstance(node, (ast.QuantumGateDefinition, ast.SubroutineDefinition)):
            with self._inner():
                for argument in [*node.arguments, *getattr(node, "qubits", ())]:
                    self._bind_argument(argument)
                self._calls[node.name.name] = self._body_cost + max(
                    1, sum(map(self.statement, node.body))
                )
            return 0
        if isinstance(node, ast.ForInLoop):
            return self._loop(node)
        if isinstance(node, ast.BranchingStatement):
            return self._branches(node.condition, [node.if_block, node.else_block])
        if isinstance(node, ast.SwitchStatement):
            bodies = [body for _, body in node.cases] + [node.default]
            return self._branches(node.target, [body.statements for body in bodies if body])
        for name in "block", "body", "statements":
            if hasattr(node, name):
                return self._block(getattr(node, name))
        self._declare(node)
        return self._called(node) + self._operations(node)

    @contextlib.contextmanager
    def _inner(self) -> Iterator[None]:
        self.scope = self.scope.new_child()
        check_nesting(len(self.scope.maps) - 1, f"{self.cause}: a block")
        yield
        self.scope = self.scope.parents

    def _block(self, statements: Sequence[Any]) -> int:
        with self._inner():
            return sum(map(self.statement, statements))

    def _branches(self, test: Any, blocks: Sequence[Sequence[Any]]) -> int:
        sizes = [self._block(block) for block in blocks if block]
        if names_in(test) & self._measurable:
            return self._called(test) + sum(sizes) + self._body_cost * len(sizes)
        return self._called(test) + max([1, *sizes])

    def _loop(self, node: Any) -> int:
        passes = _attempt(self.passes, node.set_declaration)
        count = 1 if passes is None else length(passes)
        if self._as_built and not must_unroll(node.block, node.identifier.name, {}):
            count = min(count, 1)
        with self._inner():
            # The middle pass is the typical one, if inner loops depend on this.
            self.scope[node.identifier.name] = passes[count // 2] if passes else None
            return count * max(1, sum(map(self.statement, node.block)))

    def _bind_argument(self, argument: Any) -> None:
        size = _attempt(self.size, getattr(argument, "size", None))
        name = argument.name if isinstance(argument, ast.Identifier) else argument.name.name
        self.scope[name] = None if size is None else Qubits(range(size), single=False)

    def _declare(self, node: Any) -> None:
        if isinstance(node, ast.QubitDeclaration):
            size = _attempt(self.size, node.size) or 1
            self._budget.declare(size, 0, f"{self.cause}: {size:,} qubits")
            indices = range(self._width, self._width + size)
            self.scope[node.qubit.name], self._width = Qubits(indices, False), indices.stop
        elif isinstance(node, ast.AliasStatement):
            self.scope[node.target.name] = _attempt(self.place, node.value)
        elif isinstance(node, (ast.ConstantDeclaration, ast.ClassicalDeclaration)):
            name, value = (
                node.identifier.name,
                _attempt(self.value, ast.Cast(node.type, node.init_expression)),
            )
            self.scope[name] = None if name in self._changing else value
            if isinstance(node.type, ast.BitType):
                size = _attempt(self.size, node.type.size) or 1
                self._budget.declare(0, size, f"{self.cause}: {size:,} classical bits")
                self.bits += size
                if value is None:
                    self._measurable.add(name)

    def _called(self, node: Any) -> int:
        return sum(self._calls.get(call.name.name, 0) for call in nodes_in(node, ast.FunctionCall))

    def _operations(self, node: Any) -> int:
        if isinstance(node, ast.QubitDeclaration):
            return 0
        operation = getattr(node, "measure", node)
        if (operands := getattr(operation, "qubits", getattr(operation, "qubit", None))) is None:
            return int(isinstance(node, (ast.ClassicalAssignment, ast.ExpressionStatement)))
        listed = operands if isinstance(operands, list) else [operands]
        places = [_attempt(self.qubits, operand) for operand in listed]
        widths = [1 if place is None else len(place.indices) for place in places] or [self._width]
        if isinstance(node, ast.QuantumBarrier):
            return operation_cost(sum(widths))
        if isinstance(node, ast.QuantumPhase):
            return 1
        return max(widths) * self._calls.get(getattr(getattr(node, "name", None), "name", ""), 1)


def _attempt(evaluate: Any, node: Any) -> Any:
    """Return None for what only the run can tell. That also reports any fault of the program."""
    try:
        return evaluate(node)
    except (ValueError, ArithmeticError):
        return None
