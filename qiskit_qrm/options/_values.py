"""Options as frozen values, which are checked once, when they are made."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from qiskit_qrm.options._protections import PROTECTIONS, Protection
from qiskit_qrm.options._words import (
    METHODS,
    PROMISES,
    Method,
    Preserve,
    ProtectionName,
    RotationMode,
)
from qiskit_qrm.support import (
    DEFAULT_MAX_GATES,
    RefusedError,
    check_choice,
    check_flag,
    check_integer,
    check_m,
)

LARGEST_M = 10
DEFAULT_SEED = 0
DEFAULT_EFFORT = 1
DEFAULT_TOLERANCE = 1e-9
_DEFAULT_TRIES = 10
_MOST_TRIES = 1000
_SMALLEST_GADGET_M = 4

_Self = TypeVar("_Self", bound="_Options")


def check_tolerance(tolerance: object) -> None:
    """Refuse a tolerance so large that T would pass for a Clifford gate."""
    if not isinstance(tolerance, Real) or not 0 <= float(tolerance) <= 0.1:
        raise ValueError(f"tolerance must be a number from 0 to 0.1, not {tolerance!r}")


def check_max_gates(max_gates: object) -> None:
    """Refuse a limit on the output that is no number, or is negative."""
    if max_gates is None:
        return
    if not isinstance(max_gates, Real):
        raise TypeError(f"max_gates must be a number or None, not {max_gates!r}")
    if max_gates < 0:
        raise ValueError(f"max_gates must be at least 0, or None, not {max_gates}")


@dataclass(frozen=True, kw_only=True)
class _Options:
    @classmethod
    def among(cls: type[_Self], arguments: Mapping[str, Any]) -> _Self:
        """Collect the options from a function's ``locals()``, which must have them all."""
        return cls(**{field.name: arguments[field.name] for field in fields(cls)})

    def _store(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)


@dataclass(frozen=True, kw_only=True)
class EncodingOptions(_Options):
    """The options of ``EncodeQRM``, which explains them."""

    m: int | None = None
    method: Method = "optimized"
    prepare: bool = True
    protection: ProtectionName = "none"
    check_every: int | None = None
    rotations: RotationMode = False
    preserve: Preserve = "channel"
    relabel: bool = False
    repeat: bool | int = False
    seed: int | None = DEFAULT_SEED
    effort: int = DEFAULT_EFFORT
    tolerance: float = DEFAULT_TOLERANCE
    max_gates: int | None = DEFAULT_MAX_GATES
    progress: bool | None = None

    def __post_init__(self) -> None:
        self._check_each()
        self._check_together()
        if self.m is not None:
            self.check_code(self.m)

    @property
    def scheme(self) -> Protection:
        """What the protection does."""
        return PROTECTIONS[self.protection]

    @property
    def fault_tolerant_rotations(self) -> bool:
        """Whether every rotation must be a gadget in which no single fault goes undetected."""
        return self.rotations == "fault_tolerant"

    @property
    def tries(self) -> int:
        """The most tries that ``repeat`` gives a verified preparation."""
        return _DEFAULT_TRIES if self.repeat is True else max(self.repeat, 1)

    def check_code(self, m: int) -> None:
        """Refuse a code that these options cannot be used on."""
        self.scheme.check_code(m)
        if self.fault_tolerant_rotations and m < _SMALLEST_GADGET_M:
            raise RefusedError(
                f"rotations='fault_tolerant' needs m >= {_SMALLEST_GADGET_M}: QRM({m}) has "
                "distance 2, so one fault on a two-qubit gate can be a logical error. Use m=4, or "
                "rotations=True"
            )

    def _check_each(self) -> None:
        check_choice("method", self.method, METHODS)
        check_choice("protection", self.protection, tuple(PROTECTIONS))
        check_choice("preserve", self.preserve, PROMISES)
        check_tolerance(self.tolerance)
        check_max_gates(self.max_gates)
        check_flag("progress", self.progress)
        for name in "prepare", "relabel":
            self._store(name, check_flag(name, getattr(self, name)))
        if not isinstance(self.rotations, str):
            self._store("rotations", check_flag("rotations", self.rotations))
        elif not self.fault_tolerant_rotations:
            raise ValueError(
                f"rotations must be False, True or 'fault_tolerant', not {self.rotations!r}"
            )
        if isinstance(self.repeat, (bool, np.bool_)):
            self._store("repeat", bool(self.repeat))
        else:
            name = "repeat, as a number of tries,"
            self._store("repeat", check_integer(name, self.repeat, 1, _MOST_TRIES))
        if self.m is not None:
            self._store("m", check_m(self.m, LARGEST_M))
        if self.check_every is not None:
            self._store("check_every", check_integer("check_every", self.check_every, 1))

    def _check_together(self) -> None:
        for name in "check_every", "repeat":
            if getattr(self, name) and not self.scheme.has_rounds:
                raise ValueError(f"{name} needs protection='detect' or protection='correct'")
        if self.preserve == "state" and not self.prepare:
            raise ValueError("preserve='state' starts from logical zero, so it needs prepare=True")
        if self.rotations and self.scheme.corrects:
            raise ValueError(
                f"rotations={self.rotations!r} cannot go with protection='correct': errors are "
                "corrected only in decoding, and one that is still there turns a rotation the "
                "wrong way. Use 'light' or 'detect', which reject such shots"
            )
        if self.fault_tolerant_rotations and not self.scheme.protects:
            raise ValueError(
                "rotations='fault_tolerant' needs protection='light' or protection='detect': with "
                "'none', a single fault in the preparation or the readout goes undetected"
            )


@dataclass(frozen=True, kw_only=True)
class RoutingOptions(_Options):
    """The options that ``generate_qrm_pass_manager`` adds for a backend, and explains."""

    optimization_level: int = 2
    seed_transpiler: int | None = None
    initial_layout: Sequence[int] | None = None
    scheduling_method: str | None = None
    measure_2: bool | None = None

    def __post_init__(self) -> None:
        level = check_integer("optimization_level", self.optimization_level, 0, 3)
        self._store("optimization_level", level)
        check_flag("measure_2", self.measure_2)
        if self.seed_transpiler is not None:
            check_integer("seed_transpiler", self.seed_transpiler, 0)
