"""A circuit whose shots are to be judged, and what makes one of them wrong."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qiskit_qrm import gf2
from qiskit_qrm.circuits import Operation, operations_of
from qiskit_qrm.decoding import has_record, readout_clbits, record_of, without_retries
from qiskit_qrm.gf2 import Bits, Words
from qiskit_qrm.lowering import free_parameters
from qiskit_qrm.noise._simulation import Simulation
from qiskit_qrm.noise._stim_text import last_measurements
from qiskit_qrm.verification.faults import (
    NOISELESS,
    CircuitNoise,
    Noise,
    NoisyStep,
    noisy_operations,
    scheduled_at_rate,
    watched_parities,
)

# With this many spare samples, a random parity looks fixed with probability 2**-128.
_SPARE_SAMPLES = 128
# After rotations, a parity can be nearly fixed.
_ROTATION_SAMPLES = 100_000


class Parities(NamedTuple):
    """A basis of the parities of logical bits that are fixed without noise, and their values.

    A shot is wrong if it changes one of them, since the noiseless circuit never gives it.
    """

    rows: Bits
    values: Bits


def bound_operations(circuit: QuantumCircuit, tolerance: float) -> list[Operation]:
    """List a circuit that can be simulated: each of its parameters has a value."""
    if parameters := free_parameters(circuit):
        names = ", ".join(parameter.name for parameter in list(parameters)[:3])
        raise ValueError(f"circuit '{circuit.name}' has parameters without values, such as {names}")
    return operations_of(circuit, tolerance, rotations=None)


class SampledCircuit:
    """An encoded or a bare circuit without control flow, but for repeated preparations.

    Attributes:
        operations: Its listing.
        record: The readout record, or None for a bare circuit.
        readouts: The classical bits of each readout.
        checks: The classical bits of each check, by (readout, term).
        outputs: For each logical bit, the classical bits whose parity it is.
        rotates: Whether it has a gate that is not Clifford.
    """

    def __init__(self, circuit: QuantumCircuit, tolerance: float) -> None:
        circuit = without_retries(circuit)
        self._circuit, self._tolerance = circuit, tolerance
        self.operations = bound_operations(circuit, tolerance)
        names = {operation.name for operation in self.operations}
        if "control" in names:
            raise ValueError(f"circuit '{circuit.name}' has control flow, which stim cannot run")
        self.rotates = "rotation" in names
        self.record = record = record_of(circuit) if has_record(circuit) else None
        self.readouts = readout_clbits(circuit, record) if record else []
        self.checks, outputs = watched_parities(circuit)
        measured = {clbit for operation in self.operations for clbit in operation.clbits}
        self.outputs = [clbits if measured.issuperset(clbits) else [] for clbits in outputs]

    def steps(self, noise: Noise) -> list[NoisyStep]:
        """Return the operations with the channels of a model."""
        if isinstance(noise, CircuitNoise):
            return list(scheduled_at_rate(self.operations, noise))
        return noisy_operations(self._circuit, noise, self._tolerance)

    def fixed_parities(self) -> Parities:
        """Find the parities that no noiseless sample changes."""
        bits = self._noiseless_bits(_ROTATION_SAMPLES if self.rotates else _SPARE_SAMPLES)
        fixed = gf2.kernel(np.asarray(bits ^ bits[:, :1], dtype=np.uint8))
        rows = fixed[fixed @ np.array(list(map(bool, self.outputs))) > 0]
        return Parities(rows, gf2.matmul(rows, bits[:, 0]))

    def obeys(self, parities: Parities) -> bool:
        """Return whether it has these parities, and, if it is Clifford, no others."""
        if not self.rotates:
            return all(map(np.array_equal, self.fixed_parities(), parities))
        bits = self._noiseless_bits(_SPARE_SAMPLES)
        fits = len(bits) == parities.rows.shape[1]
        return fits and bool((parities.values == gf2.matmul(parities.rows, bits).T).all())

    def _noiseless_bits(self, spare: int) -> Bits:
        """Return a row of samples for each logical bit."""
        steps, shots = self.steps(NOISELESS), len(self.outputs) + spare
        samples = Simulation(steps, shots).check().sample(shots, seed=0).T
        bits, numbers = np.zeros((len(self.outputs), shots), np.uint8), last_measurements(steps)
        for row, clbits in zip(bits, self.outputs, strict=True):
            row[:] = np.bitwise_xor.reduce(samples[[numbers[clbit] for clbit in clbits]])
        return bits


def parity_words(parities: Bits, bits: Words) -> Words:
    """Return each parity of rows of packed shots."""
    rows = [np.bitwise_xor.reduce(bits[parity.astype(bool)]) for parity in parities]
    return np.array(rows, dtype=np.uint64).reshape(len(parities), bits.shape[1])
