"""Backends by name, and jobs on them."""

from __future__ import annotations

import os
import shlex
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit
from qiskit.primitives import PrimitiveResult, SamplerPubResult
from qiskit.providers import BackendV2

from qiskit_qrm.cli._counts import decoding
from qiskit_qrm.decoding import decode_result
from qiskit_qrm.files import save_circuit
from qiskit_qrm.noise import NoisySampler
from qiskit_qrm.primitives import QRMSampler
from qiskit_qrm.support import require
from qiskit_qrm.verification.faults import trace_faults

REAL_PREFIX = "ibm_"
_TRIAL_SHOTS = 1000


def find_backend(name: str) -> BackendV2 | None:
    """Return a fake or real IBM backend, or None for the simulator, which needs no transpiling."""
    plain = name.lower().replace("_", "")
    if plain in ("aer", "aersimulator"):
        return None
    if name.startswith(REAL_PREFIX):
        return _service().backend(name)
    if plain.startswith("fake"):
        for title, kind in vars(require("qiskit_ibm_runtime.fake_provider", "ibm")).items():
            if title.lower() in (plain, plain + "v2") and hasattr(kind, "backend_name"):
                return kind()
    raise ValueError(
        f"unknown backend {name!r}; use aer, a fake one such as fake_boston, or ibm_<name>"
    )


def noise_of(options: Namespace, backend: BackendV2 | None, default: float) -> BackendV2 | float:
    """Return the backend, for its calibration, or else the error rate."""
    if backend is not None and options.p is not None:
        raise ValueError("a backend brings its own noise, so it takes no -p")
    return backend or (default if options.p is None else options.p)


def run_on_device(
    physical: QuantumCircuit, backend: BackendV2, options: Namespace
) -> SamplerPubResult:
    """Run a circuit on an IBM device, and return its physical result. It can be fetched later."""
    if not options.save and not os.access(Path.cwd(), os.W_OK):
        raise ValueError("the submitted circuit cannot be saved in this folder; give --save")
    inner = _runtime().SamplerV2(backend)
    sampler = QRMSampler(inner, backend=backend, **decoding(options))
    _note(_prediction(physical, backend, options.shots))
    if physical.has_control_flow_op():
        _note("dynamical decoupling is off, as Runtime does not allow it with branches")
    elif decoupling := getattr(inner.options, "dynamical_decoupling", None):
        # Qubits that are still in |0>, as the unused ones are, have nothing to gain from pulses.
        decoupling.enable = decoupling.skip_reset_qubits = True
    job = sampler.run([physical], shots=options.shots)
    _note(f"job {job.job_id()} is submitted to {options.backend}")
    path = options.save or Path(f"qiskit-qrm-{job.job_id()}.qpy")
    if not options.save:
        save_circuit(physical, path)
    words = ["qiskit-qrm", "decode", str(path), "--job", job.job_id()]
    for name, value in decoding(options).items():
        words += [f"--{name.replace('_', '-')}", str(value)] if value else []
    _note(f"for its counts later: {shlex.join(words)}")
    return job.physical_job.result()[0]


def fetch(job_id: str, physical: QuantumCircuit) -> SamplerPubResult:
    """Wait for the job that ran a circuit on an IBM device, and return its physical result."""
    result = _service().job(job_id).result()
    if not isinstance(result, PrimitiveResult) or len(result) != 1 or result[0].data.size != 1:
        raise ValueError(f"job {job_id} is not a sampler's run of one circuit; use decode_result")
    # This refuses the result of another circuit, which its counts alone would not show.
    decode_result(result, physical, mode="detect")
    return result[0]


def _prediction(physical: QuantumCircuit, backend: BackendV2, shots: int) -> str:
    if not physical.has_control_flow_op():
        analysis = trace_faults(physical, backend)
        acceptance, errors = analysis.kept, f"{analysis.wrong:.2g}"
    else:
        try:
            trial = QRMSampler(NoisySampler(backend, seed=0), mode="detect")
            job = trial.run([physical], shots=_TRIAL_SHOTS)
        except ValueError as error:
            return f"no prediction: {error}"
        acceptance = job.result()[0].metadata["shots"] / _TRIAL_SHOTS
        errors = "not predicted through branches"
    return (
        f"predicted with post-selection: acceptance rate {100 * acceptance:.3g}% (about "
        f"{acceptance * shots:,.0f} of {shots:,} shots), logical error rate {errors}"
    )


def _runtime() -> Any:
    return require("qiskit_ibm_runtime", "ibm")


def _service() -> Any:
    return _runtime().QiskitRuntimeService()


def _note(text: str) -> None:
    print(f"qiskit-qrm: {text}", file=sys.stderr, flush=True)
