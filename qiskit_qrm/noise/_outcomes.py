"""A circuit to be studied, and what makes one of its shots wrong."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qiskit_qrm import gf2
from qiskit_qrm.code import cube
from qiskit_qrm.decoding import has_record, readout_clbits, record_of, term_matrix, without_retries
from qiskit_qrm.gf2 import Bits, Ints
from qiskit_qrm.noise._model import NOISELESS, CircuitNoise, Noise
from qiskit_qrm.noise._script import Script, device_script, lower, write_script
from qiskit_qrm.noise._simulation import Simulation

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


class Subject:
    """An encoded or a bare circuit without control flow, but for repeated preparations.

    Attributes:
        record: The readout record, or None for a bare circuit.
        readouts: The classical bits of each readout.
        outputs: For each logical bit, the classical bits whose parity it is.
        rotates: Whether it has a gate that is not Clifford.
    """

    def __init__(self, circuit: QuantumCircuit, tolerance: float) -> None:
        if not isinstance(circuit, QuantumCircuit):
            raise TypeError(f"expected a QuantumCircuit, not {type(circuit).__name__}")
        circuit = without_retries(circuit)
        self._circuit, self._tolerance = circuit, tolerance
        self.operations = lower(circuit, tolerance)
        names = {operation.name for operation in self.operations}
        if "control" in names:
            raise ValueError(f"circuit '{circuit.name}' has control flow, which stim cannot run")
        self.rotates = "rotation" in names
        self.record = record = record_of(circuit) if has_record(circuit) else None
        self.readouts = readout_clbits(circuit, record) if record else []
        if record is None:
            measured = {clbit for operation in self.operations for clbit in operation.clbits}
            self.outputs = [[clbit] * (clbit in measured) for clbit in range(circuit.num_clbits)]
        elif not record.preparation_barriers:
            raise ValueError(f"circuit '{circuit.name}' has no preparation; use prepare=True")
        else:
            self.outputs = [
                self.term(o[0], cube(record.readout_m(o[0])).logical_masks[o[1]]) if o else []
                for o in record.outputs
            ]

    def script(self, noise: Noise) -> Script:
        """Write the circuit under either kind of noise."""
        if isinstance(noise, CircuitNoise):
            return write_script(self.operations, noise)
        return device_script(self._circuit, noise, self._tolerance)

    def term(self, readout: int, mask: int) -> list[int]:
        """Return the classical bits whose parity is one term of a readout."""
        assert self.record is not None
        row = term_matrix(self.record, readout)[mask]
        return [self.readouts[readout][bit] for bit in np.flatnonzero(row)]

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
        (text,), _, measurement_of = self.script(NOISELESS)
        shots = len(self.outputs) + spare
        samples = Simulation(text, shots).check().sample(shots, seed=0).T
        bits = np.zeros((len(self.outputs), shots), dtype=np.uint8)
        for row, clbits in zip(bits, self.outputs, strict=True):
            row[:] = np.bitwise_xor.reduce(samples[[measurement_of[c] for c in clbits]])
        return bits


def parity_words(parities: Bits, bits: Ints) -> Ints:
    """Return each parity of rows of packed shots."""
    rows = [np.bitwise_xor.reduce(bits[parity.astype(bool)]) for parity in parities]
    return np.array(rows, dtype=np.uint64).reshape(len(parities), bits.shape[1])
