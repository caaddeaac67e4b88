"""What a sampler runs on, and whether that can run an encoded circuit."""

from __future__ import annotations

import warnings
from typing import Any

from qiskit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2 as AerSampler

from qiskit_qrm.circuits import with_plain_measurements
from qiskit_qrm.primitives._runtime import decouples, option, twirls
from qiskit_qrm.support import (
    all_instructions,
    check_simulation,
    is_slow,
    state_vector_work,
    suits_stabilizers,
)

_WIDE_DEVICE = 50
_DENSE_METHODS = ("statevector", "density_matrix")
_CURE = "use qiskit_qrm.noise.NoisySampler, which takes a backend's noise too, as the sampler"


def backend_of(sampler: BaseSamplerV2) -> BackendV2 | Target | None:
    """Return what a sampler's circuits must be transpiled for, if anything."""
    backend = _engine_of(sampler)
    if isinstance(sampler, AerSampler) and getattr(backend, "coupling_map", None) is None:
        return None
    return backend


def check_instruction_set(physical: QuantumCircuit, backend: BackendV2 | Target) -> None:
    """Refuse an encoded circuit that was not compiled for this backend."""
    target = backend.target if isinstance(backend, BackendV2) else backend
    placed = target.build_coupling_map() is not None
    used = dict.fromkeys((item.name, where) for item, where in all_instructions(physical))
    for name, qubits in used:
        if name != "barrier" and not target.instruction_supported(name, qubits if placed else None):
            raise ValueError(
                f"circuit '{physical.name}' was not compiled for this backend, which has no "
                f"'{name}' on qubits {list(qubits)}; give the logical circuit, or compile that "
                "for the backend"
            )


def check_simulator(
    sampler: BaseSamplerV2, physical: QuantumCircuit, sets: int, shots: int
) -> None:
    """Refuse what a local simulator would take too much memory or time for."""
    if isinstance(sampler, StatevectorSampler):
        check_simulation(physical.num_qubits, physical.size() * sets, _CURE)
    elif options := simulator_options(sampler):
        qubits, steps = state_vector_work(physical, shots, noisy=bool(options["noise_model"]))
        if is_slow(qubits, steps * sets) and _holds_a_state_vector(options, physical):
            check_simulation(qubits, steps * sets, _CURE)
        wide = options["noise_model"] and physical.num_qubits > _WIDE_DEVICE
        if wide and (twirls(sampler) or decouples(sampler)):
            warnings.warn(
                "with twirling or dynamical decoupling, a large fake backend can take minutes for "
                f"a few shots, far more than is estimated here; turn them off, or {_CURE}",
                RuntimeWarning,
                stacklevel=2,
            )


def runnable(sampler: BaseSamplerV2, physical: QuantumCircuit) -> QuantumCircuit:
    """Return the circuit without what a sampler would fail on, and no outcome depends on."""
    if physical.global_phase and physical.parameters:
        # Twirling drops the phase, and then has too many values for the parameters left.
        physical = physical.copy()
        physical.global_phase = 0
    # Aer does not know IBM's measure_2 and its kin, not even behind a fake backend.
    return with_plain_measurements(physical) if simulator_options(sampler) else physical


def _engine_of(sampler: BaseSamplerV2) -> Any:
    # A method on Runtime's sampler and a property on Qiskit's. Aer's offers no public way.
    shown = getattr(sampler, "_backend" if isinstance(sampler, AerSampler) else "backend", None)
    return shown() if callable(shown) else shown


def simulator_options(sampler: BaseSamplerV2) -> dict[str, Any] | None:
    """Return Aer's method and noise model, or None if Aer is not what runs."""
    engine = _engine_of(sampler)
    if isinstance(engine, AerSimulator):
        return {**dict(engine.options), **(option(sampler, "run_options") or {})}
    if "fake_provider" in type(engine).__module__ and engine.target.qubit_properties:
        # A fake backend's noise has relaxation in it, which no stabilizer state can follow.
        return {"method": "statevector", "noise_model": engine}
    return None


def _holds_a_state_vector(options: dict[str, Any], physical: QuantumCircuit) -> bool:
    if options["method"] != "automatic":
        return options["method"] in _DENSE_METHODS
    if not suits_stabilizers(physical):
        return True
    errors = options["noise_model"].to_dict()["errors"] if options["noise_model"] else []
    terms = (term for error in errors for term in error.get("instructions", ()))
    return any(operation["name"] == "kraus" for term in terms for operation in term)
