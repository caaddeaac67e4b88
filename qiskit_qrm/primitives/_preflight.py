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

from qiskit_qrm.lowering import plain_operations
from qiskit_qrm.support import (
    all_instructions,
    check_simulation,
    is_slow,
    state_vector_work,
    suits_stabilizers,
)

_WIDE_DEVICE = 50
_SWITCHES = (
    ("twirling", "enable_gates"),
    ("twirling", "enable_measure"),
    ("dynamical_decoupling", "enable"),
)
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
    elif options := _simulator_options(sampler):
        qubits, steps = state_vector_work(physical, shots, noisy=bool(options["noise_model"]))
        if is_slow(qubits, steps * sets) and _holds_a_state_vector(options, physical):
            check_simulation(qubits, steps * sets, _CURE)
        if (
            options["noise_model"]
            and physical.num_qubits > _WIDE_DEVICE
            and _suppresses_errors(sampler)
        ):
            warnings.warn(
                "with twirling or dynamical decoupling, a large fake backend can take minutes for "
                f"a few shots, far more than is estimated here; turn them off, or {_CURE}",
                RuntimeWarning,
                stacklevel=2,
            )


def runnable(sampler: BaseSamplerV2, physical: QuantumCircuit) -> QuantumCircuit:
    """Aer does not know IBM's ``measure_2`` and its kin, not even behind a fake backend."""
    named = any(
        plain_operations(item.operation)
        for item, _ in all_instructions(physical)
        if not item.is_standard_gate()
    )
    return _plain(physical) if named and _simulator_options(sampler) else physical


def _plain(circuit: QuantumCircuit) -> QuantumCircuit:
    plain = circuit.copy_empty_like()
    for item in circuit.data:
        operation = item.operation
        if item.is_control_flow():
            operation = operation.replace_blocks([_plain(body) for body in operation.blocks])
        for part in plain_operations(operation) or [operation]:
            plain.append(part, item.qubits, item.clbits[: part.num_clbits], copy=False)
    return plain


def _suppresses_errors(sampler: BaseSamplerV2) -> bool:
    """Return whether a Runtime sampler twirls, or decouples idle qubits."""
    options = getattr(sampler, "options", None)
    return any(
        getattr(getattr(options, group, None), name, None) is True for group, name in _SWITCHES
    )


def _engine_of(sampler: BaseSamplerV2) -> Any:
    # It is a method on the Runtime sampler, a property on Qiskit's, and private on Aer's.
    shown = getattr(sampler, "_backend" if isinstance(sampler, AerSampler) else "backend", None)
    return shown() if callable(shown) else shown


def _simulator_options(sampler: BaseSamplerV2) -> dict[str, Any] | None:
    """Return Aer's method and noise model, or None if Aer is not what runs."""
    engine = _engine_of(sampler)
    if isinstance(engine, AerSimulator):
        overrides = getattr(getattr(sampler, "options", None), "run_options", None) or {}
        return {**dict(engine.options), **overrides}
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
