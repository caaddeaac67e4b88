"""Circuits with their noise, written in stim's language."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import pi
from typing import NamedTuple

from qiskit import QuantumCircuit

from qiskit_qrm.noise._model import CircuitNoise, DeviceNoise, error_of
from qiskit_qrm.support import RefusedError
from qiskit_qrm.verification import Channel, Operation, noisy_operations, operations_of

# Stands for a block that was prepared elsewhere, and arrives just when it is needed.
DELIVERY = "delivery"
# The instruction by which clifft extends stim's language. Its angle is in half turns.
ROTATION = "R_PAULI"
STIM_NAMES = {"sdg": "S_DAG", "reset": "R", "measure": "M"}


class Script(NamedTuple):
    """Text for stim, cut at each delivery, and the last measurement into each classical bit."""

    parts: list[str]
    deliveries: list[Operation]
    measurement_of: dict[int, int]


def lower(circuit: QuantumCircuit, tolerance: float) -> list[Operation]:
    """Return a circuit's operations, with rotations only if it is not Clifford."""
    if circuit.parameters:
        names = ", ".join(parameter.name for parameter in circuit.parameters[:3])
        raise ValueError(f"circuit '{circuit.name}' has parameters without values, such as {names}")
    try:
        return operations_of(circuit, tolerance)
    except RefusedError:
        return operations_of(circuit, tolerance, rotations=True)


def device_script(circuit: QuantumCircuit, noise: DeviceNoise, tolerance: float) -> Script:
    """Write a circuit that is in a device's instruction set, with that device's noise."""
    lines = []
    measured: list[int] = []
    for step in noisy_operations(circuit, noise.target, tolerance):
        if isinstance(step, Channel):
            lines.append(_pauli_channel(step))
        elif step.name != "barrier":
            lines.append(_gates([step]))
            measured += step.clbits
    return Script(["\n".join(lines)], [], {clbit: at for at, clbit in enumerate(measured)})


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
            lines += _noisy([rotation], noise)
        for group in by_name.values():
            lines += _noisy(group, noise)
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
    name, qubits, _, axes, angle, _ = group[0]
    if name == "rotation":
        product = "*".join(f"{axis}{qubit}" for axis, qubit in zip(axes, qubits, strict=True))
        return f"{ROTATION}({angle / pi!r}) {product}"
    return line(STIM_NAMES.get(name, name.upper()), (q for each in group for q in each.qubits))


def _noisy(group: list[Operation], noise: CircuitNoise) -> list[str]:
    name, qubits = group[0].name, [qubit for operation in group for qubit in operation.qubits]
    if name == "measure":
        return _channel("M", noise.p, qubits) or [_gates(group)]
    return [_gates(group), *_channel(*error_of(name, group[0].qubits, noise), qubits)]


def _pauli_channel(channel: Channel) -> str:
    qubits, rates = channel.qubits, channel.probabilities
    # stim samples these two faster than a general channel.
    if len(set(rates)) == 1:
        return line(f"DEPOLARIZE{len(qubits)}({sum(rates):.9g})", qubits)
    if not any(rates[1:]):
        return line(f"X_ERROR({rates[0]:.9g})", qubits)
    listed = ",".join(f"{rate:.9g}" for rate in rates)
    return line(f"PAULI_CHANNEL_{len(qubits)}({listed})", qubits)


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
