"""Conditions as functions of parities of classical bits.

An encoded circuit tests a logical bit as the parity of many physical ones, so a whole tree of
XORs counts as one argument.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

from qiskit.circuit import CASE_DEFAULT, ClassicalRegister, Clbit, SwitchCaseOp
from qiskit.circuit.classical import expr, types

from qiskit_qrm.lowering import Item
from qiskit_qrm.support import RefusedError

Parity: TypeAlias = frozenset[int]
Values: TypeAlias = Mapping[Parity, int]

_OPERATORS: dict[str, Callable[..., int]] = {
    "BIT_NOT": operator.invert,
    "LOGIC_NOT": operator.not_,
    "BIT_AND": operator.and_,
    "BIT_OR": operator.or_,
    "BIT_XOR": operator.xor,
    "LOGIC_AND": lambda a, b: bool(a and b),
    "LOGIC_OR": lambda a, b: bool(a or b),
    "EQUAL": operator.eq,
    "NOT_EQUAL": operator.ne,
    "LESS": operator.lt,
    "LESS_EQUAL": operator.le,
    "GREATER": operator.gt,
    "GREATER_EQUAL": operator.ge,
    "SHIFT_LEFT": lambda a, b: a << min(b, 1 << 16),
    "SHIFT_RIGHT": operator.rshift,
    "ADD": operator.add,
    "SUB": operator.sub,
}


class Condition(NamedTuple):
    """The parities that a condition reads, and whether it holds for given values of them."""

    parities: tuple[Parity, ...]
    holds: Callable[[Values], bool]

    def both(self, other: Condition) -> Condition:
        """Return the condition that this one and the other hold."""
        parities = tuple(dict.fromkeys(self.parities + other.parities))
        return Condition(parities, lambda values: self.holds(values) and other.holds(values))


ALWAYS = Condition((), lambda _: True)


def conditions_of(item: Item) -> list[Condition]:
    """Return, for each body of an ``if``, ``switch`` or ``while``, when it runs."""
    operation = item.instruction.operation
    if isinstance(operation, SwitchCaseOp):
        tested, cases = operation.target, [labels for labels, _ in operation.cases_specifier()]
    elif isinstance(getattr(operation, "condition", None), tuple):
        tested, cases = operation.condition[0], [[operation.condition[1]], [CASE_DEFAULT]]
    elif hasattr(operation, "condition"):
        tested, cases = operation.condition, [[True], [CASE_DEFAULT]]
    else:
        raise RefusedError(f"cannot tell what {item.place} does: jumps are beyond the proof")
    formula = _Formula(expr.lift(tested), item)
    named = {label for labels in cases for label in labels}

    def matching(labels: Any) -> Condition:
        def holds(values: Values) -> bool:
            value = formula.value(values)
            return value in labels if value in named else CASE_DEFAULT in labels

        return Condition(formula.parities, holds)

    return [matching(labels) for labels in cases[: len(operation.blocks)]]


class _Formula:
    """An expression in postfix order, so that no width makes it recurse."""

    def __init__(self, root: expr.Expr, item: Item) -> None:
        self._item = item
        self._steps: list[Parity | expr.Expr] = []
        nodes, pending = [], [root]
        while pending:
            nodes.append(pending.pop())
            pending += [] if self._bit_of(nodes[-1]) is not None else _operands(nodes[-1])
        for node in reversed(nodes):
            self._add(node)
        self.parities = tuple(dict.fromkeys(s for s in self._steps if isinstance(s, frozenset)))

    def value(self, values: Values) -> int:
        stack: list[int] = []
        for step in self._steps:
            if isinstance(step, frozenset):
                stack.append(values[step])
                continue
            start = len(stack) - len(_operands(step))
            result = _apply(step, stack[start:])
            is_bool = step.type.kind is types.Bool
            if is_bool and isinstance(step, expr.Unary):
                result = not stack[-1]
            stack[start:] = [int(bool(result)) if is_bool else result % (1 << step.type.width)]
        return stack[0]

    def _add(self, node: expr.Expr) -> None:
        steps, name = self._steps, getattr(getattr(node, "op", None), "name", None)
        known = isinstance(node, (expr.Value, expr.Cast, expr.Index)) or name in _OPERATORS
        if (bit := self._bit_of(node)) is not None:
            steps.append(frozenset([self._item.wires[bit]]))
        elif name == "BIT_XOR" and all(isinstance(step, frozenset) for step in steps[-2:]):
            steps[-2:] = [steps[-2] ^ steps[-1]]
        elif node.type.kind in (types.Bool, types.Uint) and (known or _register_of(node)):
            steps.append(node)
        else:
            raise RefusedError(f"cannot tell what {self._item.place} tests: it has {node}")

    @staticmethod
    def _bit_of(node: expr.Expr) -> Clbit | None:
        if isinstance(node, expr.Var) and isinstance(node.var, Clbit):
            return node.var
        if isinstance(node, expr.Index) and isinstance(node.index, expr.Value):
            register = _register_of(node.target) or ()
            return register[node.index.value] if node.index.value < len(register) else None
        return None


def _register_of(node: expr.Expr) -> ClassicalRegister | None:
    is_register = isinstance(node, expr.Var) and isinstance(node.var, ClassicalRegister)
    return node.var if is_register else None


def _operands(node: expr.Expr) -> list[expr.Expr]:
    if isinstance(node, expr.Binary):
        return [node.left, node.right]
    if isinstance(node, expr.Index):
        return [node.target, node.index]
    if isinstance(node, (expr.Unary, expr.Cast)):
        return [node.operand]
    return [expr.lift(bit) for bit in _register_of(node) or ()]


def _apply(node: expr.Expr, operands: list[int]) -> int:
    if isinstance(node, expr.Value):
        return int(node.value)
    if isinstance(node, expr.Index):
        return operands[0] >> operands[1] & 1
    if isinstance(node, (expr.Var, expr.Cast)):
        return sum(bit << position for position, bit in enumerate(operands))
    return _OPERATORS[node.op.name](*operands)
