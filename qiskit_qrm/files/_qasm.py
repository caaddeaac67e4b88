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

from qiskit_qrm.circuits import with_plain_measurements
from qiskit_qrm.decoding import METADATA_KEY
from qiskit_qrm.files._comment import apply_comment, read_comment, set_layout, write_comment
from qiskit_qrm.files._heading import Heading
from qiskit_qrm.files._named_measurements import named_measurements
from qiskit_qrm.files._qasm2 import is_plain_qasm2, read_qasm2, write_qasm2
from qiskit_qrm.files._saved_bits import describes_bits, saved_bits
from qiskit_qrm.files.source import Source
from qiskit_qrm.support import Budget, chained, require

# Older Qiskit leaves out the type of a loop variable, which the language requires.
_UNTYPED_LOOP = re.compile(r"(\n *for )(\w+ in )")
_OBJECTS = (Clifford, AnnotatedOperation, PauliGate, LinearFunction, Initialize)
_CLASSICAL = re.compile(r"\n(?:creg (\w+)\[(\d+)\]|bit\[(\d+)\] (\w+)|bit \w+);")


def to_qasm(circuit: QuantumCircuit, version: int) -> str:
    """Return the text of a circuit."""
    _check_operations(circuit)
    named = named_measurements(circuit)
    plain = with_plain_measurements(circuit) if named else circuit
    text = (
        write_qasm2(plain) if version == 2 else _UNTYPED_LOOP.sub(r"\1int \2", qasm3.dumps(plain))
    )
    first, rest = text.split("\n", 1)
    return f"{first}\n{write_comment(circuit, text, version, named)}\n{rest.rstrip()}\n"


def from_qasm(text: str, file: Path) -> QuantumCircuit:
    """Return the circuit in the text of a file."""
    comment, source = read_comment(text), Source(text, file.parent)
    if not source.origins[0].version and not source.code.strip():
        raise ValueError("the file holds no circuit")
    encoded = METADATA_KEY in comment.get("metadata", ())
    Budget(encoded).check(source.code.count(";"), "its statements")
    read = read_qasm2 if is_plain_qasm2(source) else _read_qasm3
    circuit = read(source, comment, encoded=encoded)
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
    """Name what Qiskit's writers would lose, or fail on with a message that does not name it."""
    for position, instruction in enumerate(circuit.data):
        if not instruction.is_standard_gate():
            operation = instruction.operation
            if isinstance(operation, _OBJECTS):
                raise ValueError(
                    f"OpenQASM cannot hold '{instruction.name}' (instruction {position})"
                )
            chained(
                getattr(operation, "target", getattr(operation, "condition", None)), _sized_operands
            )
            for block in getattr(operation, "blocks", ()):
                _check_operations(block)


def _sized_operands(node: Any) -> tuple[expr.Expr, ...]:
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


def _read_qasm3(source: Source, comment: dict[str, Any], *, encoded: bool) -> QuantumCircuit:
    require("openqasm3.parser", "qasm3")
    # That package imports the extra at the top of its modules.
    from qiskit_qrm.files.qasm3 import read_program

    reframe = partial(saved_bits, comment=comment) if describes_bits(comment) else None
    circuit, is_physical = read_program(source, reframe, encoded=encoded)
    if is_physical:
        wires = list(range(circuit.num_qubits))
        set_layout(circuit, wires, wires)
    return circuit
