"""Noisy circuits in the form that Aer takes, for what stim and clifft cannot run."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import product

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Clbit, Gate, Instruction, Measure, Qubit, Reset
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, PauliError, ReadoutError

from qiskit_qrm import gf2
from qiskit_qrm.circuits import Operation, rebuild
from qiskit_qrm.code import standard_operations
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.lowering import flatten
from qiskit_qrm.options import DEFAULT_TOLERANCE
from qiskit_qrm.support import all_instructions
from qiskit_qrm.verification.faults import (
    TICK,
    Channel,
    Noise,
    NoisyStep,
    first_errors,
    noisy_instruction,
)


def aer_circuit(steps: Sequence[NoisyStep]) -> tuple[QuantumCircuit, list[float]]:
    """Return a circuit with a bit for each measurement, and the probability that each misreads."""
    qubits = {q: Qubit() for step in steps if isinstance(step, Operation) for q in step.qubits}
    circuit, misreads = QuantumCircuit(list(qubits.values())), list[float]()
    for step in steps:
        if isinstance(step, Channel) and step.misreads:
            misreads[-len(step.locations) :] = step.probabilities[:1] * len(step.locations)
        clbits = {clbit: Clbit() for clbit in step.clbits} if isinstance(step, Operation) else {}
        circuit.add_bits(clbits.values())
        misreads += [0.0] * len(clbits)
        for instruction in _instructions([step], qubits, clbits):
            circuit.append(instruction, copy=False)
    return circuit, misreads


def with_gate_noise(circuit: QuantumCircuit, noise: Noise) -> tuple[QuantumCircuit, NoiseModel]:
    """Put each instruction's own error beside it. Control flow has no schedule, so none waits.

    A branch must see a misread bit, which only a noise model of Aer's can give it. That has one
    rate for each qubit: the one of its last measurement.
    """
    misreads: dict[int, float] = {}

    def noisy(body: QuantumCircuit, wires: Mapping[object, int]) -> Iterator[CircuitInstruction]:
        qubits, clbits = ({wires[bit]: bit for bit in bits} for bits in (body.qubits, body.clbits))
        if body is circuit:
            gates = (own for item, own in all_instructions(body) if item.name != "barrier")
            used = [((qubit,), TICK) for qubit in sorted({q for own in gates for q in own})]
            yield from _instructions(first_errors(used, noise), qubits, clbits)
        for instruction in body.data:
            if instruction.is_control_flow():
                yield instruction
                continue
            for item in flatten([instruction], wires):
                if _is_noiseless(operation := item.special_operation):
                    bits = [qubits[q] for q in item.qubits], [clbits[c] for c in item.clbits]
                    yield CircuitInstruction(operation, *bits)
                    continue
                steps = noisy_instruction(item, noise, DEFAULT_TOLERANCE)
                yield from _instructions(steps, qubits, clbits)
                if isinstance(last := (steps or [TICK])[-1], Channel) and last.misreads:
                    misreads[item.qubits[0]] = last.probabilities[0]

    rebuilt, model = rebuild(circuit, noisy), NoiseModel()
    for qubit, p in misreads.items():
        model.add_readout_error(ReadoutError([[1 - p, p], [p, 1 - p]]), [qubit])
    return rebuilt, model


def run_on_aer(
    circuit: QuantumCircuit, shots: int, seed: int, model: NoiseModel | None = None
) -> Bits:
    """Return a row of classical bits for each shot."""
    simulator = AerSimulator(seed_simulator=seed, noise_model=model)
    result = simulator.run(circuit, shots=shots).result()
    if not result.success:
        raise RuntimeError(f"Aer could not run the circuit: {result.status}")
    counts = dict(sorted(result.data(0).get("counts", {"0": shots}).items()))
    outcomes = gf2.unpack([int(key, 16) for key in counts], circuit.num_clbits)
    rows = np.repeat(np.arange(len(counts)), list(counts.values()))
    return outcomes.take(np.random.default_rng([seed, 1]).permutation(rows), axis=0)


def _is_noiseless(operation: object) -> bool:
    """Barriers, delays, jumps and stores are, as is what only Aer knows."""
    return isinstance(operation, Instruction) and not isinstance(operation, (Gate, Measure, Reset))


def _instructions(
    steps: Iterable[NoisyStep], qubits: Mapping[int, Qubit], clbits: Mapping[int, Clbit]
) -> Iterator[CircuitInstruction]:
    """Yield the steps for Aer, but for the misreads."""
    standard = standard_operations()
    for step in steps:
        if isinstance(step, Channel):
            for own, _ in () if step.misreads else step.locations:
                yield CircuitInstruction(_error(step.probabilities), [qubits[q] for q in own])
        elif step.qubits:
            if step.name == "rotation":
                operation = standard[f"r{step.axes.lower()}"].base_class(step.angle)
            else:
                operation = standard[step.name]
            bits = [qubits[q] for q in step.qubits], [clbits[c] for c in step.clbits]
            yield CircuitInstruction(operation, *bits)


@lru_cache(maxsize=4096)
def _error(probabilities: tuple[float, ...]) -> Instruction:
    """Qiskit writes the first qubit's letter last."""
    width = 1 if len(probabilities) == 3 else 2
    labels = ["".join(letters)[::-1] for letters in product("IXYZ", repeat=width)]
    return PauliError(labels, [max(0, 1 - sum(probabilities)), *probabilities]).to_instruction()
