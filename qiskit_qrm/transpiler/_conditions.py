"""Conditions on logical bits, rewritten as Boolean expressions of physical bits.

A value is a list of bits, lowest first; each bit is a constant or a Boolean expression.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from itertools import zip_longest
from typing import Any, TypeAlias

from qiskit.circuit import CASE_DEFAULT, ClassicalRegister, Clbit, SwitchCaseOp
from qiskit.circuit.classical import expr, types

from qiskit_qrm.lowering import Item
from qiskit_qrm.support import RefusedError

Bit: TypeAlias = Any


def condition_clbits(item: Item) -> set[int]:
    """Return the logical bits that a control-flow instruction tests."""
    tested = _tested(item)
    variables = [] if tested is None else [node.var for node in expr.iter_vars(tested)]
    return {item.wires[bit] for variable in variables for bit in _clbits(variable, item)}


def branch_conditions(item: Item, source: Callable[[int], Bit]) -> list[Bit]:
    """Return the condition of an ``if`` or ``while``, or that of each case of a ``switch``."""
    operation = item.instruction.operation
    value = _Blaster(item, source).value(_tested(item))
    if not isinstance(operation, SwitchCaseOp):
        return [_any(value)]
    cases = [labels for labels, _ in operation.cases_specifier()]
    matches = [
        _any(_equal(value, _constant(label)) for label in labels if label is not CASE_DEFAULT)
        for labels in cases
    ]
    return [
        _not(_any(matches[:position] + matches[position + 1 :]))
        if CASE_DEFAULT in labels
        else match
        for position, (labels, match) in enumerate(zip(cases, matches, strict=True))
    ]


def parity(clbits: Sequence[Clbit]) -> Bit:
    """Return the XOR of physical bits, as a balanced tree."""
    if len(clbits) == 1:
        return expr.lift(clbits[0])
    return expr.bit_xor(parity(clbits[: len(clbits) // 2]), parity(clbits[len(clbits) // 2 :]))


def _tested(item: Item) -> Any:
    operation = item.instruction.operation
    tested = getattr(
        operation, "target" if isinstance(operation, SwitchCaseOp) else "condition", None
    )
    if isinstance(tested, tuple):
        target, wanted = tested
        width = max(int(wanted).bit_length(), 1 if isinstance(target, Clbit) else target.size)
        kind = types.Uint(width)
        return expr.equal(expr.cast(target, kind), expr.lift(int(wanted), kind))
    return tested if tested is None else expr.lift(tested)


def _clbits(variable: object, item: Item) -> list[Clbit]:
    if isinstance(variable, (Clbit, ClassicalRegister)):
        return [variable] if isinstance(variable, Clbit) else list(variable)
    raise RefusedError(
        f"{item.place} tests a classical variable; only bits and registers are supported"
    )


def _constant(number: int) -> list[Bit]:
    return [bool(number >> bit & 1) for bit in range(int(number).bit_length())]


def _not(a: Bit) -> Bit:
    if isinstance(a, bool):
        return not a
    return a.operand if isinstance(a, expr.Unary) else expr.logic_not(a)


def _and(a: Bit, b: Bit) -> Bit:
    if isinstance(a, bool) or isinstance(b, bool):
        constant, other = (a, b) if isinstance(a, bool) else (b, a)
        return other if constant else False
    return expr.logic_and(a, b)


def _or(a: Bit, b: Bit) -> Bit:
    if isinstance(a, bool) or isinstance(b, bool):
        return _not(_and(_not(a), _not(b)))
    return expr.logic_or(a, b)


def _xor(a: Bit, b: Bit) -> Bit:
    if isinstance(a, bool) or isinstance(b, bool):
        constant, other = (a, b) if isinstance(a, bool) else (b, a)
        return _not(other) if constant else other
    return expr.bit_xor(a, b)


def _any(bits: Iterable[Bit]) -> Bit:
    return reduce(_or, bits, False)


def _pairs(a: list[Bit], b: list[Bit]) -> Iterable[tuple[Bit, Bit]]:
    return zip_longest(a, b, fillvalue=False)


def _equal(a: list[Bit], b: list[Bit]) -> Bit:
    return reduce(_and, (_not(_xor(x, y)) for x, y in _pairs(a, b)), True)


def _carry(x: Bit, y: Bit, carry: Bit) -> Bit:
    # The carry appears once, so that a chain of these grows only linearly.
    return _or(_and(x, y), _and(_or(x, y), carry))


def _less(a: list[Bit], b: list[Bit]) -> Bit:
    return reduce(lambda less, pair: _carry(_not(pair[0]), pair[1], less), _pairs(a, b), False)


def _add(a: list[Bit], b: list[Bit], carry: Bit) -> list[Bit]:
    total = []
    for x, y in _pairs(a, b):
        total.append(_xor(_xor(x, y), carry))
        carry = _carry(x, y, carry)
    return total


def _shift(bits: list[Bit], amount: list[Bit]) -> list[Bit]:
    """Shift towards bit 0, by a number that may itself be measured."""
    chosen = [_equal(amount, _constant(places)) for places in range(len(bits))]
    return [_any(map(_and, chosen, bits[at:])) for at in range(len(bits))]


_BINARY: dict[str, Callable[[list[Bit], list[Bit]], list[Bit]]] = {
    "BIT_AND": lambda a, b: [_and(x, y) for x, y in _pairs(a, b)],
    "BIT_OR": lambda a, b: [_or(x, y) for x, y in _pairs(a, b)],
    "BIT_XOR": lambda a, b: [_xor(x, y) for x, y in _pairs(a, b)],
    "LOGIC_AND": lambda a, b: [_and(_any(a), _any(b))],
    "LOGIC_OR": lambda a, b: [_or(_any(a), _any(b))],
    "EQUAL": lambda a, b: [_equal(a, b)],
    "NOT_EQUAL": lambda a, b: [_not(_equal(a, b))],
    "LESS": lambda a, b: [_less(a, b)],
    "LESS_EQUAL": lambda a, b: [_not(_less(b, a))],
    "GREATER": lambda a, b: [_less(b, a)],
    "GREATER_EQUAL": lambda a, b: [_not(_less(a, b))],
    "SHIFT_RIGHT": _shift,
    "SHIFT_LEFT": lambda a, b: _shift(a[::-1], b)[::-1],
    "ADD": lambda a, b: _add(a, b, False),
    "SUB": lambda a, b: _add(a, [_not(bit) for bit in b], True),
}


class _Blaster:
    def __init__(self, item: Item, source: Callable[[int], Bit]) -> None:
        self._item, self._source = item, source

    def value(self, node: expr.Expr) -> list[Bit]:
        if node.type.kind is types.Bool:
            return [_any(self._bits(node))]
        if node.type.kind is not types.Uint:
            raise self._refusal(f"a value of type {node.type}")
        return [*self._bits(node), *[False] * node.type.width][: node.type.width]

    def _bits(self, node: expr.Expr) -> list[Bit]:
        if isinstance(node, expr.Var):
            return [self._source(self._item.wires[bit]) for bit in _clbits(node.var, self._item)]
        if isinstance(node, expr.Value):
            return _constant(node.value)
        if isinstance(node, expr.Cast):
            return self.value(node.operand)
        if isinstance(node, expr.Index):
            return _shift(self.value(node.target), self.value(node.index))[:1]
        if isinstance(node, expr.Unary) and node.op.name in ("BIT_NOT", "LOGIC_NOT"):
            return [_not(bit) for bit in self.value(node.operand)]
        if isinstance(node, expr.Binary) and node.op.name in _BINARY:
            return _BINARY[node.op.name](self.value(node.left), self.value(node.right))
        raise self._refusal(f"the operation {getattr(node, 'op', node)}")

    def _refusal(self, what: str) -> RefusedError:
        return RefusedError(f"{self._item.place} has {what} in its condition: not supported")
