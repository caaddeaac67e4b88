"""The values of expressions, and the operators on them.

What is known as the file is read is a Python number, a ``ParameterExpression``, a ``Duration`` or
a list. What depends on a measurement is a ``Term``. An array of bits is a ``Word`` of either.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from qiskit.circuit import ParameterExpression

from qiskit_qrm.support import balanced, check_nesting

WIDEST_NUMBER = 65_536
ASSOCIATIVE = frozenset({"^", "&", "|", "&&", "||", "+"})
_MOST_TERMS = 50_000
_COMPARISONS = {"==", "!=", "<", "<=", ">", ">="}
_PYTHON: dict[str, Callable[[Any, Any], Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "<<": operator.lshift,
    ">>": operator.rshift,
    "^": operator.xor,
    "&": operator.and_,
    "|": operator.or_,
    "**": operator.pow,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": math.fmod,
}


class Duration(NamedTuple):
    """A length of time."""

    amount: float
    unit: str


class Qubits(NamedTuple):
    """Indices of qubits. A single qubit is repeated in a broadcast, and an array of one is not."""

    indices: Sequence[int]
    single: bool


@dataclass(frozen=True, eq=False)
class Term:
    """An operation on measured bits; ``bit`` and ``register`` are the leaves.

    Attributes:
        width: The bits of an unsigned integer, or 0 for a Boolean.
        grows: Whether the integer has no declared width, so that it must not wrap around.
    """

    op: str
    operands: tuple[Any, ...]
    width: int = 0
    grows: bool = False
    size: int = 1
    depth: int = 0


@dataclass(frozen=True, eq=False)
class Word:
    """Bits, lowest first, with the term of their register if they are a whole one."""

    bits: tuple[bool | Term, ...]
    whole: Term | None = None
    signed: bool = False

    @classmethod
    def of(cls, value: Any, width: int) -> Word:
        """Return the lowest bits of an integer or of a word."""
        if isinstance(value, Word):
            return cls((*value.bits, *[False] * width)[:width])
        if isinstance(value, Term) and value.width:
            own = range(min(width, value.width))
            return cls.of(cls(tuple(term("[]", value, index) for index in own)), width)
        if isinstance(value, Term):
            return cls.of(cls((value,)), width)
        return cls(tuple(bool(integer(value) >> index & 1) for index in range(width)))


def term(op: str, *operands: Any, width: int = 0, grows: bool = False) -> Term:
    """Return a term, unless it is too large or too deep to write out."""
    inner = [operand for operand in operands if isinstance(operand, Term)]
    depth = max(each.depth + (each.op != op or op not in ASSOCIATIVE) for each in inner)
    check_nesting(depth, "the expression")
    if (size := sum(each.size for each in inner)) > _MOST_TERMS:
        raise ValueError(f"the expression has more than {_MOST_TERMS:,} terms, the limit")
    return Term(op, operands, width, grows, size, depth)


def number(value: Any) -> Any:
    """Return a word as the integer that it stands for, and anything else as it is."""
    if not isinstance(value, Word):
        return value
    width = len(value.bits)
    if all(isinstance(bit, bool) for bit in value.bits):
        total = sum(1 << index for index, bit in enumerate(value.bits) if bit)
        return total - (total >> width - 1 << width) if value.signed else total
    if value.signed:
        raise ValueError(f"a measured int[{width}] can only be tested for equality; use uint")
    return value.whole or term("word", *value.bits, width=width)


def integer(value: Any) -> int:
    """Return a value that must be an integer, and known as the file is read."""
    value = number(value)
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if not isinstance(value, int):
        raise ValueError(f"an integer is needed here, not {describe(value)}")
    return int(value)


def truth(value: Any) -> bool | Term:
    """Return whether a value is not zero."""
    value = number(replace(value, signed=False) if isinstance(value, Word) else value)
    if isinstance(value, Term):
        return term("cast", value) if value.width else value
    if not isinstance(value, (int, float)):
        raise ValueError(f"a condition cannot be {describe(value)}")
    return bool(value)


def describe(value: Any) -> str:
    """Name a value in a message."""
    kinds = {Term: "a measured value", Word: "an array of bits", Qubits: "a qubit"}
    others = {Duration: "a duration", list: "an array", type(None): "nothing"}
    return (kinds | others).get(type(value), str(value))


def unary(op: str, value: Any) -> Any:
    """Apply ``!``, ``~`` or ``-``."""
    if op == "~" and isinstance(value, Word) and not value.whole:
        return Word(tuple(unary("!", bit) for bit in value.bits), signed=value.signed)
    if op == "-":
        return binary("*", -1, value)
    value = truth(value) if op == "!" else number(value)
    if isinstance(value, bool):
        return not value
    if not isinstance(value, Term):
        return ~integer(value)
    if value.grows:
        raise ValueError("~ needs a measured value with a width, such as uint[4](c)")
    if value.width:
        return term("~", value, width=value.width)
    return value.operands[0] if value.op == "!" else term("!", value)


def binary(op: str, a: Any, b: Any) -> Any:
    """Apply a binary operator."""
    if op in ("&&", "||"):
        return _logical(op, truth(a), truth(b))
    if op in ("==", "!=") and isinstance(a, int) != isinstance(b, int):
        word, other = (b, a) if isinstance(a, int) else (a, b)
        if isinstance(word, Word):
            same = _has_value(word, other)
            return same if op == "==" else unary("!", same)
    widths = [len(each.bits) for each in (a, b)[: 2 - (op == "<<")] if isinstance(each, Word)]
    a, b = number(a), number(b)
    if isinstance(a, Term) or isinstance(b, Term):
        return _measured(
            op, *(each if isinstance(each, Term) else integer(each) for each in (a, b))
        )
    result = _known(op, a, b)
    return Word.of(result, max(widths)) if widths and op in ("&", "|", "^", "<<") else result


def _logical(op: str, a: bool | Term, b: bool | Term) -> bool | Term:
    if isinstance(a, Term) and isinstance(b, Term):
        return term(op, a, b)
    known, other = (a, b) if isinstance(a, bool) else (b, a)
    return other if known == (op == "&&") else known


def _has_value(word: Word, value: int) -> bool | Term:
    width = len(word.bits)
    # The specification's own examples compare an int[2] with 3, which is the pattern of -1.
    value += (word.signed and -(1 << width - 1) <= value < 0) << width
    if word.whole and value >= 0:
        return term("==", word.whole, value)
    if not 0 <= value < 1 << width:
        return False
    wanted = [bit if value >> at & 1 else unary("!", bit) for at, bit in enumerate(word.bits)]
    return balanced(lambda a, b: _logical("&&", a, b), wanted)


def _known(op: str, a: Any, b: Any) -> Any:
    if isinstance(a, Duration) or isinstance(b, Duration):
        return _timed(op, a, b)
    if not all(isinstance(each, (int, float, ParameterExpression)) for each in (a, b)):
        raise ValueError(f"{op} cannot join {describe(a)} and {describe(b)}")
    if op in _COMPARISONS and not all(isinstance(each, (int, float)) for each in (a, b)):
        raise ValueError("an input cannot be compared, since it has no value yet")
    if isinstance(a, int) and isinstance(b, int):
        if op in ("/", "%"):
            quotient = abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)
            return quotient if op == "/" else a - quotient * b
        size = a.bit_length()
        if {"**": (size - 1) * b, "<<": size + b, "*": size + b.bit_length()}.get(op, 0) > (
            WIDEST_NUMBER
        ):
            raise ValueError(f"a number has more than {WIDEST_NUMBER:,} bits, the limit")
    elif op in ("^", "&", "|", "<<", ">>"):
        raise ValueError(f"{op} needs integers" + "; a power is written **" * (op == "^"))
    return _PYTHON[op](a, b)


def _timed(op: str, a: Any, b: Any) -> Any:
    if isinstance(a, Duration) and isinstance(b, Duration):
        if a.unit == b.unit and op in ("+", "-", "/"):
            result = _PYTHON[op](a.amount, b.amount)
            return result if op == "/" else Duration(result, a.unit)
    elif op == "*" or (op == "/" and isinstance(a, Duration)):
        duration, factor = (a, b) if isinstance(a, Duration) else (b, a)
        return Duration(_PYTHON[op](duration.amount, factor), duration.unit)
    raise ValueError("durations can be scaled, and added if they have the same unit")


def _measured(op: str, a: Any, b: Any) -> Any:
    terms = [each for each in (a, b) if isinstance(each, Term)]
    known, other = (b, a) if isinstance(a, Term) else (a, b)
    known = None if isinstance(known, Term) else known
    are_bits = not any(each.width for each in terms) and known in (None, 0, 1)
    if are_bits and op in ("==", "!=", "^") and known is not None:
        return other if bool(known) == (op == "==") else unary("!", other)
    if are_bits and op in ("==", "!=", "^", "&", "|"):
        return term(op, *(each if isinstance(each, Term) else bool(each) for each in (a, b)))
    if op == "*" and known is not None and known >= 0:
        parts = [_measured("<<", other, at) for at in range(known.bit_length()) if known >> at & 1]
        return balanced(lambda x, y: _measured("+", x, y), parts) if parts else 0
    if op in ("%", "/") and isinstance(b, int) and b > 0 and b.bit_count() == 1:
        return _measured(*(("&", a, b - 1) if op == "%" else (">>", a, b.bit_length() - 1)))
    return _integer_term(op, a, b)


def _integer_term(op: str, a: Any, b: Any) -> Term:
    """As in Qiskit, an integer with a width wraps around. A count of bits grows, as in C."""
    sized = [a] if op in ("<<", ">>") else [a, b]
    grows = not any(isinstance(each, Term) and each.width and not each.grows for each in sized)
    unbounded = grows and (op == "-" or (op == "<<" and isinstance(b, Term)))
    if (
        op in ("*", "/", "%", "**")
        or unbounded
        or any(isinstance(x, int) and x < 0 for x in (a, b))
    ):
        raise ValueError(f"{op} is not supported on these values, which depend on a measurement")
    width = max(1, *(x.width if isinstance(x, Term) else x.bit_length() for x in sized))
    if op in _COMPARISONS:
        return term(op, a, b)
    if grows and op in ("+", "<<"):
        width += 1 if op == "+" else b
    if width > WIDEST_NUMBER:
        raise ValueError(f"a number has more than {WIDEST_NUMBER:,} bits, the limit")
    return term(op, a, b, width=width, grows=grows)
