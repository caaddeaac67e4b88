"""The noise model, and operations written in stim's language under it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

from qiskit_qrm.verification import Operation

# Stands for a block that was prepared elsewhere, and arrives just when it is needed.
DELIVERY = "delivery"
_STIM_NAMES = {"sdg": "S_DAG", "reset": "R", "measure": "M"}
_ONE_QUBIT_SHARE = 0.1
_LARGEST_RATE = 0.5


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
        if not self.p * max(1, self.idle) <= _LARGEST_RATE:
            raise ValueError(f"p and idle * p must be at most {_LARGEST_RATE}: {self}")


NOISELESS = CircuitNoise(0)


class Script(NamedTuple):
    """Text for stim, cut at each delivery, and the last measurement into each classical bit."""

    parts: list[str]
    deliveries: list[Operation]
    measurement_of: dict[int, int]


def write_script(operations: Sequence[Operation], noise: CircuitNoise) -> Script:
    """Write the operations in time steps, each with its noise."""
    script = Script([], [], {})
    lines: list[str] = []
    last_used: dict[int, int] = {}
    measurements = 0
    for time, step in _schedule(operations):
        by_name, by_wait = defaultdict(list), defaultdict(list)
        for operation in step:
            by_name[operation.name].append(operation)
            if operation.name not in ("reset", DELIVERY):
                for qubit in operation.qubits:
                    by_wait[time - last_used[qubit] - 1 if qubit in last_used else None].append(
                        qubit
                    )
            last_used.update(dict.fromkeys(operation.qubits, time))
        lines += _channel("X_ERROR", noise.p, by_wait.pop(None, []))
        for wait, qubits in by_wait.items():
            kept = (1 - 4 / 3 * noise.idle * noise.p) ** (wait or 0)
            lines += _channel("DEPOLARIZE1", 3 / 4 * (1 - kept), qubits)
        for delivery in by_name.pop(DELIVERY, []):
            script.parts.append("\n".join(lines))
            script.deliveries.append(delivery)
            lines = []
        for name, group in by_name.items():
            lines += _noisy(name, group, noise.p)
        for operation in by_name.get("measure", []):
            script.measurement_of[operation.clbits[0]] = measurements
            measurements += 1
        lines.append("TICK")
    script.parts.append("\n".join(lines))
    return script


def line(name: str, targets: Iterable[object]) -> str:
    """Return one instruction."""
    return " ".join([name, *map(str, targets)])


def _noisy(name: str, group: list[Operation], p: float) -> list[str]:
    qubits = [qubit for operation in group for qubit in operation.qubits]
    gate = _STIM_NAMES.get(name, name.upper())
    if name == "measure":
        return _channel(gate, p, qubits) or [line(gate, qubits)]
    if name == "reset":
        return [line(gate, qubits), *_channel("X_ERROR", p, qubits)]
    width = len(group[0].qubits)
    rate = p if width == 2 else p * _ONE_QUBIT_SHARE
    return [line(gate, qubits), *_channel(f"DEPOLARIZE{width}", rate, qubits)]


def _channel(name: str, rate: float, qubits: list[int]) -> list[str]:
    return [line(f"{name}({rate:.9g})", qubits)] if rate and qubits else []


def _schedule(operations: Sequence[Operation]) -> list[tuple[int, list[Operation]]]:
    """Give each operation the latest time step, counting up to the end at zero."""
    steps = defaultdict(list)
    # Classical bits are wires too, so that the last measurement into each stays the last.
    needed: dict[int, int] = defaultdict(int)
    for operation in reversed(operations):
        wires = [*operation.qubits, *(~clbit for clbit in operation.clbits)]
        time = min([needed[wire] for wire in wires], default=0) - (operation.name != "barrier")
        needed.update(dict.fromkeys(wires, time))
        if operation.name != "barrier":
            steps[time].append(operation)
    return [(time, steps[time][::-1]) for time in sorted(steps)]
