"""Circuits and the decoder, in the forms that stim and sinter take."""

from __future__ import annotations

from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qiskit_qrm.decoding import record_of, resolve_mode
from qiskit_qrm.lowering import DEFAULT_TOLERANCE
from qiskit_qrm.noise._model import NOISELESS, CircuitNoise, line, write_script
from qiskit_qrm.noise._outcomes import Subject, syndrome_masks
from qiskit_qrm.support import require


def to_stim(
    circuit: QuantumCircuit,
    noise: CircuitNoise | float = NOISELESS,
    *,
    tolerance: float = DEFAULT_TOLERANCE,
) -> Any:
    """Return an encoded or a bare circuit as a ``stim.Circuit`` with noise.

    Each parity check of each readout is a detector, with the coordinates (readout, mask of A).
    The observables are a basis of the parities of logical bits that are fixed without noise; if
    every bit is fixed, observable i is bit i.

    Args:
        circuit: A Clifford circuit without control flow.
        noise: The noise model, or its p.
        tolerance: As in ``synthesize``.

    Raises:
        ValueError: If the circuit has control flow, or was encoded without its preparation.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_qrm import EncodeQRM
        >>> from qiskit_qrm.noise import to_stim
        >>> logical = QuantumCircuit(6)
        >>> logical.measure_all()
        >>> exported = to_stim(EncodeQRM(4)(logical), 1e-3)
        >>> exported.num_detectors, exported.num_observables
        (5, 6)
    """
    subject = Subject(circuit, tolerance)
    noise = noise if isinstance(noise, CircuitNoise) else CircuitNoise(noise)
    (text,), _, measurement_of = write_script(subject.operations, noise)
    total = max(measurement_of.values(), default=-1) + 1

    def parity(name: str, clbits: list[int]) -> str:
        return line(name, (f"rec[{measurement_of[clbit] - total}]" for clbit in clbits))

    lines = [text]
    if record := subject.record:
        for index, readout in enumerate(record.readouts):
            for mask in syndrome_masks(readout.role, record.readout_m(index)).tolist():
                lines.append(parity(f"DETECTOR({index},{mask})", subject.term(index, mask)))
    for index, row in enumerate(subject.parities):
        clbits = [clbit for bit in np.flatnonzero(row) for clbit in subject.outputs[bit]]
        lines.append(parity(f"OBSERVABLE_INCLUDE({index})", clbits))
    return require("stim", "noise").Circuit("\n".join(lines))


def sinter_decoder(physical: QuantumCircuit, *, mode: str | None = None) -> Any:
    """Return the decoder of ``decode_counts`` as a ``sinter.Decoder`` for one encoded circuit.

    It decodes that circuit's ``to_stim`` under any noise, and tells sinter which shots it drops.

    Args:
        physical: The encoded circuit.
        mode: As in ``decode_counts``.
    """
    # That module subclasses sinter's classes, so it cannot be imported without the extra.
    from qiskit_qrm.noise._sinter import Decoder

    record = record_of(physical)
    parities = Subject(physical, DEFAULT_TOLERANCE).parities
    return Decoder(record, parities, resolve_mode(mode, record))
