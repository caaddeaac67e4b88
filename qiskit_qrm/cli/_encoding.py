"""From a file and the encoding flags to an encoded circuit."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit

from qiskit_qrm.decoding import has_record, record_of
from qiskit_qrm.files import load_circuit
from qiskit_qrm.transpiler import generate_qrm_pass_manager

# Flags that decide what the encoded circuit is, and flags that only allow or limit encoding.
_CHOICES = (
    "m",
    "method",
    "protection",
    "check_every",
    "effort",
    "preserve",
    "relabel",
    "repeat",
    "optimization_level",
)
_LIMITS = ("rotations", "tolerance", "max_gates")


def load(options: Namespace) -> QuantumCircuit:
    """Read the command's FILE."""
    return load_circuit(options.file, max_bytes=options.max_bytes)


def encode(
    logical: QuantumCircuit, options: Namespace, backend: Any = None, **defaults: Any
) -> QuantumCircuit:
    """Encode with the flags that were given, and otherwise with these defaults."""
    chosen = {**defaults, **_given(options, (*_CHOICES, *_LIMITS))}
    manager = generate_qrm_pass_manager(
        backend, seed=options.seed, seed_transpiler=options.seed, **chosen
    )
    return manager.run(logical)


def load_encoded(options: Namespace, backend: Any) -> QuantumCircuit:
    """Read FILE, and encode it unless it is encoded already."""
    circuit = load(options)
    if circuit.parameters:
        names = ", ".join(parameter.name for parameter in circuit.parameters)
        raise ValueError(f"{options.file} has parameters without values: {names}")
    if not has_record(circuit):
        return encode(circuit, options, backend)
    check_flags(circuit, options.file, options)
    return circuit


def check_flags(physical: QuantumCircuit, path: Path, options: Namespace) -> None:
    """Refuse flags for a circuit that is encoded already, unless its record agrees with them."""
    record = record_of(physical)
    recorded = {
        "m": record.blocks,
        "protection": [record.protection],
        "preserve": [record.preserve],
        "relabel": [bool(record.permutation)],
        "repeat": [record.repeat],
    }
    for name, value in _given(options, _CHOICES).items():
        if value not in recorded.get(name, ()):
            flag = "-m" if name == "m" else "--" + name.replace("_", "-")
            raise ValueError(
                f"{path} is encoded already, so {flag} cannot change it; leave the flag out, or "
                "give the logical circuit"
            )


def _given(options: Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(options, name, None)) is not None}
