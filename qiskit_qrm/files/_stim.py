"""Circuits in stim's format (the ``noise`` extra)."""

from __future__ import annotations

import re
from functools import cache
from pathlib import Path
from typing import Any

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister

from qiskit_qrm.support import BODY_COST, Budget, check_nesting, operation_cost, require

# A comment, the end of a block, or an instruction: its name, any tag, its arguments and targets.
_TOKEN = re.compile(r"#[^\n]*|\}|(\w+)(?:\[[^]\n]*\])?(?:\(([^)\n]*)\))?([^\n{}#]*)")
_ANNOTATIONS = {"DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS", "II"}
_GATE_LINE = re.compile(r"\n[ \t]*(?!" + "|".join(sorted(_ANNOTATIONS)) + r")(?=\w)")
_GATES = {"I": "id", "S_DAG": "sdg", "SQRT_X": "sx", "SQRT_X_DAG": "sxdg"}
_GATES |= {name: name.lower() for name in ("X", "Y", "Z", "H", "S", "CX", "CY", "CZ", "SWAP")}
# The Pauli that each gate applies when a measurement controls it.
_FEEDBACK = {"CX": "x", "CY": "y", "CZ": "z", "XCZ": "x", "YCZ": "y"}
# The gates that take an axis to Z, and those that take it back.
_TURNS = {"X": (["h"], ["h"]), "Y": (["sx"], ["sxdg"]), "Z": ([], [])}


def is_stim(text: str, file: Path) -> bool:
    """Return whether a text is meant as stim's format, which has no semicolons."""
    if re.match(r"\s*(OPENQASM|//|/\*)", text):
        return False
    if file.suffix.lower() == ".stim":
        return True
    starts_so = re.match(r"(?:\s|#.*\n)*[A-Z][A-Z_\d]*[ (\n\[]", text)
    return bool(starts_so) and not re.search(r"^[^#\n;]*;", text, re.MULTILINE)


def from_stim(text: str, file: Path) -> QuantumCircuit:
    """Return the circuit. Its register ``rec`` has a bit for each measurement, in order."""
    stim = require("stim", "noise")
    ticks = _check_text(stim, text, budget := Budget())
    try:
        source = stim.Circuit(text)
    except ValueError as error:
        raise ValueError(f"{_place(stim, text)}{error}") from None
    if not len(source):
        raise ValueError("the file holds no circuit")
    qubits, clbits = source.num_qubits, source.num_measurements
    budget.declare(qubits, clbits, f"{qubits:,} qubits and {clbits:,} measurements")
    budget.spend(ticks * operation_cost(qubits), "TICK")
    circuit = QuantumCircuit(QuantumRegister(qubits, "q"), name=file.stem)
    if clbits:
        circuit.add_register(ClassicalRegister(clbits, "rec"))
    converter = _StimConverter(stim, circuit)
    try:
        converter.add(source)
    except ValueError as error:
        raise ValueError(f"{_place(stim, text, converter.current)}{error}") from None
    return circuit


def _check_text(stim: Any, code: str, budget: Budget) -> int:
    """Refuse noise, and a size past the budget, before stim parses anything; count the ticks."""
    # Counting lines is ten times faster than sizing them, and tells of most large files.
    lines = _GATE_LINE.findall(code)
    budget.check(len(lines), "its lines")
    repeats, ticks = [1], 0
    for match in _TOKEN.finditer(code):
        name, arguments, targets = match.groups("")
        if not name:
            repeats = (repeats[:-1] or [1]) if match[0] == "}" else repeats
            continue
        name, cost, is_noise = _kind(stim, name)
        if is_noise or (name[0] == "M" and arguments.strip("0. ")):
            line = code.count("\n", 0, match.start()) + 1
            raise ValueError(
                f"line {line}: {name if is_noise else f'{name}({arguments})'} is noise, which a "
                "logical circuit cannot have; take it out with stim's Circuit.without_noise()"
            )
        if name == "REPEAT":
            repeats.append(repeats[-1] * int(re.sub(r"\D", "", targets) or 1))
            check_nesting(len(repeats) - 1, "a REPEAT block")
            budget.check(repeats[-1], "a REPEAT block")
        elif cost:
            count = len(targets.split()) + 3 * targets.count("*")
            size = int(count * cost) + BODY_COST * targets.count("rec")
            budget.spend(repeats[-1] * size, name)
        ticks += repeats[-1] * (name == "TICK")
    return ticks


@cache
def _kind(stim: Any, alias: str) -> tuple[str, float, bool]:
    """Return an instruction's name, its operations for each target, and whether it is noise."""
    try:
        gate = stim.gate_data(alias)
    except IndexError:
        return alias, 0, False
    if gate.name in _ANNOTATIONS:
        return gate.name, 0, False
    cost = max(1, len(_steps(stim, gate.name))) / (1 + gate.is_two_qubit_gate)
    return gate.name, cost, gate.is_noisy_gate and gate.name[0] not in "MR"


def _place(stim: Any, code: str, culprit: tuple[str, list[Any]] | None = None) -> str:
    """Name the first line that has a gate on some targets, or that stim cannot read."""
    for number, line in enumerate(code.split("\n"), 1):
        for match in filter(lambda match: match[1], _TOKEN.finditer(line)):
            try:
                (each,) = stim.Circuit(match[0] + "{\nTICK\n}" * (match[1].upper() == "REPEAT"))
            except ValueError:
                return f"line {number}: "
            if culprit and each.name == culprit[0] and culprit[1] in each.target_groups():
                return f"line {number}: "
    return ""


@cache
def _steps(stim: Any, name: str) -> list[tuple[str, list[int]]]:
    """Return Qiskit's gates for a unitary gate on qubits, and none for anything else."""
    gate = stim.gate_data(name)
    if not gate.is_unitary or gate.takes_pauli_targets:
        return []
    if name in _GATES:
        return [(_GATES[name], [0, 1][: 1 + gate.is_two_qubit_gate])]
    return [
        (_GATES[part.name], [target.value for target in group])
        for part in gate.tableau.to_circuit()
        for group in part.target_groups()
    ]


class _StimConverter:
    def __init__(self, stim: Any, circuit: QuantumCircuit) -> None:
        self._stim, self._circuit = stim, circuit
        self._measured = 0
        self.current: tuple[str, list[Any]] | None = None

    def add(self, source: Any) -> None:
        for each in source:
            if isinstance(each, self._stim.CircuitRepeatBlock):
                body = list(each.body_copy())
                for _ in range(each.repeat_count):
                    self.add(body)
            elif each.name == "TICK":
                self._circuit.barrier()
            elif each.name not in _ANNOTATIONS:
                for group in each.target_groups():
                    self.current = each.name, group
                    self._add_group(each.name, group)

    def _add_group(self, name: str, targets: list[Any]) -> None:
        qubits = [target.value for target in targets]
        if name == "MPAD":
            if qubits[0]:
                raise ValueError("MPAD 1 is not supported: only a measurement can set a bit")
            self._measured += 1
        elif any(t.is_measurement_record_target or t.is_sweep_bit_target for t in targets):
            self._feedback(name, targets)
        elif steps := _steps(self._stim, name):
            for gate, places in steps:
                getattr(self._circuit, gate)(*(qubits[place] for place in places))
        else:
            self._on_product(name, *self._product(name, targets))

    def _feedback(self, name: str, targets: list[Any]) -> None:
        if any(target.is_sweep_bit_target for target in targets):
            raise ValueError(f"{name} is controlled by a sweep bit, which is not supported")
        control, target = targets[::-1] if targets[0].is_qubit_target else targets
        if name != "CZ" and not targets[name[0] == "C"].is_qubit_target:
            raise ValueError(f"{name} cannot change a measurement's result")
        if self._measured + control.value < 0:
            raise ValueError(f"{name} rec[{control.value}] looks back past the first measurement")
        if target.is_qubit_target:
            with self._circuit.if_test((self._measured + control.value, True)):
                getattr(self._circuit, _FEEDBACK[name])(target.value)

    def _product(self, name: str, targets: list[Any]) -> tuple[dict[int, str], bool]:
        """Return the axis on each qubit of what is measured or reset, and whether it is negated."""
        qubits = list(dict.fromkeys(target.value for target in targets))
        product = self._stim.PauliString(len(qubits))
        for target in targets:
            factor = self._stim.PauliString(len(qubits))
            axis = name[-1] if name[-1] in "XY" else "Z"
            factor[qubits.index(target.value)] = target.pauli_type.replace("I", axis)
            product *= -factor if target.is_inverted_result_target else factor
        if product.sign.imag:
            raise ValueError(f"{name} is given a product of Paulis that is not Hermitian")
        axes = {qubit: "IXYZ"[product[at]] for at, qubit in enumerate(qubits) if product[at]}
        return axes, product.sign.real < 0

    def _on_product(self, name: str, axes: dict[int, str], negated: bool) -> None:
        """Gather a product onto one qubit's Z, measure, reset or turn that, and spread it again."""
        circuit, measures, resets = self._circuit, name[0] == "M", "R" in name[:2]
        if not axes:
            if measures:
                self._add_group("MPAD", [self._stim.GateTarget(int(negated))])
            return
        *others, last = axes
        turns = [[(gate, q) for q in axes for gate in _TURNS[axes[q]][way]] for way in (0, 1)]
        gather = [("cx", other, last) for other in others] + [("x", last)] * negated
        if name[0] != "R":
            self._gates(turns[0] + gather)
        if measures:
            circuit.measure(last, self._measured)
            self._measured += 1
        elif not resets:
            (circuit.s if name == "SPP" else circuit.sdg)(last)
        if resets:
            circuit.reset(last)
        self._gates(turns[1] if resets else gather + turns[1])

    def _gates(self, gates: list[Any]) -> None:
        for name, *qubits in gates:
            getattr(self._circuit, name)(*qubits)
