"""What a sampler runs on, and whether that can run an encoded circuit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import pi, remainder
from numbers import Real
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.primitives import BaseSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2 as AerSampler

from qiskit_qrm.lowering import DEFAULT_TOLERANCE
from qiskit_qrm.support import check_simulation, is_slow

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
    for name, qubits in dict.fromkeys((item.name, where) for item, where in _walk(physical)):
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
    gates = [(item, where) for item, where in _walk(physical) if item.name != "barrier"]
    if isinstance(sampler, StatevectorSampler):
        check_simulation(physical.num_qubits, len(gates) * sets, _CURE)
        return
    engine = _engine_of(sampler)
    options = _simulator_options(sampler, engine)
    if options is None:
        return
    qubits = len({qubit for _, where in gates for qubit in where})
    noise = options["noise_model"]
    branches = noise is not None or any(i.name == "reset" or i.is_control_flow() for i, _ in gates)
    # For more shots than amplitudes, Aer takes a density matrix.
    steps = len(gates) * sets * (min(shots, 1 << qubits) if branches else 1)
    if is_slow(qubits, steps) and _holds_a_state_vector(options, [item for item, _ in gates]):
        check_simulation(qubits, steps, _CURE)


def _engine_of(sampler: BaseSamplerV2) -> Any:
    # It is a method on the Runtime sampler, a property on Qiskit's, and private on Aer's.
    shown = getattr(sampler, "_backend" if isinstance(sampler, AerSampler) else "backend", None)
    return shown() if callable(shown) else shown


def _simulator_options(sampler: BaseSamplerV2, engine: Any) -> dict[str, Any] | None:
    """Return Aer's method and noise model, or None if Aer is not what runs."""
    if isinstance(engine, AerSimulator):
        overrides = getattr(getattr(sampler, "options", None), "run_options", None) or {}
        return {**dict(engine.options), **overrides}
    if "fake_provider" in type(engine).__module__ and engine.target.qubit_properties:
        # A fake backend's noise has relaxation in it, which no stabilizer state can follow.
        return {"method": "statevector", "noise_model": engine}
    return None


def _holds_a_state_vector(options: dict[str, Any], gates: Sequence[CircuitInstruction]) -> bool:
    if options["method"] != "automatic":
        return options["method"] in _DENSE_METHODS
    angles = (angle for item in gates if item.is_standard_gate() for angle in item.params)
    if not all(_is_right_angle(angle) for angle in angles):
        return True
    errors = options["noise_model"].to_dict()["errors"] if options["noise_model"] else []
    terms = (term for error in errors for term in error.get("instructions", ()))
    return any(operation["name"] == "kraus" for term in terms for operation in term)


def _is_right_angle(angle: object) -> bool:
    return isinstance(angle, Real) and abs(remainder(angle, pi / 2)) < DEFAULT_TOLERANCE


def _walk(
    circuit: QuantumCircuit, places: Sequence[int] | None = None
) -> Iterator[tuple[CircuitInstruction, tuple[int, ...]]]:
    """Yield every instruction, those in branches too, with its qubits of the outermost circuit."""
    place_of = dict(zip(circuit.qubits, places or range(circuit.num_qubits), strict=True))
    for item in circuit.data:
        where = tuple(place_of[qubit] for qubit in item.qubits)
        yield item, where
        for body in item.operation.blocks if item.is_control_flow() else ():
            yield from _walk(body, where)
