"""OpenQASM 2, through Qiskit's reader and writer."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import Delay, Gate, Instruction

from qiskit_qrm.decoding import has_record
from qiskit_qrm.files._saved_bits import describes_bits, saved_bits
from qiskit_qrm.files.source import Source
from qiskit_qrm.lowering import check_budget, plain_operations, standard_twin
from qiskit_qrm.support import BODY_COST, Budget, operation_cost

# Qiskit writes these gates without defining them, and then its strict reader refuses them.
_DEFINITIONS = {
    "swap": "gate swap a,b { cx a,b; cx b,a; cx a,b; }",
    "sx": "gate sx a { sdg a; h a; sdg a; }",
}
# The statement of the version is optional, and so these tell that a file is in OpenQASM 3.
_ONLY_IN_3 = re.compile(r"stdgates|\b(qu)?bit\b|\$\d")
# A test of one bit, or of a register that is then measured into: Qiskit repeats that for each bit.
_CONDITION = re.compile(r"if(?<!\wif)\s*\(\s*(\w+)\s*(?:\[|[^;]*->\s*\1\s*;)")
_GATE = re.compile(r"gate(?<!\wgate)\s+(\w+)[^{};]*\{([^{}]*)\}")
_WHOLE = re.compile(r"(\w+)\s*(?:,|->|$)")
_REGISTER = re.compile(r"([qc])reg\s+(\w+)\s*\[\s*(\d+)\s*\]\s*;")


def write_qasm2(circuit: QuantumCircuit) -> str:
    """Return the text of a circuit."""
    if has_record(circuit) and circuit.has_control_flow_op():
        raise ValueError("OpenQASM 2 cannot test a parity")
    if "delay" in circuit.count_ops():
        raise ValueError("OpenQASM 2 has no delays")
    version, include, *rest = qasm2.dumps(circuit).split("\n", 2)
    body = "".join(rest)
    used = (name for name in _DEFINITIONS if re.search(rf"^{name} ", body, re.MULTILINE))
    defines_gates = re.search("^gate (swap|sx) ", body, re.MULTILINE)
    definitions = [] if defines_gates else [_DEFINITIONS[name] for name in used]
    return "\n".join([version, include, *definitions, body])


def is_plain_qasm2(source: Source) -> bool:
    """Return whether a program is OpenQASM 2 without what Cirq, PennyLane and pytket add to it."""
    code, versions = source.code, {origin.version for origin in source.origins}
    if 3 in versions or (not source.origins[0].version and _ONLY_IN_3.search(code)):
        return False
    if "gphase" in code and re.search(r"\bgphase\s*\(", code):
        return bool(re.search(r"\b(gate|opaque)\s+gphase\b", code))
    return not ("hqslib1.inc" in source.libraries or "!=" in code or _CONDITION.search(code))


def read_qasm2(source: Source, comment: dict[str, Any], *, encoded: bool) -> QuantumCircuit:
    """Read with Qiskit. A legacy gate fills in for a name that the code leaves undefined."""
    code = source.code
    ours = {name for name, definition in _DEFINITIONS.items() if definition in code}
    _check_estimate(code, Budget(encoded), ours)
    taken = set(re.findall(r"\b(?:gate|qreg|creg)\s+(\w+)", code)) - ours
    legacy = [gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.name not in taken]
    try:
        circuit = qasm2.loads(
            code,
            include_path=(),
            custom_instructions=legacy,
            custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
        )
    except qasm2.QASM2ParseError as error:
        placed = re.sub(r"<input>:(\d+),\d+", lambda at: source.place(int(at[1])), error.message)
        raise ValueError(placed) from None
    if "opaque" in code or code.count("gate") > len(ours):
        check_budget(circuit, encoded=encoded)
        _recognise_gates(circuit)
    if describes_bits(comment):
        empty, qubits, clbits = saved_bits(circuit, comment)
        return empty.compose(circuit, qubits, clbits, copy=False)
    return circuit


def _check_estimate(code: str, budget: Budget, standard: set[str]) -> None:
    """Size the circuit from its text, since Qiskit builds it in one step."""
    widths = {}
    for kind, name, size in _REGISTER.findall(code):
        widths[name] = int(size)
        bits = (int(size), 0) if kind == "q" else (0, int(size))
        budget.declare(*bits, f"{int(size):,} {'qubits' if kind == 'q' else 'classical bits'}")
    sizes: dict[str, int] = {}
    for name, body in _GATE.findall(code):
        callees = re.findall(r"(\w+)[^;]*;", body)
        size = BODY_COST + sum(sizes.get(callee, 1) for callee in callees)
        sizes[name] = 1 if name in standard else size
    for statement, count in Counter(_REGISTER.sub("", _GATE.sub("", code)).split(";")).items():
        name = re.split(r"\W", statement.lstrip(), maxsplit=1)[0]
        whole = [widths.get(word, 1) for word in _WHOLE.findall(statement.rpartition(")")[2])]
        if name == "barrier":
            budget.spend(count * operation_cost(sum(whole)), "'barrier'")
        elif name not in ("", "include", "opaque"):
            each = BODY_COST + 2 if name == "if" else sizes.get(name, 1)
            budget.spend(count * each * max(whole, default=1), f"'{name}'")


def _recognise_gates(circuit: QuantumCircuit) -> None:
    """Give back their own classes to the operations that a file has to define or leave opaque."""
    known: dict[tuple[Any, ...], Instruction | None] = {}
    for position, instruction in enumerate(circuit.data):
        if not instruction.is_standard_gate() and isinstance(gate := instruction.operation, Gate):
            if (key := (gate.name, *gate.params)) not in known:
                known[key] = _twin(gate)
            if known[key] is not None:
                circuit.data[position] = instruction.replace(operation=known[key])


def _twin(gate: Gate) -> Instruction | None:
    if gate.definition is not None:
        return standard_twin(gate)
    # Qiskit gives each length of delay a name of its own, and writes it without a unit.
    if re.fullmatch(r"delay_\d+", gate.name) and (gate.num_qubits, len(gate.params)) == (1, 1):
        return Delay(*gate.params)
    named = Instruction(gate.name, gate.num_qubits, 0, [])
    return named if plain_operations(named) else None
