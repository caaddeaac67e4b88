"""The operators and casts on any value, of which some may depend on a measurement.

What depends on a measurement is a ``BitTerm``, or a ``Word`` of bits of which some are terms.
``_numbers`` has the values that are known as the file is read.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from qiskit_qrm.files.qasm3 import _numbers as numbers
from qiskit_qrm.files.qasm3._numbers import COMPARISONS, SHIFTS, Fixed, FixedType, integer
from qiskit_qrm.support import balanced, check_nesting

ASSOCIATIVE = frozenset({"^", "&", "|", "&&", "||", "+"})
_MOST_TERMS = 50_000


@dataclass(frozen=True, eq=False)
class BitTerm:
    """An operation on measured bits; ``bit`` and ``register`` are the leaves.

    Attributes:
        width: The bits of an unsigned integer, or 0 for a Boolean.
        grows: Whether it is an ``int``, which must not wrap around at that width.
        largest: A bound on its value.
    """

    op: str
    operands: tuple[Any, ...]
    width: int = 0
    grows: bool = False
    largest: int = 1
    size: int = 1
    depth: int = 0

    def __str__(self) -> str:
        return "a measured value"


@dataclass(frozen=True, eq=False)
class Word:
    """Bits, lowest first, with the name of their register if they are a whole one."""

    bits: tuple[bool | BitTerm, ...]
    register: str | None = None
    signed: bool = False

    __str__ = BitTerm.__str__


def term(
    op: str, *operands: Any, width: int = 0, grows: bool = False, largest: int = -1
) -> BitTerm:
    """Return a term, unless it is too large or too deep to write out."""
    inner = [operand for operand in operands if isinstance(operand, BitTerm)]
    depth = max(each.depth + (each.op != op or op not in ASSOCIATIVE) for each in inner)
    check_nesting(depth, "the expression")
    if (size := sum(each.size for each in inner)) > _MOST_TERMS:
        raise ValueError(f"the expression has more than {_MOST_TERMS:,} terms, the limit")
    full = (1 << max(width, 1)) - 1
    return BitTerm(
        op, operands, width, grows, largest if 0 <= largest < full else full, size, depth
    )


def word(bits: Sequence[bool | BitTerm], register: str | None = None) -> Word | Fixed:
    """Return an array of bits."""
    if any(isinstance(bit, BitTerm) for bit in bits):
        return Word(tuple(bits), register)
    return FixedType("bit", len(bits)).of(sum(1 << at for at, bit in enumerate(bits) if bit))


def declared_width(value: Any) -> int:
    """Return the width of a value's type, or 0 if it has none."""
    if isinstance(value, BitTerm):
        return 0 if value.grows else value.width
    if isinstance(value, Fixed):
        return value.type.width
    return len(value.bits) if isinstance(value, Word) else 0


def bits_of(value: Any, width: int = 0) -> tuple[bool | BitTerm, ...]:
    """Return some number of a value's lowest bits, or all of them."""
    if not declared_width(value) and not isinstance(value, BitTerm):
        value = integer(value)
    width = width or declared_width(value) or max(numbers.INT.size, _largest(value).bit_length())
    if isinstance(value, Word):
        bits = value.bits
    elif isinstance(value, BitTerm):
        own = range(min(width, value.width))
        bits = tuple(term("[]", value, at) for at in own) if value.width else (value,)
    else:
        known = value.agreed(FixedType("bit", width).wrap) if isinstance(value, Fixed) else value
        bits = tuple(bool(known >> at & 1) for at in range(width))
    return (*bits, *[False] * width)[:width]


def number(value: Any) -> Any:
    """Return a word as the term that it stands for, and anything else as it is."""
    if not isinstance(value, Word):
        return value
    width = len(value.bits)
    if value.signed:
        raise ValueError(f"a measured int[{width}] can only be tested for equality; use uint")
    if value.register:
        return BitTerm("register", (value.register, *value.bits), width, largest=(1 << width) - 1)
    return term("word", *value.bits, width=width)


def truth(value: Any) -> bool | BitTerm:
    """Return whether a value is not zero."""
    value = number(replace(value, signed=False) if isinstance(value, Word) else value)
    if isinstance(value, BitTerm):
        return term("cast", value) if value.width else value
    if not isinstance(value, (int, float, Fixed)):
        raise ValueError(f"a condition cannot be {numbers.describe(value)}")
    return bool(value.agreed(bool) if isinstance(value, Fixed) else value)


def as_bits(value: Any, width: int | None) -> Any:
    """Convert to one bit or an array of them, which must have the value's width or hold it."""
    size = width or 1
    if declared_width(value) != size and not 0 <= _largest(value) < 1 << size:
        shown = f"{declared_width(value)} bits" if declared_width(value) else "this value"
        raise ValueError(f"{shown} cannot be stored in {size} bit{'s' * (size > 1)}")
    if width is None:
        return truth(value)
    return word(bits_of(value, width))


def as_integer(value: Any, to: FixedType) -> Any:
    """Convert to an ``int`` or a ``uint``."""
    if isinstance(value, Word) and to.width == len(value.bits):
        return replace(value, signed=to.kind == "int")
    if not isinstance(value := number(value), BitTerm):
        return numbers.as_integer(value, to)
    if not to.width or (to.kind == "int" and value.largest < 1 << to.width - 1):
        # A cast keeps a sum that wraps around apart from one that goes on from it.
        if value.op == "+" and not value.grows:
            value = term("cast", value, width=value.width, largest=value.largest)
        return replace(value, grows=True)
    if to.kind == "int":
        return Word(bits_of(value, to.width), signed=True)
    return term("cast", value, width=to.width, largest=value.largest)


def unary(op: str, value: Any) -> Any:
    """Apply ``!``, ``~`` or ``-``."""
    if op == "-":
        is_sized = isinstance(value, Fixed) and value.type.width
        return binary("-", value.type.of(0), value) if is_sized else binary("*", -1, value)
    if op == "~" and isinstance(value, Word) and (value.signed or not value.register):
        return Word(tuple(unary("!", bit) for bit in value.bits), signed=value.signed)
    value = truth(value) if op == "!" else number(value)
    if not isinstance(value, BitTerm):
        return not value if isinstance(value, bool) else numbers.inverted(value)
    if op == "~" and value.grows:
        raise ValueError("~ needs a measured value with a width, such as uint[4](c)")
    if value.width:
        return term("~", value, width=value.width)
    return value.operands[0] if value.op == "!" else term("!", value)


def binary(op: str, a: Any, b: Any) -> Any:
    """Apply a binary operator."""
    if op in ("&&", "||"):
        return _logical(op, truth(a), truth(b))
    a_is_measured, b_is_measured = isinstance(a, (BitTerm, Word)), isinstance(b, (BitTerm, Word))
    if a_is_measured == b_is_measured:
        return _measured(op, number(a), number(b)) if a_is_measured else numbers.operate(op, a, b)
    measured, known = (a, b) if a_is_measured else (b, a)
    if op in ("==", "!=") and isinstance(measured, Word):
        same = _has_value(measured, integer(known))
        return same if op == "==" else unary("!", same)
    measured = number(measured)
    if op not in (*COMPARISONS, *SHIFTS) and not measured.grows:
        measured = _widened(measured, known)
    return _measured(op, *(measured, integer(known))[:: 1 if a_is_measured else -1])


def measured_index(value: Any, index: BitTerm) -> Any:
    """Return the bit of a value that a measured index picks."""
    if isinstance(value, (BitTerm, Word)):
        return term("[]", number(value), index)
    if not isinstance(value, (int, Fixed)):
        raise ValueError("an integer is needed here, not a measured value")
    return truth(binary("&", binary(">>", word(bits_of(value)), index), 1))


def pattern(value: int, width: int) -> int:
    """Return a negative ``int[width]`` as its bits, and any other number as it is.

    The specification's own examples compare an ``int[2]`` with 3, which is the pattern of -1.
    """
    return value + ((-(1 << width - 1) <= value < 0) << width)


def _largest(value: Any) -> int:
    return value.largest if isinstance(value := number(value), BitTerm) else integer(value)


def _logical(op: str, a: bool | BitTerm, b: bool | BitTerm) -> bool | BitTerm:
    if isinstance(a, BitTerm) and isinstance(b, BitTerm):
        return term(op, a, b)
    known, other = (a, b) if isinstance(a, bool) else (b, a)
    return other if known == (op == "&&") else known


def _has_value(bits: Word, value: int) -> bool | BitTerm:
    value = pattern(value, len(bits.bits)) if bits.signed else value
    if bits.register and value >= 0:
        return term("==", number(replace(bits, signed=False)), value)
    if not 0 <= value < 1 << len(bits.bits):
        return False
    wanted = [bit if value >> at & 1 else unary("!", bit) for at, bit in enumerate(bits.bits)]
    return balanced(lambda a, b: _logical("&&", a, b), wanted)


def _widened(value: BitTerm, known: Any) -> Any:
    """Give a term the type of the other operand, if that is wider. A number that fits has none."""
    if not isinstance(known, Fixed):
        fits = not value.width or integer(known).bit_length() <= value.width
        return value if fits else as_integer(value, numbers.INT)
    if known.type.kind == "int" or not known.type.width:
        return as_integer(value, numbers.INT)
    return as_integer(value, known.type) if known.type.width > value.width else value


def _measured(op: str, a: Any, b: Any) -> Any:
    terms = [each for each in (a, b) if isinstance(each, BitTerm)]
    known, other = (b, a) if isinstance(a, BitTerm) else (a, b)
    known = None if isinstance(known, BitTerm) else known
    are_bits = not any(each.width for each in terms) and known in (None, 0, 1)
    if are_bits and op in ("==", "!=", "^") and known is not None:
        return other if bool(known) == (op == "==") else unary("!", other)
    if are_bits and op in ("==", "!=", "^", "&", "|"):
        return term(op, *(each if isinstance(each, BitTerm) else bool(each) for each in (a, b)))
    if op == "*" and known is not None and known >= 0:
        parts = [_measured("<<", other, at) for at in range(known.bit_length()) if known >> at & 1]
        return balanced(lambda x, y: _measured("+", x, y), parts or [_measured("&", other, 0)])
    if op in ("%", "/") and isinstance(b, int) and b > 0 and b.bit_count() == 1:
        return _measured(*(("&", a, b - 1) if op == "%" else (">>", a, b.bit_length() - 1)))
    return _integer_term(op, a, b)


def _integer_term(op: str, a: Any, b: Any) -> BitTerm:
    """As in Qiskit, an integer with a width wraps around. A count of bits grows, as in C."""
    sized = [a] if op in SHIFTS else [a, b]
    terms = [each for each in sized if isinstance(each, BitTerm)]
    grows = any(each.grows for each in terms) or not any(each.width for each in terms)
    x, y = _largest(a), _largest(b)
    unbounded = grows and (op == "-" or (op == "<<" and isinstance(b, BitTerm)))
    if op in ("*", "/", "%", "**") or unbounded or min(x, y) < 0:
        raise ValueError(f"{op} is not supported on these values, which depend on a measurement")
    if op in COMPARISONS:
        return term(op, a, b)
    width = max(1, *(each.width if each in terms else each.bit_length() for each in sized))
    largest = {"+": x + y, "&": min(x, y)}.get(op, -1)
    if op in SHIFTS and isinstance(b, int):
        largest = numbers.operate(op, x, b if grows else min(b, width))
    width = max(width, largest.bit_length()) if grows else width
    return term(op, a, b, width=width, grows=grows, largest=largest)
