"""Checks of arguments that several entry points share."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral


def check_integer(name: str, value: object, low: int, high: int | None = None) -> int:
    """Return the value as an int, or say why it is not an integer from low to high."""
    if isinstance(value, bool) or not isinstance(value, (int, Integral)):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    number = int(value)
    if number < low or (high is not None and number > high):
        limits = f"at least {low}" if high is None else f"from {low} to {high}"
        raise ValueError(f"{name} must be {limits}, not {number}")
    return number


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    """Refuse a value that is not one of the choices."""
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def check_m(m: object, largest: int = 12) -> int:
    """Return m as an int, or say why there is no such QRM(m) here."""
    number = check_integer("m", m, 2, largest)
    if number % 2:
        raise ValueError(f"m must be even, not {number}: QRM(m) exists for m = 2, 4, 6, ...")
    return number
