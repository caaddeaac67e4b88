"""Conditions on logical bits, rewritten as Boolean expressions of physical bits."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeAlias

from qiskit.circuit import CASE_DEFAULT, ClassicalRegister, Clbit, SwitchCaseOp
from qiskit.circuit.classical import expr, types

from qiskit_qrm.lowering import Item
from qiskit_qrm.support import RefusedError, balanced, chained, check_nesting
from qiskit_qrm.transpiler._formulas import (
    ASSOCIATIVE,
    OPERATORS,
    Formula,
    Subformula,
    Word,
    any_of,
    constant,
    equal,
    negated,
    shifted,
)

# A bool, or one of Qiskit's Boolean expressions.
Bit: TypeAlias = Any
_MOST_TERMS = 50_000


def condition_clbits(item: Item) -> set[int]:
    """Return the logical bits that a control-flow instruction tests."""
    tested: set[int] = set()

    def note(clbit: int) -> Formula:
        tested.add(clbit)
        return Subformula(expr.lift)

    _formulas(item, note)
    return tested


def branch_conditions(item: Item, source: Callable[[int], Bit]) -> list[Bit]:
    """Return the condition of an ``if`` or ``while``, or that of each case of a ``switch``."""

    @cache
    def formula(clbit: int) -> Formula:
        bit = source(clbit)
        return bit if isinstance(bit, bool) else Subformula(lambda: bit)

    return [f if isinstance(f, bool) else f.expression() for f in _formulas(item, formula)]


def parity(clbits: Sequence[Clbit]) -> Bit:
    """Return the XOR of physical bits, as a balanced tree."""
    return balanced(expr.bit_xor, [expr.lift(clbit) for clbit in clbits])


def _formulas(item: Item, source: Callable[[int], Formula]) -> list[Formula]:
    operation, blaster = item.instruction.operation, _Blaster(item, source)
    if isinstance(operation, SwitchCaseOp):
        cases = [labels for labels, _ in operation.cases_specifier()]
        formulas = _matches(blaster.value(expr.lift(operation.target)), cases)
    elif (condition := getattr(operation, "condition", None)) is None:
        formulas = []
    elif isinstance(condition, tuple):
        formulas = [equal(blaster.variable(condition[0]), constant(int(condition[1])))]
    else:
        formulas = blaster.value(condition)
    if sum(formula.size for formula in formulas if isinstance(formula, Subformula)) > _MOST_TERMS:
        raise RefusedError(
            f"{item.place} has a condition that takes more than {_MOST_TERMS:,} terms when it is "
            "written in single bits, the limit"
        )
    return formulas


def _matches(value: Word, cases: list[tuple[Any, ...]]) -> list[Formula]:
    matches = [
        any_of(equal(value, constant(label)) for label in labels if label is not CASE_DEFAULT)
        for labels in cases
    ]
    return [
        negated(any_of(matches[:position] + matches[position + 1 :]))
        if CASE_DEFAULT in labels
        else match
        for position, (labels, match) in enumerate(zip(cases, matches, strict=True))
    ]


class _Blaster:
    def __init__(self, item: Item, source: Callable[[int], Formula]) -> None:
        self._item, self._source = item, source

    def value(self, node: expr.Expr, depth: int = 0) -> Word:
        check_nesting(depth, self._item.place)
        if node.type.kind is types.Bool:
            return [any_of(self._bits(node, depth + 1))]
        if node.type.kind is not types.Uint:
            raise self._refusal(f"a value of type {node.type}")
        return [*self._bits(node, depth + 1), *[False] * node.type.width][: node.type.width]

    def variable(self, variable: object) -> Word:
        if not isinstance(variable, (Clbit, ClassicalRegister)):
            raise RefusedError(
                f"{self._item.place} tests a classical variable; only bits and registers are "
                "supported"
            )
        clbits = [variable] if isinstance(variable, Clbit) else variable
        return [self._source(self._item.wires[clbit]) for clbit in clbits]

    def _bits(self, node: expr.Expr, depth: int) -> Word:
        if isinstance(node, expr.Var):
            return self.variable(node.var)
        if isinstance(node, expr.Value):
            return constant(node.value)
        if isinstance(node, expr.Cast):
            return self.value(node.operand, depth)
        if isinstance(node, expr.Index):
            return self._element(node.target, node.index, depth)
        if isinstance(node, expr.Unary) and node.op.name in ("BIT_NOT", "LOGIC_NOT"):
            return [negated(bit) for bit in self.value(node.operand, depth)]
        if isinstance(node, expr.Binary) and node.op.name in OPERATORS:
            operands = [self.value(operand, depth) for operand in _operands(node)]
            return balanced(OPERATORS[node.op.name], operands)
        raise self._refusal(f"the operation {getattr(node, 'op', node)}")

    def _element(self, target: expr.Expr, index: expr.Expr, depth: int) -> Word:
        if not isinstance(index, expr.Value):
            return shifted(self.value(target, depth), self.value(index, depth))[:1]
        register = getattr(target, "var", None)
        # The register's other bits are not read, so their measurements may wait for the end.
        if isinstance(register, ClassicalRegister) and index.value < register.size:
            return self.variable(register[index.value])
        return self.value(target, depth)[index.value :][:1]

    def _refusal(self, what: str) -> RefusedError:
        return RefusedError(f"{self._item.place} has {what} in its condition: not supported")


def _operands(top: expr.Binary) -> list[expr.Expr]:
    """Return the operands of a whole chain, such as a ^ b ^ c, which can be very long."""
    if top.op.name not in ASSOCIATIVE:
        return [top.left, top.right]

    def split(node: expr.Expr) -> tuple[expr.Expr, ...]:
        continues = isinstance(node, expr.Binary) and node.op == top.op and node.type == top.type
        return (node.left, node.right) if continues else ()

    return chained(top, split)
