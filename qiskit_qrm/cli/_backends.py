"""Backends by name, and jobs on them."""

from __future__ import annotations

import os
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit
from qiskit.primitives import SamplerPubResult

from qiskit_qrm.cli._counts import decoding
from qiskit_qrm.files import save_circuit
from qiskit_qrm.noise import NoisySampler
from qiskit_qrm.primitives import QRMSampler
from qiskit_qrm.support import require

_REAL = "ibm_"


def find_backend(name: str) -> Any:
    """Return a fake or real IBM backend, or None for the simulator, which needs no transpiling."""
    plain = name.lower().replace("_", "")
    if plain in ("aer", "aersimulator"):
        return None
    if name.startswith(_REAL):
        return _service().backend(name)
    if plain.startswith("fake"):
        for title, kind in vars(require("qiskit_ibm_runtime.fake_provider", "ibm")).items():
            if title.lower() in (plain, plain + "v2") and hasattr(kind, "backend_name"):
                return kind()
    raise ValueError(
        f"unknown backend {name!r}; use aer, a fake one such as fake_boston, or ibm_<name>"
    )


def noise_of(options: Namespace, backend: Any, default: float) -> Any:
    """Return the backend, for its calibration, or else the error rate."""
    if backend is not None and options.p is not None:
        raise ValueError("a backend brings its own noise, so it takes no -p")
    return backend or (default if options.p is None else options.p)


def sample(physical: QuantumCircuit, backend: Any, options: Namespace) -> SamplerPubResult:
    """Run a circuit, and return its physical result. A real job can be fetched again later."""
    noise, real = noise_of(options, backend, 0), options.backend.startswith(_REAL)
    if options.save:
        save_circuit(physical, options.save)
    elif real and not os.access(Path.cwd(), os.W_OK):
        raise ValueError("the submitted circuit cannot be saved in this folder; give --save")
    inner = _runtime().SamplerV2(backend) if real else NoisySampler(noise, seed=options.seed)
    job = QRMSampler(inner, backend=backend, **decoding(options)).run(
        [physical], shots=options.shots
    )
    if real:
        _note(f"job {job.job_id()} is submitted to {options.backend}")
        path = options.save or Path(f"qiskit-qrm-{job.job_id()}.qpy")
        if not options.save:
            save_circuit(physical, path)
        _note(f"for its counts later: qiskit-qrm decode {path} --job {job.job_id()}")
    return job.physical_job.result()[0]


def fetch(job_id: str) -> SamplerPubResult:
    """Wait for a job on a real backend, and return the physical result of its one circuit."""
    result = _service().job(job_id).result()
    if len(result) != 1:
        raise ValueError(f"job {job_id} has {len(result)} pubs, not one; use decode_result")
    return result[0]


def _runtime() -> Any:
    return require("qiskit_ibm_runtime", "ibm")


def _service() -> Any:
    return _runtime().QiskitRuntimeService()


def _note(text: str) -> None:
    print(f"qiskit-qrm: {text}", file=sys.stderr, flush=True)
