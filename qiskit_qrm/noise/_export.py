"""Circuits and the decoder, in the forms that stim and sinter take."""

from __future__ import annotations

from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_qrm.decoding import check_confidence, checked_terms, record_of, resolve_mode
from qiskit_qrm.lowering import DEFAULT_TOLERANCE
from qiskit_qrm.noise._model import NOISELESS, CircuitNoise, as_noise
from qiskit_qrm.noise._outcomes import Subject
from qiskit_qrm.noise._script import line
from qiskit_qrm.support import require


def to_stim(
    circuit: QuantumCircuit,
    noise: CircuitNoise | float | BackendV2 | Target = NOISELESS,
    *,
    tolerance: float = DEFAULT_TOLERANCE,
) -> Any:
    """Return an encoded or a bare circuit as a ``stim.Circuit`` with noise.

    Each parity check of each readout is a detector, with the coordinates (readout, mask of A).
    The observables are a basis of the parities of logical bits that are fixed without noise; if
    every bit is fixed, observable i is bit i.

    Args:
        circuit: A Clifford circuit without control flow. Of a preparation that repeats, only
            the first try is taken.
        noise: As in ``NoisySampler``. For a backend's noise, stim needs
            ``approximate_disjoint_errors=True`` to give an error model.
        tolerance: As in ``synthesize``.

    Raises:
        ValueError: If the circuit has control flow or rotations, or lacks its preparation.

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
    subject = _clifford_subject(circuit, tolerance)
    (text,), _, measurement_of = subject.script(as_noise(noise))
    total = max(measurement_of.values(), default=-1) + 1

    def parity(name: str, clbits: list[int]) -> str:
        return line(name, (f"rec[{measurement_of[clbit] - total}]" for clbit in clbits))

    lines = [text]
    if record := subject.record:
        for index in range(len(record.readouts)):
            for mask in checked_terms(record, index).tolist():
                lines.append(parity(f"DETECTOR({index},{mask})", subject.term(index, mask)))
    for index, row in enumerate(subject.fixed_parities().rows):
        clbits = [clbit for bit in np.flatnonzero(row) for clbit in subject.outputs[bit]]
        lines.append(parity(f"OBSERVABLE_INCLUDE({index})", clbits))
    return require("stim", "noise").Circuit("\n".join(lines))


def sinter_decoder(
    physical: QuantumCircuit, *, mode: str | None = None, min_confidence: float = 0.0
) -> Any:
    """Return the decoder of ``decode_counts`` as a ``sinter.Decoder`` for one encoded circuit.

    It decodes that circuit's ``to_stim`` under any noise, and tells sinter which shots it drops.

    Args:
        physical: The encoded circuit.
        mode: As in ``decode_counts``.
        min_confidence: As in ``decode_counts``.
    """
    # That module subclasses sinter's classes, so it cannot be imported without the extra.
    from qiskit_qrm.noise._sinter import Decoder

    check_confidence(min_confidence, mode)
    record = record_of(physical)
    parities = _clifford_subject(physical, DEFAULT_TOLERANCE).fixed_parities().rows
    return Decoder(record, parities, resolve_mode(mode, record), min_confidence)


def _clifford_subject(circuit: QuantumCircuit, tolerance: float) -> Subject:
    subject = Subject(circuit, tolerance)
    if subject.rotates:
        raise ValueError(
            f"circuit '{circuit.name}' is not Clifford, so stim cannot run it; run_study and "
            "NoisySampler can"
        )
    return subject
