"""Noisy circuits in stim's language, which clifft extends by rotations."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import pi

from qiskit_qrm.circuits import Operation
from qiskit_qrm.verification.faults import Channel, NoisyStep

_STIM_NAMES = {"sdg": "S_DAG", "reset": "R", "measure": "M"}


def stim_text(steps: Iterable[NoisyStep], *, measure_rotations: bool = False) -> str:
    """Write the steps. With ``measure_rotations``, a rotation becomes a measurement of its axis."""
    lines: list[tuple[str, list[int | str]]] = []
    for step in steps:
        if isinstance(step, Channel):
            qubits: list[int | str] = [qubit for own, _ in step.locations for qubit in own]
            if not step.misreads:
                lines.append((_channel_name(step.probabilities), qubits))
                continue
            # The flips are an argument of the measurements that were written last.
            del lines[-1][1][-len(qubits) :]
            if not lines[-1][1]:
                lines.pop()
            lines.append((f"M({step.probabilities[0]:.9g})", qubits))
        elif step.name == "rotation":
            # clifft takes the angle in half turns.
            name = "MPP" if measure_rotations else f"R_PAULI({step.angle / pi!r})"
            lines.append((name, ["*".join(map("{}{}".format, step.axes, step.qubits))]))
        else:
            name = _STIM_NAMES.get(step.name) or step.name.upper()
            if step.qubits and lines and lines[-1][0] == name:
                lines[-1][1].extend(step.qubits)
            else:
                lines.append((name, [*step.qubits]))
    return "\n".join(line(*each) for each in lines)


def line(name: str, targets: Iterable[object]) -> str:
    """Return one instruction."""
    return " ".join([name, *map(str, targets)])


def last_measurements(steps: Sequence[NoisyStep]) -> dict[int, int]:
    """Return, for each classical bit that is written, the number of the last measurement to it."""
    measurements = (s for s in steps if isinstance(s, Operation) and s.name == "measure")
    return {each.clbits[0]: number for number, each in enumerate(measurements)}


def _channel_name(probabilities: Sequence[float]) -> str:
    width = 1 if len(probabilities) == 3 else 2
    # stim samples these two faster than a general channel.
    if len(set(probabilities)) == 1:
        return f"DEPOLARIZE{width}({sum(probabilities):.9g})"
    if not any(probabilities[1:]):
        return f"X_ERROR({probabilities[0]:.9g})"
    return f"PAULI_CHANNEL_{width}({','.join(f'{each:.9g}' for each in probabilities)})"
