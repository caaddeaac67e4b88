"""A circuit to be studied, and what makes one of its shots wrong."""

from __future__ import annotations

import numpy as np
from qiskit import QuantumCircuit

from qiskit_qrm import gf2
from qiskit_qrm.code import cube
from qiskit_qrm.decoding import has_record, readout_clbits, record_of
from qiskit_qrm.gf2 import Bits, Ints
from qiskit_qrm.noise._model import NOISELESS, write_script
from qiskit_qrm.support import require
from qiskit_qrm.verification import operations_of

# With this many spare samples, a random parity looks fixed with probability 2**-128.
_SPARE_SAMPLES = 128


class Subject:
    """An encoded or a bare circuit without control flow.

    Attributes:
        record: The readout record, or None for a bare circuit.
        readouts: The classical bits of each readout.
        outputs: For each logical bit, the classical bits whose parity it is.
        parities: A basis of the parities of logical bits that are fixed without noise. A shot
            is wrong if it changes one of them, since the noiseless circuit never gives it.
        values: The value of each of those parities.
    """

    def __init__(self, circuit: QuantumCircuit, tolerance: float) -> None:
        if not isinstance(circuit, QuantumCircuit):
            raise TypeError(f"expected a QuantumCircuit, not {type(circuit).__name__}")
        self.operations = operations_of(circuit, tolerance)
        if any(operation.name == "control" for operation in self.operations):
            raise ValueError(f"circuit '{circuit.name}' has control flow, which stim cannot run")
        self.record = record = record_of(circuit) if has_record(circuit) else None
        script = write_script(self.operations, NOISELESS)
        self.readouts = readout_clbits(circuit, record) if record else []
        if record is None:
            self.outputs = [[c] * (c in script.measurement_of) for c in range(circuit.num_clbits)]
        elif not record.preparation_barriers:
            raise ValueError(f"circuit '{circuit.name}' has no preparation; use prepare=True")
        else:
            self.outputs = [
                self.term(o[0], cube(record.readout_m(o[0])).logical_masks[o[1]]) if o else []
                for o in record.outputs
            ]
        sampler = require("stim", "noise").Circuit(script.parts[0]).compile_sampler(seed=0)
        samples = sampler.sample(len(self.outputs) + _SPARE_SAMPLES).T.astype(np.uint8)
        bits = np.zeros((len(self.outputs), samples.shape[1]), dtype=np.uint8)
        for row, clbits in zip(bits, self.outputs, strict=True):
            row[:] = np.bitwise_xor.reduce(samples[[script.measurement_of[c] for c in clbits]])
        fixed = gf2.kernel(np.asarray(bits ^ bits[:, :1], dtype=np.uint8))
        self.parities: Bits = fixed[fixed @ np.array(list(map(bool, self.outputs))) > 0]
        self.values = gf2.matmul(self.parities, bits[:, 0])

    def term(self, readout: int, mask: int) -> list[int]:
        """Return the classical bits whose parity is the coefficient of one v_A in a readout."""
        return [clbit for vertex, clbit in enumerate(self.readouts[readout]) if not vertex & ~mask]


def syndrome_masks(role: str, m: int) -> Ints:
    """Return the A whose coefficients are zero in an error-free readout."""
    return np.flatnonzero(cube(m).weights >= m // 2 + (role != "zero"))


def parity_words(parities: Bits, bits: Ints) -> Ints:
    """Return each parity of rows of packed shots."""
    rows = [np.bitwise_xor.reduce(bits[parity.astype(bool)]) for parity in parities]
    return np.array(rows, dtype=np.uint64).reshape(len(parities), bits.shape[1])
