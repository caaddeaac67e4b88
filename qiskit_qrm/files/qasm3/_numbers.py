"""Values that are known as the file is read, with their declared types, and arithmetic on them.

A ``bool`` or single ``bit`` is Python's ``bool``. An ``int`` without a width is Python's ``int``,
and a ``float`` of 64 bits is Python's ``float``, or a ``ParameterExpression`` if it holds an input.
An array is a list. The other types have the classes below.

The specification can be read in two ways where integers with a width overflow: they are promoted
first, as in C99, or they wrap around at that width. Both are worked out, and a value is refused
where it is used only if the two differ there.
"""

from __future__ import annotations

import math
import operator
import struct
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from qiskit.circuit import Parameter, ParameterExpression

WIDEST_NUMBER = 65_536
COMPARISONS = {"==", "!=", "<", "<=", ">", ">="}
SHIFTS = ("<<", ">>")
_BITWISE = ("&", "|", "^")
_MACHINE_WIDTH = 64
_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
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


class FixedType(NamedTuple):
    """A type that is a pattern of bits. The width is 0 if the program leaves it to the machine."""

    kind: Literal["int", "uint", "bit", "angle"]
    width: int = 0

    @property
    def size(self) -> int:
        """The number of bits."""
        return self.width or _MACHINE_WIDTH

    def wrap(self, value: int) -> int:
        """Return the value of this type that has the same lowest bits."""
        half = (self.kind == "int") << self.size - 1
        return value if self == INT else (value + half) % (1 << self.size) - half

    def of(self, value: int) -> Fixed:
        """Return a value of this type, wrapped around."""
        return Fixed(self, self.wrap(value), self.wrap(value))


INT = FixedType("int")


@dataclass(frozen=True)
class Fixed:
    """An integer, bits or an angle in steps of its lowest bit, under both readings of overflow."""

    type: FixedType
    wrapped: int
    promoted: int

    def agreed(self, use: Callable[[int], Any] = int) -> Any:
        """Return what some use makes of the value, if that is the same under both readings."""
        if (result := use(self.wrapped)) != use(self.promoted):
            raise ValueError(
                "a value overflows its type, and the language leaves open whether it wraps around; "
                "cast the operands to a wider type, or the result to their own"
            )
        return result


class NarrowFloat(float):
    """A float of 16 or 32 bits."""

    width: int


@dataclass(frozen=True)
class InputAngle:
    """An angle that holds an input, and so cannot be wrapped around."""

    radians: ParameterExpression


class Duration(NamedTuple):
    """A length of time."""

    amount: float
    unit: str


def is_angle(value: Any) -> bool:
    """Return whether a value has the type ``angle``."""
    return isinstance(value, InputAngle) or (
        isinstance(value, Fixed) and value.type.kind == "angle"
    )


def integer(value: Any) -> int:
    """Return a value that must be an integer."""
    if isinstance(value, Fixed) and not is_angle(value):
        return int(value.agreed())
    if not isinstance(value, int) and not (isinstance(value, float) and value.is_integer()):
        raise ValueError(f"an integer is needed here, not {describe(value)}")
    return int(value)


def real(value: Any, *, periodic: bool = False) -> Any:
    """Return a float or a ``ParameterExpression``; ``periodic`` if whole turns do not matter."""
    if isinstance(value, InputAngle):
        if not periodic and not isinstance(value.radians, Parameter):
            raise ValueError("an angle that holds an input would wrap around here; use a float")
        return value.radians
    if is_angle(value):
        value.agreed(value.type.wrap if periodic else int)
        return value.promoted / (1 << value.type.size) * math.tau
    if isinstance(value, ParameterExpression):
        return value
    value = value.agreed() if isinstance(value, Fixed) else value
    if not isinstance(value, (int, float)) or not math.isfinite(value):
        raise ValueError(f"a number is needed here, not {describe(value)}")
    return float(value)


def describe(value: Any) -> str:
    """Name a value in a message."""
    kinds = {Duration: "a duration", list: "an array", type(None): "nothing"}
    return "an angle" if is_angle(value) else kinds.get(type(value), str(value))


def as_float(value: Any, width: int) -> Any:
    """Round to an IEEE 754 float of some width."""
    if width not in (16, 32) and width < _MACHINE_WIDTH:
        raise ValueError(f"a float has 16, 32 or 64 bits, not {width}")
    if not isinstance(value := real(value), float) or width >= _MACHINE_WIDTH:
        return value
    code = "<e" if width == 16 else "<f"
    narrow = NarrowFloat(*struct.unpack(code, struct.pack(code, value)))
    narrow.width = width
    return narrow


def as_angle(value: Any, width: int) -> Fixed | InputAngle:
    """Round to the nearest angle of some width, with ties to even. Bits are copied."""
    to = FixedType("angle", width)
    if isinstance(value, Fixed) and value.type.kind == "bit":
        if value.type.width != width:
            raise ValueError(f"{value.type.width} bits can be cast only to an angle of that width")
        return to.of(value.agreed(to.wrap))
    if isinstance(value, (InputAngle, ParameterExpression)):
        return InputAngle(real(value, periodic=True))
    return to.of(_in_steps(value, to).agreed(to.wrap))


def as_integer(value: Any, to: FixedType) -> Fixed | int:
    """Drop the fraction, and wrap around at the width if the type has one."""
    whole = _fixed(int(value) if isinstance(value, float) else value)
    if to.width:
        return to.of(whole.agreed(to.wrap))
    if to.wrap(exact := whole.agreed()) != exact:
        raise ValueError(f"a uint without a width cannot hold {exact}")
    return exact if to == INT else to.of(exact)


def as_duration(value: Any) -> Duration:
    """Return a value that must be a duration, or zero."""
    if not isinstance(value, Duration) and value != 0:
        raise ValueError("a duration is needed here, such as 100ns")
    return value or Duration(0, "dt")


def inverted(value: Any) -> Any:
    """Apply ``~`` to an integer, bits or an angle."""
    if not isinstance(value, Fixed):
        return ~integer(value)
    to = value.type
    promoted = to.wrap(~value.promoted) if to.width and to.kind != "int" else ~value.promoted
    return Fixed(to, to.wrap(~value.wrapped), promoted)


def operate(op: str, a: Any, b: Any) -> Any:
    """Apply a binary operator other than ``&&`` and ``||``."""
    if isinstance(a, int) and isinstance(b, int):
        return _on_integers(op, a, b)
    if isinstance(a, Duration) or isinstance(b, Duration):
        return _on_durations(op, a, b)
    if (is_angle(a) or is_angle(b)) and (result := _on_angles(op, a, b)) is not None:
        return result
    if all(isinstance(each, (int, Fixed)) and not is_angle(each) for each in (a, b)):
        return _on_fixed(op, _common_type(op, a, b), _fixed(a), _fixed(b))
    if op in (*_BITWISE, *SHIFTS):
        raise ValueError(f"{op} needs integers" + "; a power is written **" * (op == "^"))
    x, y = real(a), real(b)
    if op in (*COMPARISONS, "%") and not (isinstance(x, float) and isinstance(y, float)):
        raise ValueError(f"{op} cannot take an input, since that has no value yet")
    floats = [getattr(each, "width", _MACHINE_WIDTH) for each in (a, b) if isinstance(each, float)]
    width = max(floats, default=_MACHINE_WIDTH)
    result = _OPERATORS[op](as_float(x, width), as_float(y, width))
    return result if op in COMPARISONS else as_float(result, width)


def _fixed(value: Any) -> Fixed:
    return value if isinstance(value, Fixed) and not is_angle(value) else INT.of(integer(value))


def _in_steps(value: Any, to: FixedType) -> Fixed:
    """Return an angle or a number in the steps of a type of angle."""
    if is_angle(value):
        turns = [Fraction(each, 1 << value.type.size) for each in (value.wrapped, value.promoted)]
    else:
        turns = [Fraction(real(value) / math.tau)] * 2
    wrapped, promoted = (round(each * (1 << to.size)) for each in turns)
    return Fixed(to, to.wrap(wrapped), promoted)


def _on_integers(op: str, a: int, b: int) -> Any:
    if op in ("/", "%"):
        quotient = abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)
        return quotient if op == "/" else a - quotient * b
    size = a.bit_length()
    if {"**": (size - 1) * b, "<<": size + b, "*": size + b.bit_length()}.get(
        op, 0
    ) > WIDEST_NUMBER:
        raise ValueError(f"a number has more than {WIDEST_NUMBER:,} bits, the limit")
    return _OPERATORS[op](a, b)


def _common_type(op: str, a: Fixed | int, b: Fixed | int) -> FixedType:
    """Return the type in which an operation is done: the wider, and then the unsigned."""
    if op in SHIFTS:
        return _fixed(a).type
    if isinstance(a, Fixed) and isinstance(b, Fixed) and INT not in (a.type, b.type):
        return max(a.type, b.type, key=lambda to: (to.size, to.kind != "int"))
    # A plain number that fits takes the other's type as a mask, and beside bits as in Qiskit.
    to, plain = (a.type, b) if isinstance(a, Fixed) else (_fixed(b).type, a)
    fits = isinstance(plain, int) and to.wrap(plain) == plain
    return to if fits and (op in _BITWISE or to.kind == "bit") else INT


def _on_fixed(op: str, to: FixedType, a: Fixed, b: Fixed) -> Any:
    right = b.agreed() if op in (*SHIFTS, "**") else to.wrap(b.wrapped)
    wrapped = _on_integers(op, to.wrap(a.wrapped), right)
    promoted = _on_integers(op, a.promoted, b.promoted)
    if op in COMPARISONS or isinstance(wrapped, float):
        return Fixed(to, wrapped, promoted).agreed(lambda x: x)
    # A shift drops the bits that leave an unsigned type, under either reading.
    if op == "<<" and to.width and to.kind != "int":
        promoted = to.wrap(promoted)
    return wrapped if to == INT and wrapped == promoted else Fixed(to, to.wrap(wrapped), promoted)


def _on_angles(op: str, a: Any, b: Any) -> Any:
    """Return None for the operations that take an angle as the real number that it stands for."""
    angle, other = (a, b) if is_angle(a) else (b, a)
    is_count = isinstance(other, (int, Fixed)) and not is_angle(other)
    if any(isinstance(each, (InputAngle, ParameterExpression)) for each in (a, b)):
        is_linear = op in ("+", "-") or (op == "*" and is_count)
        radians = (real(each, periodic=is_angle(each)) for each in (a, b))
        return InputAngle(_OPERATORS[op](*radians)) if is_linear else None
    to = angle.type
    if is_count and (op == "*" or (op in ("/", *SHIFTS) and angle is a)):
        if integer(other) < 0 and op != "*":
            raise ValueError(f"an angle takes {op} only with an unsigned integer")
        steps = angle.agreed(to.wrap if op in ("*", "<<") else int)
        return to.of(_on_integers(op, steps, integer(other)))
    if is_angle(other) and op in ("+", "-", "/", *_BITWISE, *COMPARISONS):
        to = max(to, other.type, key=lambda each: each.size)
        result = _on_fixed(op, to, _in_steps(a, to), _in_steps(b, to))
        if op == "/":
            return FixedType("uint", to.width).of(result.agreed())
        return result if op in COMPARISONS else to.of(result.agreed(to.wrap))
    if op in ("+", "-", *COMPARISONS):
        to = to if op in COMPARISONS else FixedType("angle")
        return _on_fixed(op, to, _in_steps(a, to), _in_steps(b, to))
    return None


def _on_durations(op: str, a: Any, b: Any) -> Any:
    if isinstance(a, Duration) and isinstance(b, Duration):
        if a.unit == b.unit and op in ("+", "-", "/"):
            result = _OPERATORS[op](a.amount, b.amount)
            return result if op == "/" else Duration(result, a.unit)
    elif op == "*" or (op == "/" and isinstance(a, Duration)):
        duration, factor = (a, b) if isinstance(a, Duration) else (b, a)
        return Duration(_OPERATORS[op](duration.amount, real(factor)), duration.unit)
    raise ValueError("durations can be scaled, and added if they have the same unit")
