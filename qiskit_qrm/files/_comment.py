"""The comment that holds what OpenQASM cannot express; see docs/reference/formats.md."""

from __future__ import annotations

import json
import re
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterVector, ParameterVectorElement, Qubit
from qiskit.transpiler import Layout, TranspileLayout

from qiskit_qrm.files._named_measurements import with_names
from qiskit_qrm.files._saved_bits import stored_bits
from qiskit_qrm.lowering import free_parameters
from qiskit_qrm.support import Budget

_VERSION = 2
_MARK = "// qiskit-qrm: "


def write_comment(
    circuit: QuantumCircuit, text: str, version: int, named: dict[str, list[int]]
) -> str:
    """Return the comment for a circuit, given the text that Qiskit makes of it."""
    layout = circuit.layout and {
        "initial": circuit.layout.initial_index_layout(filter_ancillas=True),
        "final": circuit.layout.final_index_layout(),
    }
    comment = {"version": _VERSION, "name": circuit.name, "metadata": circuit.metadata}
    inputs = re.findall(r"\ninput float\[64\] (\w+);", text)
    in_order = filter(free_parameters(circuit).__contains__, circuit.parameters)
    pairs = zip(inputs, map(_stored_parameter, in_order), strict=False)
    optional = {
        "phase": circuit.global_phase if isinstance(circuit.global_phase, float) else 0,
        "qubits": stored_bits(circuit, "qubits", text, version),
        "clbits": stored_bits(circuit, "clbits", text, version),
        "parameters": {name: stored for name, stored in pairs if stored != name},
        "named": named,
    }
    comment |= {"layout": layout} | {key: value for key, value in optional.items() if value}
    return _MARK + json.dumps(comment, separators=(",", ":"))


def has_comment(start: bytes) -> bool:
    """Return whether a file begins as those do that are written with the comment."""
    return start.partition(b"\n")[2].startswith(_MARK.encode())


def read_comment(text: str) -> dict[str, Any]:
    """Return the comment of a file, which is empty if it has none."""
    if _MARK not in text or not (match := re.search(rf"^[ \t]*{_MARK}(\{{.*)$", text, re.M)):
        return {}
    try:
        comment: dict[str, Any] = json.loads(match[1])
    except ValueError as error:
        raise ValueError(f"the qiskit-qrm comment is damaged: {error}") from None
    if comment.get("version") not in range(1, _VERSION + 1):
        raise ValueError(
            f"the qiskit-qrm comment has version {comment.get('version')}, and this release reads "
            f"up to {_VERSION}; upgrade qiskit-qrm"
        )
    if not isinstance(comment.get("name"), str) or not isinstance(comment.get("metadata"), dict):
        raise ValueError("the qiskit-qrm comment is damaged: it lacks a name or metadata")
    return comment


def apply_comment(circuit: QuantumCircuit, comment: dict[str, Any]) -> QuantumCircuit:
    """Return the circuit that was saved, given that of the code with its bits in order."""
    try:
        if "named" in comment:
            circuit = with_names(circuit, comment["named"])
        if "parameters" in comment:
            circuit = _with_parameters(circuit, comment["parameters"])
        circuit.name, circuit.metadata = comment["name"], comment["metadata"]
        circuit.global_phase += comment.get("phase", 0)
        # Qiskit has no public way to drop the layout that physical qubits gave the circuit.
        circuit._layout = None
        if comment["layout"]:
            set_layout(circuit, **comment["layout"])
    except (KeyError, TypeError, IndexError, ValueError, AttributeError) as error:
        raise ValueError(f"the qiskit-qrm comment is damaged: {error}") from None
    return circuit


def set_layout(circuit: QuantumCircuit, initial: list[int], final: list[int]) -> None:
    """Say on which wire each qubit of the circuit before layout starts and ends."""
    # OpenQASM 3 does not declare a device's qubits, so the last ones can be missing.
    missing = max([*initial, *final], default=-1) + 1 - circuit.num_qubits
    Budget().declare(missing, 0, "the layout")
    circuit.add_bits([Qubit() for _ in range(missing)])
    qubits, wires = circuit.qubits, set(range(circuit.num_qubits))
    start, end = (used + sorted(wires - set(used)) for used in (initial, final))
    # Qiskit has no public way to give a circuit a layout.
    circuit._layout = TranspileLayout(
        Layout({qubits[index]: wire for index, wire in enumerate(start)}),
        {qubit: index for index, qubit in enumerate(qubits)},
        Layout({qubits[wire]: last for wire, last in zip(start, end, strict=True)}),
        len(initial),
        list(qubits),
    )


def _stored_parameter(parameter: Parameter) -> str | list[Any]:
    if isinstance(parameter, ParameterVectorElement):
        return [parameter.vector.name, len(parameter.vector), parameter.index]
    return str(parameter.name)


def _with_parameters(circuit: QuantumCircuit, stored: dict[str, Any]) -> QuantumCircuit:
    shapes = {(entry[0], entry[1]) for entry in stored.values() if isinstance(entry, list)}
    Budget().declare(0, sum(size for _, size in shapes), "its parameters")
    vectors = {name: ParameterVector(name, size) for name, size in shapes}
    own = {
        name: Parameter(entry) if isinstance(entry, str) else vectors[entry[0]][entry[2]]
        for name, entry in stored.items()
    }
    return circuit.assign_parameters(own)
