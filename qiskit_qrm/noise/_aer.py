"""Noisy circuits in the form that Aer takes, for what stim and clifft cannot run."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from math import cos, pi, sin
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, Clbit, Delay, Qubit
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Pauli
from qiskit_aer import AerSimulator
from qiskit_aer.noise import PauliError

from qiskit_qrm import gf2
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.lowering import plain_operations
from qiskit_qrm.noise._model import Noise, error_of
from qiskit_qrm.noise._script import ROTATION, STIM_NAMES

_LINE = re.compile(r"^(\w+)(?:\((.*)\))? (.*)$", re.MULTILINE)
_QISKIT_NAMES = {theirs: ours for ours, theirs in STIM_NAMES.items()}


def from_script(text: str) -> tuple[QuantumCircuit, list[float]]:
    """Return a script's circuit, and the probability that each of its results is flipped."""
    circuit, flips = QuantumCircuit(), []
    qubits: dict[str, Qubit] = {}
    standard = get_standard_gate_name_mapping()
    for name, arguments, rest in _LINE.findall(text):
        numbers, targets = (
            tuple(map(float, filter(None, arguments.split(",")))),
            re.findall(r"\d+", rest),
        )
        for target in targets:
            if target not in qubits:
                qubits[target] = Qubit()
                circuit.add_bits([qubits[target]])
        if name == ROTATION:
            operation = _rotation("".join(re.findall("[XYZ]", rest)), numbers[0] * pi)
        elif name == "M" or not numbers:
            operation = standard[_QISKIT_NAMES.get(name, name.lower())]
        else:
            operation = _channel(name, numbers)
        for at in range(0, len(targets), operation.num_qubits):
            clbits = [Clbit()] * operation.num_clbits
            circuit.add_bits(clbits)
            flips += [sum(numbers)] * len(clbits)
            where = [qubits[target] for target in targets[at : at + operation.num_qubits]]
            circuit.append(operation, where, clbits, copy=False)
    return circuit, flips


def with_gate_noise(
    circuit: QuantumCircuit, noise: Noise, places: Sequence[int] | None = None
) -> QuantumCircuit:
    """Put each instruction's own error beside it. Control flow has no schedule, so none waits."""
    noisy = circuit.copy_empty_like()
    place_of = dict(zip(circuit.qubits, places or range(circuit.num_qubits), strict=True))
    for item in circuit.data:
        operation, where = item.operation, tuple(place_of[qubit] for qubit in item.qubits)
        if item.is_control_flow():
            bodies = [with_gate_noise(body, noise, where) for body in operation.blocks]
            noisy.append(item.replace(operation=operation.replace_blocks(bodies)))
        elif not isinstance(operation, (Barrier, Delay)):
            for part in plain_operations(operation) or [operation]:
                steps = [(part, item.clbits[: part.num_clbits])]
                name, rate = error_of(part.name, where, noise)
                if rate:
                    steps.insert(0 if part.num_clbits else 1, (_channel(name, (rate,)), ()))
                for step, clbits in steps:
                    noisy.append(step, item.qubits, clbits, copy=False)
    return noisy


def run_on_aer(circuit: QuantumCircuit, shots: int, seed: int) -> Bits:
    """Return a row of classical bits for each shot."""
    simulator = AerSimulator(seed_simulator=seed)
    result = simulator.run(circuit, shots=shots).result()
    if not result.success:
        raise RuntimeError(f"Aer could not run the circuit: {result.status}")
    counts = dict(sorted(result.data(0).get("counts", {"0": shots}).items()))
    outcomes = gf2.unpack([int(key, 16) for key in counts], circuit.num_clbits)
    rows = np.repeat(np.arange(len(counts)), list(counts.values()))
    return outcomes.take(np.random.default_rng([seed, 1]).permutation(rows), axis=0)


def _rotation(axes: str, angle: float) -> UnitaryGate:
    pauli = Pauli(axes[::-1]).to_matrix()
    return UnitaryGate(cos(angle / 2) * np.eye(len(pauli)) - 1j * sin(angle / 2) * pauli)


@lru_cache(maxsize=4096)
def _channel(name: str, numbers: tuple[float, ...]) -> Any:
    """Return one of stim's Pauli channels, whose first letter is on its first qubit."""
    width = 1 if name == "X_ERROR" else int(name[-1])
    if name == "X_ERROR":
        numbers = (*numbers, 0, 0)
    elif name.startswith("DEPOLARIZE"):
        numbers = (numbers[0] / (4**width - 1),) * (4**width - 1)
    labels = ["".join(letters)[::-1] for letters in product("IXYZ", repeat=width)]
    return PauliError(labels, [max(0, 1 - sum(numbers)), *numbers]).to_instruction()
