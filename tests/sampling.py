"""Shots under a device's calibration: Qiskit schedules the circuit, and stim samples it."""

from collections import Counter

import numpy as np
import stim
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ALAPScheduleAnalysis, PadDelay

from qiskit_qrm import decode_counts

GATES = {"sx": "SQRT_X", "x": "X", "cz": "CZ", "cx": "CX", "id": "I"}


def under_calibration(circuit, target):
    """Return the stim circuit, and the classical bit of each of its measurements."""
    schedule = PassManager([ALAPScheduleAnalysis(target=target), PadDelay(target=target)])
    lines, clbits, started = [], [], set()
    for item in schedule.run(circuit).data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in item.qubits)
        where = " ".join(map(str, qubits))
        if item.name == "delay" and qubits[0] in started:
            seconds, times = item.operation.duration * target.dt, target.qubit_properties[qubits[0]]
            flip = (1 - np.exp(-seconds / times.t1)) / 4
            phase = max((1 - np.exp(-seconds / times.t2)) / 2 - flip, 0)
            lines.append(f"PAULI_CHANNEL_1({flip},{flip},{phase}) {where}")
        if item.name in ("barrier", "delay"):
            continue
        started.update(qubits)
        error = target[item.name][qubits].error
        if item.name == "rz":
            lines += [f"S {where}"] * (round(item.params[0] / (np.pi / 2)) % 4)
        elif item.name == "reset":
            lines += [f"R {where}", f"X_ERROR({target['measure'][qubits].error}) {where}"]
        elif item.name.startswith("measure"):
            lines.append(f"M({error}) {where}")
            clbits.append(circuit.find_bit(item.clbits[0]).index)
        else:
            strength = error * (1.5 if len(qubits) == 1 else 1.25)
            lines += [f"{GATES[item.name]} {where}", f"DEPOLARIZE{len(qubits)}({strength}) {where}"]
    return stim.Circuit("\n".join(lines)), clbits


def sampled_shares(circuit, target, right, shots):
    """Return the share of shots that is kept, and the share of those that is not ``right``."""
    noisy, clbits = under_calibration(circuit, target)
    samples = noisy.compile_sampler(seed=1).sample(shots)
    counts = Counter((samples @ np.array([1 << clbit for clbit in clbits], dtype=object)).tolist())
    if "qiskit_qrm" in circuit.metadata:
        counts = decode_counts(counts, circuit, mode="detect")
    else:
        counts = {f"{key:0{circuit.num_clbits}b}": count for key, count in counts.items()}
    kept = sum(counts.values())
    return kept / shots, 1 - sum(counts.get(key, 0) for key in right) / kept
