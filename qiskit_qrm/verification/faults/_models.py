"""The two noise models: one rate for all qubits, and a device's calibration."""

from __future__ import annotations

from dataclasses import dataclass
from math import expm1
from numbers import Real
from statistics import median
from typing import TypeAlias

from qiskit.providers import BackendV2
from qiskit.transpiler import InstructionProperties, Target

ONE_QUBIT_SHARE = 0.1
LARGEST_RATE = 0.5


@dataclass(frozen=True)
class CircuitNoise:
    """Circuit-level Pauli noise.

    Each two-qubit gate, a swap included, is followed by two-qubit depolarizing of strength p,
    and each one-qubit gate by depolarizing of strength p/10. The initial state, each reset and
    each measurement's result is flipped with probability p.

    Args:
        p: The error rate, from 0 to 0.5.
        idle: A qubit that waits is depolarized with strength ``idle * p`` in each time step.
            Every operation takes one step, and runs as late as the barriers allow.

    Raises:
        ValueError: If a rate is out of range.

    Examples:
        >>> from qiskit_qrm.noise import CircuitNoise
        >>> CircuitNoise(1e-3, idle=0.1)
        CircuitNoise(p=0.001, idle=0.1)
    """

    p: float
    idle: float = 0.0

    def __post_init__(self) -> None:
        for name, limit in ("p", f"to {LARGEST_RATE}"), ("idle", "up"):
            value = getattr(self, name)
            if not isinstance(value, Real) or not float(value) >= 0:
                raise ValueError(f"{name} must be a number from 0 {limit}, not {value!r}")
            object.__setattr__(self, name, float(value))
        if not self.p * max(1, self.idle) <= LARGEST_RATE:
            raise ValueError(f"p and idle * p must be from 0 to {LARGEST_RATE}: {self}")


NOISELESS = CircuitNoise(0)


@dataclass(frozen=True, eq=False)
class DeviceRates:
    """The noise of a calibration. What it does not list is free of errors, and takes no time."""

    target: Target
    name: str = "target"
    # Waiting is counted by its length, and not in time steps.
    idle = 0.0

    @property
    def p(self) -> float:
        """The median error of the two-qubit gates."""
        errors = [
            listed.error
            for name in self.target.operation_names
            for qubits, listed in self.target[name].items()
            if listed and listed.error is not None and len(qubits or ()) == 2
        ]
        return float(f"{median(errors or [0]):.3g}")

    def error(self, name: str, qubits: tuple[int, ...]) -> float:
        """Return the listed error of an instruction."""
        return float(getattr(self._properties(name, qubits), "error", None) or 0)

    def duration(self, name: str, qubits: tuple[int, ...]) -> float:
        """Return the length of an instruction in seconds."""
        return float(getattr(self._properties(name, qubits), "duration", None) or 0)

    def depolarizing(self, name: str, qubits: tuple[int, ...]) -> float:
        """Return the probability of a fault on a gate, whose listed error is an infidelity."""
        if name == "rz":
            return 0.0
        dimension = 1 << len(qubits)
        return min(self.error(name, qubits) * (1 + 1 / dimension), 1 - 1 / dimension**2)

    def waiting(self, qubit: int, seconds: float) -> tuple[float, float, float]:
        """Return the probabilities of X, Y and Z on a qubit that waits."""
        listed = (self.target.qubit_properties or [])[qubit : qubit + 1]
        t1, t2 = (getattr(listed[0], name, None) if listed else None for name in ("t1", "t2"))
        flip = -expm1(-seconds / t1) / 4 if t1 else 0.0
        phase = -expm1(-seconds / t2) / 2 if t2 else 0.0
        return flip, flip, max(phase - flip, 0.0)

    def _properties(self, name: str, qubits: tuple[int, ...]) -> InstructionProperties | None:
        return self.target[name].get(qubits) if name in self.target else None


Noise: TypeAlias = CircuitNoise | DeviceRates


def as_noise(noise: CircuitNoise | float | BackendV2 | Target) -> Noise:
    """Return the model that an argument stands for."""
    if isinstance(noise, BackendV2):
        return DeviceRates(noise.target, noise.name)
    if isinstance(noise, Target):
        return DeviceRates(noise, noise.description or "target")
    if isinstance(noise, CircuitNoise):
        return noise
    if isinstance(noise, bool) or not isinstance(noise, Real):
        raise TypeError(
            "noise must be a CircuitNoise, a backend, a Target or an error rate, not "
            + (repr(noise) if isinstance(noise, (str, bool)) else type(noise).__name__)
        )
    return CircuitNoise(float(noise))
