"""The noise model, and operations written in stim's language under it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import pi
from numbers import Real
from typing import NamedTuple, TypeAlias

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_qrm.support import RefusedError
from qiskit_qrm.verification import Operation, operations_of

# Stands for a block that was prepared elsewhere, and arrives just when it is needed.
DELIVERY = "delivery"
# The instruction by which clifft extends stim's language. Its angle is in half turns.
ROTATION = "R_PAULI"
STIM_NAMES = {"sdg": "S_DAG", "reset": "R", "measure": "M"}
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
Noise: TypeAlias = CircuitNoise


def as_noise(noise: CircuitNoise | float | BackendV2 | Target) -> Noise:
    """Return the model that an argument stands for."""
    return noise if isinstance(noise, CircuitNoise) else CircuitNoise(noise)


def lower(circuit: QuantumCircuit, tolerance: float) -> list[Operation]:
    """Return a circuit's operations, with rotations only if it is not Clifford."""
    if circuit.parameters:
        names = ", ".join(parameter.name for parameter in circuit.parameters[:3])
        raise ValueError(f"circuit '{circuit.name}' has parameters without values, such as {names}")
    try:
        return operations_of(circuit, tolerance)
    except RefusedError:
        return operations_of(circuit, tolerance, rotations=True)


def error_after(
    name: str, part: str, qubits: tuple[int, ...], noise: Noise
) -> tuple[str, tuple[float]] | None:
    """Return stim's channel for one part of an instruction."""
    channel, rate = _uniform_error(part, len(qubits), noise.p)
    return (channel, (rate,)) if rate else None


class Script(NamedTuple):
    """Text for stim, cut at each delivery, and the last measurement into each classical bit."""

    parts: list[str]
    deliveries: list[Operation]
    measurement_of: dict[int, int]


def script_of(circuit: QuantumCircuit, operations: Sequence[Operation], noise: Noise) -> Script:
    """Write a circuit, which has these operations, under either kind of noise."""
    return write_script(operations, noise)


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
        for rotation in by_name.pop("rotation", []):
            lines += _noisy([rotation], noise.p)
        for group in by_name.values():
            lines += _noisy(group, noise.p)
        for operation in by_name.get("measure", []):
            script.measurement_of[operation.clbits[0]] = measurements
            measurements += 1
        lines.append("TICK")
    script.parts.append("\n".join(lines))
    return script


def line(name: str, targets: Iterable[object]) -> str:
    """Return one instruction."""
    return " ".join([name, *map(str, targets)])


def _gates(group: Sequence[Operation]) -> str:
    """Return the instruction for one rotation, or for other operations of one name."""
    name, qubits, _, axes, angle = group[0]
    if name == "rotation":
        product = "*".join(f"{axis}{qubit}" for axis, qubit in zip(axes, qubits, strict=True))
        return f"{ROTATION}({angle / pi!r}) {product}"
    return line(STIM_NAMES.get(name, name.upper()), (q for each in group for q in each.qubits))


def _noisy(group: list[Operation], p: float) -> list[str]:
    name, qubits = group[0].name, [qubit for operation in group for qubit in operation.qubits]
    if name == "measure":
        return _channel("M", p, qubits) or [_gates(group)]
    return [_gates(group), *_channel(*_uniform_error(name, len(group[0].qubits), p), qubits)]


def _uniform_error(name: str, width: int, p: float) -> tuple[str, float]:
    if name in ("measure", "reset"):
        return "X_ERROR", p
    return f"DEPOLARIZE{width}", p if width > 1 else p * _ONE_QUBIT_SHARE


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
