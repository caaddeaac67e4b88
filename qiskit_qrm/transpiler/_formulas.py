"""Boolean formulas, and the integer arithmetic of conditions in terms of them.

A word is a list of formulas, lowest bit first. All are shallow, however wide the word.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import zip_longest
from typing import Any, NamedTuple, TypeAlias

from qiskit.circuit.classical import expr

from qiskit_qrm.support import balanced


class Subformula(NamedTuple):
    """A formula that is not constant. They share their parts, where Qiskit would copy them.

    Attributes:
        build: Makes Qiskit's expression from those of the operands.
        size: The number of bits named when it is written out.
    """

    build: Callable[..., Any]
    operands: tuple[Subformula, ...] = ()
    size: int = 1

    def expression(self) -> expr.Expr:
        """Write the formula out."""
        return self.build(*(operand.expression() for operand in self.operands))


Formula: TypeAlias = bool | Subformula
Word: TypeAlias = list[Formula]


def constant(number: int) -> Word:
    """Return the bits of a number."""
    return [bool(number >> bit & 1) for bit in range(int(number).bit_length())]


def negated(a: Formula) -> Formula:
    """Return NOT a."""
    if isinstance(a, bool):
        return not a
    return a.operands[0] if a.build is expr.logic_not else Subformula(expr.logic_not, (a,), a.size)


def any_of(formulas: Iterable[Formula]) -> Formula:
    """Return the OR of any number of formulas."""
    return balanced(_or, list(formulas) or [False])


def equal(a: Word, b: Word) -> Formula:
    """Return whether two words are the same number."""
    return balanced(_and, [negated(_xor(x, y)) for x, y in _pairs(a, b)] or [True])


def shifted(bits: Word, amount: Word) -> Word:
    """Shift towards bit 0, by a number that may itself be measured."""
    for power, chosen in enumerate(amount):
        if chosen is not False:
            moved = bits[min(1 << power, len(bits)) :]
            bits = [_or(_and(negated(chosen), x), _and(chosen, y)) for x, y in _pairs(bits, moved)]
    return bits


def _and(a: Formula, b: Formula) -> Formula:
    if isinstance(a, bool):
        return b if a else False
    return (
        _and(b, a) if isinstance(b, bool) else Subformula(expr.logic_and, (a, b), a.size + b.size)
    )


def _or(a: Formula, b: Formula) -> Formula:
    if isinstance(a, bool):
        return True if a else b
    return _or(b, a) if isinstance(b, bool) else Subformula(expr.logic_or, (a, b), a.size + b.size)


def _xor(a: Formula, b: Formula) -> Formula:
    if isinstance(a, bool):
        return negated(b) if a else b
    return _xor(b, a) if isinstance(b, bool) else Subformula(expr.bit_xor, (a, b), a.size + b.size)


def _pairs(a: Word, b: Word) -> list[tuple[Formula, Formula]]:
    return list(zip_longest(a, b, fillvalue=False))


def _carries(pairs: list[tuple[Formula, Formula]]) -> list[tuple[Formula, Formula]]:
    """For each prefix of a sum: whether it makes a carry, and whether it passes one on."""
    if len(pairs) <= 1:
        return [(_and(x, y), _or(x, y)) for x, y in pairs]
    low, high = _carries(pairs[: len(pairs) // 2]), _carries(pairs[len(pairs) // 2 :])
    made, passed = low[-1]
    return low + [(_or(makes, _and(passes, made)), _and(passes, passed)) for makes, passes in high]


def _less(a: Word, b: Word) -> Formula:
    return _carries([(negated(x), y) for x, y in _pairs(a, b)])[-1][0]


def _sum(a: Word, b: Word, carry: bool) -> Word:
    pairs = _pairs(a, b)
    carries = [carry, *(_or(makes, _and(passes, carry)) for makes, passes in _carries(pairs))]
    return [_xor(_xor(x, y), into) for (x, y), into in zip(pairs, carries, strict=False)]


# By the names of Qiskit's binary operators.
OPERATORS: dict[str, Callable[[Word, Word], Word]] = {
    "BIT_AND": lambda a, b: [_and(x, y) for x, y in _pairs(a, b)],
    "BIT_OR": lambda a, b: [_or(x, y) for x, y in _pairs(a, b)],
    "BIT_XOR": lambda a, b: [_xor(x, y) for x, y in _pairs(a, b)],
    "LOGIC_AND": lambda a, b: [_and(any_of(a), any_of(b))],
    "LOGIC_OR": lambda a, b: [_or(any_of(a), any_of(b))],
    "EQUAL": lambda a, b: [equal(a, b)],
    "NOT_EQUAL": lambda a, b: [negated(equal(a, b))],
    "LESS": lambda a, b: [_less(a, b)],
    "LESS_EQUAL": lambda a, b: [negated(_less(b, a))],
    "GREATER": lambda a, b: [_less(b, a)],
    "GREATER_EQUAL": lambda a, b: [negated(_less(a, b))],
    "SHIFT_RIGHT": shifted,
    "SHIFT_LEFT": lambda a, b: shifted(a[::-1], b)[::-1],
    "ADD": lambda a, b: _sum(a, b, False),
    "SUB": lambda a, b: _sum(a, [negated(bit) for bit in b], True),
}
ASSOCIATIVE = frozenset({"BIT_AND", "BIT_OR", "BIT_XOR", "LOGIC_AND", "LOGIC_OR", "ADD"})
