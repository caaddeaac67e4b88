"""OpenQASM of either version."""

from __future__ import annotations

import re
from functools import partial
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import AnnotatedOperation
from qiskit.circuit.classical import expr, types
from qiskit.circuit.library import Initialize, LinearFunction, PauliGate
from qiskit.quantum_info import Clifford

from qiskit_qrm.decoding import METADATA_KEY
from qiskit_qrm.files._bits import describes_bits, frame_of
from qiskit_qrm.files._comment import apply_comment, read_comment, set_layout, write_comment
from qiskit_qrm.files._comparison import conditions_of
from qiskit_qrm.files._heading import Heading
from qiskit_qrm.files._named import without_names
from qiskit_qrm.files._qasm2 import read_qasm2, write_qasm2
from qiskit_qrm.files._text import check_brackets, qasm_code
from qiskit_qrm.support import Budget, chained, require

# Older Qiskit leaves out the type of a loop variable, which the language requires.
_UNTYPED_LOOP = re.compile(r"(for(?<!\wfor)\s+)(\w+\s+in\b)")
_OBJECTS = (Clifford, AnnotatedOperation, PauliGate, LinearFunction, Initialize)
_CLASSICAL = re.compile(r"\n(?:creg (\w+)\[(\d+)\]|bit\[(\d+)\] (\w+)|bit \w+);")


def to_qasm(circuit: QuantumCircuit, version: int) -> str:
    """Return the text of a circuit."""
    _check_operations(circuit)
    plain, named = without_names(circuit)
    text = write_qasm2(plain) if version == 2 else _write_qasm3(plain)
    first, rest = text.split("\n", 1)
    return f"{first}\n{write_comment(circuit, text, version, named)}\n{rest.rstrip()}\n"


def from_qasm(text: str, file: Path) -> QuantumCircuit:
    """Return the circuit in the text of a file."""
    comment, code = read_comment(text), qasm_code(text, file.parent)
    if not code.strip():
        raise ValueError("the file holds no circuit")
    encoded = METADATA_KEY in comment.get("metadata", ())
    Budget(encoded).check(code.count(";"), "its statements")
    check_brackets(code)
    # The version line is optional in OpenQASM 3.
    is_2 = re.match(r"\s*OPENQASM\s+2", code) or not re.search(
        r"OPENQASM\s+3|stdgates|\b(qu)?bit\b|\$\d", code
    )
    # Cirq writes != in OpenQASM 2, which only 3 has.
    if is_2 and "!=" not in code:
        circuit = read_qasm2(code, comment, encoded=encoded)
    else:
        circuit = _read_qasm3(
            re.sub(r"^(\s*OPENQASM\s+)2", r"\g<1>3", code), comment, encoded=encoded
        )
    circuit.name = file.stem
    return apply_comment(circuit, comment) if comment else circuit


def qasm_heading(text: str) -> Heading | None:
    """Read the comment and the classical registers of a file that ``to_qasm`` wrote."""
    if not (comment := read_comment(text)) or comment.get("clbits"):
        return None
    found = _CLASSICAL.findall(text)
    registers = [(two + three, int(size + width or 1)) for two, size, width, three in found]
    clbits = sum(size for _, size in registers)
    return Heading(comment["name"], comment["metadata"], clbits, registers)


def _check_operations(circuit: QuantumCircuit) -> None:
    """Name the operations on which Qiskit's writers fail with a message that does not."""
    for position, instruction in enumerate(circuit.data):
        if not instruction.is_standard_gate():
            if isinstance(instruction.operation, _OBJECTS):
                raise ValueError(
                    f"OpenQASM cannot hold '{instruction.name}' (instruction {position})"
                )
            for block in getattr(instruction.operation, "blocks", ()):
                _check_operations(block)


def _write_qasm3(circuit: QuantumCircuit) -> str:
    for condition in conditions_of(circuit):
        chained(condition, _operands_with_widths)
    return _UNTYPED_LOOP.sub(r"\1int \2", qasm3.dumps(circuit))


def _operands_with_widths(node: expr.Expr) -> tuple[expr.Expr, ...]:
    """Return a node's operands, unless its value depends on a width that a literal cannot show."""
    operands = [
        getattr(node, name, None) for name in ("operand", "left", "right", "target", "index")
    ]
    present = tuple(operand for operand in operands if operand is not None)
    if isinstance(node, (expr.Unary, expr.Binary)) and node.type.kind is types.Uint:
        sized = present[:1] if node.op.name.startswith("SHIFT") else present
        if all(operand.const for operand in sized):
            raise ValueError("a condition computes on a constant, whose width would be lost")
    return present


def _read_qasm3(code: str, comment: dict[str, Any], *, encoded: bool) -> QuantumCircuit:
    require("openqasm3.parser", "qasm3")
    # That package imports the extra at the top of its modules.
    from qiskit_qrm.files.qasm3 import read_program

    reframe = partial(frame_of, comment=comment) if describes_bits(comment) else None
    circuit, is_physical = read_program(
        _UNTYPED_LOOP.sub(r"\1int \2", code), reframe, encoded=encoded
    )
    if is_physical:
        wires = list(range(circuit.num_qubits))
        set_layout(circuit, wires, wires)
    return circuit
