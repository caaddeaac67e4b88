"""Checks of arguments that several entry points share."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral

import numpy as np
from qiskit import QuantumCircuit


def check_integer(name: str, value: object, low: int, high: int | None = None) -> int:
    """Return the value as an int, or say why it is not an integer from low to high."""
    if isinstance(value, bool) or not isinstance(value, (int, Integral)):
        shown = "a circuit" if isinstance(value, QuantumCircuit) else repr(value)
        raise TypeError(f"{name} must be an integer, not {shown}")
    number = int(value)
    if number < low or (high is not None and number > high):
        limits = f"at least {low}" if high is None else f"from {low} to {high}"
        raise ValueError(f"{name} must be {limits}, not {number}")
    return number


def check_flag(name: str, value: object) -> bool:
    """Return the value as a bool. A word such as "no" would count as true, so it is refused."""
    if value is not None and not isinstance(value, (Integral, np.bool_)):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def check_circuit(name: str, value: object) -> None:
    """Refuse a value that is not one circuit."""
    if not isinstance(value, QuantumCircuit):
        raise TypeError(f"{name} must be a QuantumCircuit, not {type(value).__name__}")


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    """Refuse a value that is not one of the choices."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def check_m(m: object, largest: int = 12) -> int:
    """Return m as an int, or say why there is no such QRM(m) here."""
    number = check_integer("m", m, 2, largest)
    if number % 2:
        raise ValueError(f"m must be even, not {number}: QRM(m) exists for m = 2, 4, 6, ...")
    return number
