"""The two noise models: one rate for all qubits, and a device's calibration."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from statistics import median
from typing import TypeAlias

from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_qrm.verification import LARGEST_RATE, ONE_QUBIT_SHARE, DeviceRates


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
        for name in "p", "idle":
            value = getattr(self, name)
            if not isinstance(value, Real) or not float(value) >= 0:
                raise ValueError(f"{name} must be a number from 0 up, not {value!r}")
            object.__setattr__(self, name, float(value))
        if not self.p * max(1, self.idle) <= LARGEST_RATE:
            raise ValueError(f"p and idle * p must be at most {LARGEST_RATE}: {self}")


NOISELESS = CircuitNoise(0)


@dataclass(frozen=True, eq=False)
class DeviceNoise:
    """The noise of a backend's calibration, in which waiting is counted by its length."""

    target: Target
    name: str
    idle = 0.0

    @property
    def p(self) -> float:
        """The median error of the two-qubit gates."""
        target = self.target
        errors = [
            listed.error
            for name in target.operation_names
            for qubits, listed in target[name].items()
            if listed and listed.error is not None and len(qubits or ()) == 2
        ]
        return float(f"{median(errors or [0]):.3g}")


Noise: TypeAlias = CircuitNoise | DeviceNoise


def as_noise(noise: CircuitNoise | float | BackendV2 | Target) -> Noise:
    """Return the model that an argument stands for."""
    if isinstance(noise, BackendV2):
        return DeviceNoise(noise.target, noise.name)
    if isinstance(noise, Target):
        return DeviceNoise(noise, noise.description or "target")
    return noise if isinstance(noise, CircuitNoise) else CircuitNoise(noise)


def error_of(name: str, qubits: tuple[int, ...], noise: Noise) -> tuple[str, float]:
    """Return the name of stim's channel for one instruction, and its strength."""
    flips = name in ("measure", "reset")
    if isinstance(noise, CircuitNoise):
        rate = noise.p if flips or len(qubits) > 1 else noise.p * ONE_QUBIT_SHARE
    elif not noise.target.instruction_supported(name, qubits):
        raise ValueError(f"the backend has no '{name}' on qubits {list(qubits)}; transpile for it")
    elif flips:
        rate = min(DeviceRates(noise.target).error("measure", qubits), LARGEST_RATE)
    else:
        rate = DeviceRates(noise.target).depolarizing(name, qubits)
    return "X_ERROR" if flips else f"DEPOLARIZE{len(qubits)}", rate
