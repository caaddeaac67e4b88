"""Angles, numeric or symbolic, and the proof that a sum of them is a multiple of pi/2."""

from __future__ import annotations

from dataclasses import dataclass
from math import pi
from random import Random
from typing import Any

from qiskit.circuit import ParameterExpression

ROUNDING = 1e-11
# Differentiating this often proves any polynomial identity up to that degree.
_DERIVATIVES = 4


@dataclass(frozen=True, slots=True)
class SampledAngle:
    """A float or a ``ParameterExpression``, with its values at two arbitrary points."""

    formula: Any
    value: float
    second_value: float

    @property
    def symbolic(self) -> bool:
        """Whether it was given with parameters."""
        return isinstance(self.formula, ParameterExpression)

    def plus(self, other: SampledAngle, sign: int) -> SampledAngle:
        """Return the sum, or for a negative sign the difference."""
        return SampledAngle(
            self.formula + other.formula if sign > 0 else self.formula - other.formula,
            self.value + sign * other.value,
            self.second_value + sign * other.second_value,
        )

    def quarters(self, tolerance: float) -> int | None:
        """Return the multiple of pi/2, modulo 4, that this is for all values of the parameters."""
        count = round(self.value / (pi / 2))
        slack = max(abs(value - count * pi / 2) for value in (self.value, self.second_value))
        if slack <= tolerance + ROUNDING and _is_constant(self.formula, _DERIVATIVES):
            return count % 4
        return None


class AngleReader:
    """Makes angles whose parameters are the same if their names are, as after a file."""

    def __init__(self) -> None:
        self._parameters: dict[str, Any] = {}

    def read(self, angle: Any) -> SampledAngle:
        """Return the angle for a float or a ``ParameterExpression``."""
        if not isinstance(angle, ParameterExpression):
            return SampledAngle(angle, angle, angle)
        known = {p: self._parameters.setdefault(p.name, p) for p in angle.parameters}
        if twins := {parameter: first for parameter, first in known.items() if parameter != first}:
            angle = angle.subs(twins)
        return SampledAngle(angle, _value(angle, 0), _value(angle, 1))


def _value(formula: Any, point: int) -> float:
    if not isinstance(formula, ParameterExpression):
        return complex(formula).real
    values = {p: Random(f"{point} {p.name}").uniform(0.1, 0.9) for p in formula.parameters}
    return complex(formula.bind_all(values)).real


def _is_constant(formula: Any, derivatives: int) -> bool:
    if not isinstance(formula, ParameterExpression):
        return True
    slopes = (formula.gradient(parameter) for parameter in formula.parameters)
    return derivatives > 0 and all(
        abs(_value(slope, 0)) <= ROUNDING and _is_constant(slope, derivatives - 1)
        for slope in slopes
    )
