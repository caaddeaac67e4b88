"""Circuits and the decoder, in the forms that stim and sinter take."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_qrm.decoding import decode_counts, measurement_mistake, record_of, resolve_mode
from qiskit_qrm.noise._sampled_circuit import SampledCircuit
from qiskit_qrm.noise._stim_text import last_measurements, line, stim_text
from qiskit_qrm.options import DEFAULT_TOLERANCE, Mode, check_tolerance, explained_like
from qiskit_qrm.support import check_circuit, require
from qiskit_qrm.verification.faults import NOISELESS, CircuitNoise, as_noise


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
        noise: A ``CircuitNoise`` or its p; or a backend or its ``Target``, for which the circuit
            was transpiled. For a backend's noise, stim needs ``approximate_disjoint_errors=True``
            to give an error model.
        tolerance: How far, in radians, an angle may be from one that makes its gate Clifford.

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
    check_circuit("circuit, the first argument,", circuit)
    check_tolerance(tolerance)
    sampled = _clifford_circuit(circuit, tolerance)
    steps = sampled.steps(as_noise(noise))
    measurement_of = last_measurements(steps)
    total = max(measurement_of.values(), default=-1) + 1

    def parity(name: str, clbits: list[int]) -> str:
        return line(name, (f"rec[{measurement_of[clbit] - total}]" for clbit in clbits))

    lines = [stim_text(steps)]
    lines += [parity(f"DETECTOR({at},{term})", bits) for (at, term), bits in sampled.checks.items()]
    for index, row in enumerate(sampled.fixed_parities().rows):
        clbits = [clbit for bit in np.flatnonzero(row) for clbit in sampled.outputs[bit]]
        lines.append(parity(f"OBSERVABLE_INCLUDE({index})", clbits))
    return require("stim", "noise").Circuit("\n".join(lines))


@explained_like(decode_counts)
def sinter_decoder(
    physical: QuantumCircuit, *, mode: Mode | None = None, min_confidence: float = 0.0
) -> Any:
    """Return the decoder of ``decode_counts`` as a ``sinter.Decoder`` for one encoded circuit.

    It decodes that circuit's ``to_stim`` under any noise, and marks the shots that it rejects.

    Args:
        physical: The encoded circuit.
    """
    # That module subclasses sinter's classes, so it cannot be imported without the extra.
    from qiskit_qrm.noise._sinter import ReadoutDecoder

    record = record_of(physical)
    mode = resolve_mode(mode, record, min_confidence)
    parities = _clifford_circuit(physical, DEFAULT_TOLERANCE).fixed_parities().rows
    return ReadoutDecoder(record, parities, mode, min_confidence)


def _clifford_circuit(circuit: QuantumCircuit, tolerance: float) -> SampledCircuit:
    sampled = SampledCircuit(circuit, tolerance)
    if sampled.rotates:
        raise ValueError(
            f"circuit '{circuit.name}' is not Clifford, so stim cannot run it; run_study and "
            "NoisySampler can"
        )
    if mistake := measurement_mistake(circuit):
        warnings.warn(mistake, RuntimeWarning, stacklevel=3)
    return sampled
