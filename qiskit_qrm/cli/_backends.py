"""Backends by name."""

from __future__ import annotations

from typing import Any

from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

from qiskit_qrm.support import require


def find_backend(name: str) -> Any:
    """Return a fake or real IBM backend, or None for Aer, which needs no transpiling."""
    plain = name.lower().replace("_", "")
    if plain in ("aer", "aersimulator"):
        return None
    if name.startswith("ibm_"):
        return require("qiskit_ibm_runtime", "ibm").QiskitRuntimeService().backend(name)
    if plain.startswith("fake"):
        for title, kind in vars(require("qiskit_ibm_runtime.fake_provider", "ibm")).items():
            if title.lower() in (plain, plain + "v2") and hasattr(kind, "backend_name"):
                return kind()
    raise ValueError(
        f"unknown backend {name!r}; use aer, a fake one such as fake_fez, or ibm_<name>"
    )


def physical_counts(physical: QuantumCircuit, backend: Any, shots: int, seed: int | None) -> Any:
    """Run a circuit and return its counts."""
    if backend is None:
        result = AerSimulator(method="stabilizer", seed_simulator=seed).run(physical, shots=shots)
        if not (result := result.result()).success:
            raise RuntimeError(f"Aer could not run the circuit: {result.status}")
        return result.get_counts()
    sampler = require("qiskit_ibm_runtime", "ibm").SamplerV2(backend)
    if seed is not None:
        sampler.options.simulator.seed_simulator = seed
    (pub,) = sampler.run([physical], shots=shots).result()
    return pub.join_data([register.name for register in physical.cregs]).get_counts()
