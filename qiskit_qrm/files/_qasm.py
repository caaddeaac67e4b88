"""OpenQASM 2 and 3. What they cannot express stands in one comment; see docs/formats.md."""

from __future__ import annotations

import contextlib
import io
import json
import re
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.transpiler import Layout, TranspileLayout

from qiskit_qrm.decoding import has_record
from qiskit_qrm.files._parities import restore_conditions, set_conditions_aside
from qiskit_qrm.support import require

_VERSION = 1
_MARK = "// qiskit-qrm: "
_MOST_QUBITS = 100_000
_MOST_CLBITS = 10_000_000
# Qiskit writes these gates without defining them, and then its strict reader refuses them.
_DEFINITIONS = {
    "swap": "gate swap a,b { cx a,b; cx b,a; cx a,b; }",
    "sx": "gate sx a { sdg a; h a; sdg a; }",
}
_UNTYPED_LOOP = re.compile(r"^( *for )(\w+ in )", re.MULTILINE)
_STRING_OR_COMMENT = re.compile(r'("[^"\n]*")|//[^\n]*|/\*.*?\*/', re.DOTALL)


def to_qasm(circuit: QuantumCircuit, version: int) -> str:
    """Return the text of a circuit."""
    if version == 2 and has_record(circuit) and circuit.has_control_flow_op():
        raise ValueError("OpenQASM 2 cannot test a parity; use qasm3 or qpy")
    first, second, *rest = (qasm2 if version == 2 else qasm3).dumps(circuit).split("\n", 2)
    layout = circuit.layout and {
        "initial": circuit.layout.initial_index_layout(filter_ancillas=True),
        "final": circuit.layout.final_index_layout(),
    }
    extra = {"version": _VERSION, "name": circuit.name, "metadata": circuit.metadata}
    lines = [first, _MARK + json.dumps({**extra, "layout": layout}, separators=(",", ":")), second]
    if version == 2:
        body = "".join(rest)
        used = (name for name in _DEFINITIONS if re.search(rf"^{name} ", body, re.MULTILINE))
        defines_gates = re.search("^gate (swap|sx) ", body, re.MULTILINE)
        lines += [] if defines_gates else [_DEFINITIONS[name] for name in used]
    else:
        # Older Qiskit leaves out the type of a loop variable, which the language requires.
        rest = [_UNTYPED_LOOP.sub(r"\1int \2", part) for part in rest]
    return "\n".join(lines + rest).rstrip() + "\n"


def from_qasm(text: str, file: Path) -> QuantumCircuit:
    """Return the circuit in the text of a file."""
    extra = _read_comment(text)
    code = _STRING_OR_COMMENT.sub(lambda match: match[1] or "\n" * match[0].count("\n"), text)
    if not code.strip():
        raise ValueError("the file holds no circuit")
    _check_widths(code)
    # The version line is optional in OpenQASM 3.
    if re.match(r"\s*OPENQASM\s+2", code) or not re.search(
        r"OPENQASM\s+3|stdgates|\bqubit\b", code
    ):
        circuit = _from_qasm2(code, file.parent)
    else:
        circuit = _from_qasm3(code, ours=bool(extra))
    circuit.name = file.stem
    if extra:
        try:
            circuit.name, circuit.metadata = extra["name"], extra["metadata"]
            circuit._layout = extra["layout"] and _layout(circuit, **extra["layout"])
        except (KeyError, TypeError, IndexError) as error:
            raise ValueError(f"the qiskit-qrm comment is damaged, at {error}") from None
    return circuit


def _read_comment(text: str) -> Any:
    match = re.search(rf"^\s*{_MARK}(\{{.*)$", text, re.MULTILINE)
    if match is None:
        return None
    try:
        extra = json.loads(match[1])
    except ValueError as error:
        raise ValueError(f"the qiskit-qrm comment is damaged: {error}") from None
    if extra.get("version") != _VERSION:
        raise ValueError(
            f"the qiskit-qrm comment has version {extra.get('version')}, and this release reads "
            f"{_VERSION}; upgrade qiskit-qrm"
        )
    return extra


def _check_widths(code: str) -> None:
    for what, declaration, most in [
        ("qubits", r"\b(?:qreg\s+\w+|qubit)", _MOST_QUBITS),
        ("classical bits", r"\b(?:creg\s+\w+|bit)", _MOST_CLBITS),
    ]:
        total = sum(map(int, re.findall(declaration + r"\s*\[\s*(\d+)\s*\]", code)))
        if total > most:
            raise ValueError(f"it declares {total:,} {what}; the limit is {most:,}")


def _from_qasm2(code: str, folder: Path) -> QuantumCircuit:
    """A legacy gate fills in only for a name that the file leaves undefined."""
    for definition in _DEFINITIONS.values():
        code = code.replace(definition, "")
    taken = set(re.findall(r"\b(?:gate|qreg|creg)\s+(\w+)", code))
    legacy = [gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.name not in taken]
    options = {"include_path": [folder], "custom_classical": qasm2.LEGACY_CUSTOM_CLASSICAL}
    if set(re.findall(r'include\s*"([^"]*)"', code)) != {"qelib1.inc"}:
        # An included file may define any name.
        with contextlib.suppress(qasm2.QASM2ParseError):
            return qasm2.loads(code, **options)
    try:
        return qasm2.loads(code, custom_instructions=legacy, **options)
    except qasm2.QASM2ParseError as error:
        raise ValueError(re.sub(r"<input>:(\d+),\d+", r"line \1", error.message)) from None


def _from_qasm3(code: str, *, ours: bool) -> QuantumCircuit:
    parse = require("qiskit_qasm3_import", "qasm3").parse
    code, conditions = set_conditions_aside(code) if ours else (code, [])
    # The parser prints what is wrong, and raises an error without a message.
    with contextlib.redirect_stderr(io.StringIO()) as complaint:
        try:
            circuit = parse(code)
        except Exception as error:
            cause = error.__cause__ and error.__cause__.args and error.__cause__.args[0]
            token = getattr(cause, "offendingToken", None)
            place = token and f"line {token.line}: unexpected '{token.text}'"
            raise ValueError(complaint.getvalue() or str(error) or place or "bad syntax") from error
    return restore_conditions(circuit, conditions) if conditions else circuit


def _layout(circuit: QuantumCircuit, initial: list[int], final: list[int]) -> TranspileLayout:
    qubits, wires = circuit.qubits, set(range(circuit.num_qubits))
    start, end = (used + sorted(wires - set(used)) for used in (initial, final))
    return TranspileLayout(
        Layout({qubits[index]: wire for index, wire in enumerate(start)}),
        {qubit: index for index, qubit in enumerate(qubits)},
        Layout({qubits[wire]: last for wire, last in zip(start, end, strict=True)}),
        len(initial),
        list(qubits),
    )
