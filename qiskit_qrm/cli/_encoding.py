"""From a file and the encoding flags to an encoded circuit."""

from __future__ import annotations

import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2

from qiskit_qrm.decoding import has_record, record_of
from qiskit_qrm.files import load_circuit
from qiskit_qrm.lowering import free_parameters
from qiskit_qrm.options import PROTECTIONS, ProtectionName
from qiskit_qrm.transpiler import code_of, generate_qrm_pass_manager

DEFAULT_M = 4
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


def load(options: Namespace, *, symbolic: bool = False) -> QuantumCircuit:
    """Read the command's FILE and apply ``--bind``. Only a ``symbolic`` one may keep parameters."""
    circuit = load_circuit(options.file, max_bytes=options.max_bytes)
    known = sorted(parameter.name for parameter in free_parameters(circuit))
    given = [name for name, _ in options.bind]
    for name in given:
        if name not in known:
            listed = f"it has {', '.join(known) or 'none'}"
            raise ValueError(f"{options.file} has no parameter '{name}' to bind; {listed}")
        if given.count(name) > 1:
            raise ValueError(f"--bind gives '{name}' twice")
    if not symbolic and (unbound := [name for name in known if name not in given]):
        raise ValueError(
            f"{options.file} has parameters without values: {', '.join(unbound)}; give each as "
            "--bind NAME=VALUE"
        )
    return bind(circuit, options)


def bind(circuit: QuantumCircuit, options: Namespace) -> QuantumCircuit:
    """Give a circuit, in place, those values of ``--bind`` that it has parameters for."""
    if values := {name: value for name, value in options.bind if circuit.has_parameter(name)}:
        circuit.assign_parameters(values, inplace=True)
    return circuit


def encode(
    logical: QuantumCircuit,
    options: Namespace,
    backend: BackendV2 | None = None,
    *,
    prepare: bool = True,
    protection: ProtectionName = "none",
) -> QuantumCircuit:
    """Encode with the flags that were given, and otherwise with these defaults."""
    m = None if any(map(code_of, logical.qregs)) else DEFAULT_M
    chosen: dict[str, Any] = {"m": m, "protection": protection}
    chosen |= _given(options, (*_CHOICES, *_LIMITS))
    manager = generate_qrm_pass_manager(
        backend, prepare=prepare, seed=options.seed, seed_transpiler=options.seed, **chosen
    )
    return manager.run(logical)


def load_encoded(options: Namespace, backend: BackendV2 | None) -> QuantumCircuit:
    """Read FILE, and encode it unless it is encoded already."""
    circuit = load(options)
    if not has_record(circuit):
        return encode(circuit, options, backend)
    check_flags(circuit, options.file, options)
    return circuit


def warn_if_unprotected(physical: QuantumCircuit, options: Namespace) -> None:
    """Warn of a circuit that will meet noise without protection, unless a flag asked for that."""
    if options.protection is None and not PROTECTIONS[record_of(physical).protection].protects:
        warnings.warn(
            "this circuit has no protection, so under noise it often does worse than bare "
            "qubits; encode it with --protection light, or say --protection none",
            stacklevel=2,
        )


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
