"""A target's calibration, as the probabilities of Pauli faults."""

from __future__ import annotations

from math import expm1
from typing import Any

from qiskit.transpiler import Target


class DeviceRates:
    """What the target does not list counts as free of errors, and as taking no time."""

    def __init__(self, target: Target) -> None:
        self.target = target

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

    def _properties(self, name: str, qubits: tuple[int, ...]) -> Any:
        return self.target[name].get(qubits) if name in self.target else None
