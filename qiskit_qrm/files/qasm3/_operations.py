"""Declarations and quantum operations: the statements that hold no other statements."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from openqasm3 import ast
from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    Delay,
    Gate,
    Instruction,
    Measure,
    Parameter,
    Reset,
    library,
)

from qiskit_qrm.files.qasm3 import _values as values
from qiskit_qrm.files.qasm3._circuit_builder import Applied, ControlStep, ProgramSteps
from qiskit_qrm.files.qasm3._expressions import Bits, Evaluator, Qubits, Variable
from qiskit_qrm.files.qasm3._gates import (
    Maker,
    built_in_gates,
    modified,
    quantinuum_gates,
    with_phase,
)
from qiskit_qrm.files.qasm3._numbers import Duration, as_duration, integer, real
from qiskit_qrm.files.source import Source
from qiskit_qrm.lowering import plain_operations
from qiskit_qrm.support import Budget, operation_cost

_MEASUREMENTS = (ast.QuantumMeasurement, ast.QuantumCallExpression)
# A few roundings to 32 bits, as a share of the value.
_SINGLE_PRECISION = 2**-22


class Operations(Evaluator):
    """Runs simple statements. The method for a kind of statement is ``on_`` and its name."""

    def __init__(self, source: Source, budget: Budget) -> None:
        super().__init__(source)
        self.program = ProgramSteps(source.place)
        self.steps = self.program.steps
        self.built_in = built_in_gates() | (
            quantinuum_gates() if "hqslib1.inc" in source.libraries else {}
        )
        self.gates: dict[str, Maker] = {}
        self.budget = budget
        self.is_physical = self.is_in_gate = False

    def emit(self, step: Any, cost: int = 1) -> None:
        """Add a step to the innermost block."""
        if self.is_in_gate and not _is_unitary(step):
            raise ValueError("a gate can hold only gates, timing instructions and loops over them")
        self.budget.spend(cost, "too large")
        self.steps.append(step)

    def physical(self, index: int) -> Qubits:
        """Widen the circuit to hold a qubit such as ``$3``."""
        if self.program.qubits or self.is_in_gate:
            raise ValueError("physical qubits cannot be mixed with declared ones")
        self.budget.declare(max(0, index + 1 - self.program.width), 0, f"${index}")
        self.is_physical, self.program.width = True, max(self.program.width, index + 1)
        return super().physical(index)

    def declare(self, name: str, place: Any) -> None:
        """Give a name its meaning in the innermost scope."""
        if name in self.scope.maps[0]:
            raise ValueError(f"'{name}' is already defined")
        self.scope[name] = place

    def new_place(self, name: str, kind: Any) -> Bits | Variable:
        """Make a variable of some type, with zero in it."""
        if isinstance(kind, ast.BitType):
            is_global = len(self.scope.maps) == 1
            return self._new_bits(name, self.size(kind.size), is_global=is_global)
        zero: Any = 0
        for size in reversed(self.shape(kind)):
            zero = [zero] * (size or 0)
        return self.new_variable(name, kind, zero)

    def new_variable(self, name: str, kind: Any, value: Any) -> Variable:
        """Make a variable that starts with a value. An array of the caller's cannot be changed."""
        convert = self.converter(kind)
        cell = self.memory.variable(name, convert(value))
        return Variable(cell, None if isinstance(kind, ast.ArrayReferenceType) else convert)

    def assign(self, place: Any, value: Any) -> None:
        """Store a value."""
        if isinstance(place, Variable) and place.convert:
            self.memory.write(place.cell, place.convert(value))
            return
        if not isinstance(place, Bits):
            raise ValueError("only a whole variable, or bits, can be assigned to")
        size, given = len(place.cells), values.declared_width(value)
        if given not in (0, size) and not place.single and not isinstance(value, values.BitTerm):
            raise ValueError(f"{given} bits cannot be stored in {size}")
        value = values.as_bits(value, None if place.single else size)
        for cell, bit in zip(place.cells, values.bits_of(value, size), strict=True):
            self.memory.write(cell, bit)
            cell.line = self.line

    def result(self, node: Any) -> Any:
        """Return the value of an expression or of a measurement."""
        is_measurement = isinstance(node, _MEASUREMENTS)
        return self.read(self._measure(node, None)) if is_measurement else self.value(node)

    def duration(self, node: Any) -> Duration:
        """Return an expression that must be a duration."""
        duration = as_duration(self.value(node))
        return Duration(integer(duration.amount), "dt") if duration.unit == "dt" else duration

    def on_QubitDeclaration(self, node: Any) -> None:
        if self.is_physical:
            raise ValueError("physical qubits cannot be mixed with declared ones")
        size, start = self.size(node.size), self.program.width
        self.program.width += 1 if size is None else size
        self.budget.declare(self.program.width - start, 0, f"'{node.qubit.name}'")
        qubits = Qubits(range(start, self.program.width), single=size is None)
        self.declare(node.qubit.name, qubits)
        self.program.qubits[node.qubit.name] = qubits

    def on_ClassicalDeclaration(self, node: Any) -> None:
        name, start = node.identifier.name, getattr(node, "init_expression", None)
        place = self.new_place(name, node.type)
        if isinstance(start, _MEASUREMENTS):
            self._measure(start, place)
        elif start is not None:
            value = self.value(start)
            if (
                isinstance(place, Bits)
                and values.declared_width(value) in (0, len(place.cells))
                and values.truth(value) is False
            ):
                for cell in place.cells:
                    self.memory.clear(cell)
            else:
                self.assign(place, value)
        self.declare(name, place)

    def on_ConstantDeclaration(self, node: Any) -> None:
        value = self.converter(node.type)(self.value(node.init_expression))
        if isinstance(value, (values.BitTerm, values.Word)):
            raise ValueError("a constant cannot depend on a measurement")
        self.declare(node.identifier.name, value)

    def on_IODeclaration(self, node: Any) -> None:
        name = node.identifier.name
        if node.io_identifier is ast.IOKeyword.output:
            self.on_ClassicalDeclaration(node)
            if not isinstance(node.type, ast.BitType):
                warnings.warn(
                    f"'{name}' is computed, not measured, so counts leave it out", stacklevel=2
                )
        elif isinstance(node.type, (ast.FloatType, ast.AngleType)):
            self.program.inputs.append(parameter := Parameter(name))
            self.declare(name, self.converter(node.type)(parameter))
        else:
            raise ValueError("an input must be a float or an angle")

    def on_AliasStatement(self, node: Any) -> None:
        name, place = node.target.name, self.place(node.value)
        if not isinstance(place, (Qubits, Bits)):
            raise ValueError("let gives a name to qubits or to bits")
        if isinstance(place, Qubits) and len(set(place.indices)) < len(place.indices):
            raise ValueError(f"'{name}' would hold the same qubit twice")
        self.declare(name, place)
        if isinstance(place, Qubits) and not place.single and len(self.scope.maps) == 1:
            self.program.qubits[name] = place

    def on_ClassicalAssignment(self, node: Any) -> None:
        value, place = self.value(node.rvalue), self.place(node.lvalue)
        if op := node.op.name[:-1]:
            value = values.binary(op, self.read(place), value)
        self.assign(place, value)

    def on_ExpressionStatement(self, node: Any) -> None:
        self.value(node.expression)

    def on_QuantumGate(self, node: Any) -> None:
        name, operands = node.name.name, [self.qubits(operand) for operand in node.qubits]
        if name in self.subroutines and name not in self.gates and not node.modifiers:
            # Early drafts of the language called a subroutine as they did a gate.
            self.call(name, [*map(self.value, node.arguments), *operands])
            return
        if node.duration is not None:
            raise ValueError("a gate cannot be given a duration")
        maker = self.gates.get(name) or self.built_in.get(name)
        maker = maker or _named_reset(name, node.modifiers)
        angles = [self._angle(argument) for argument in node.arguments]
        if len(angles) != maker.angles:
            raise ValueError(f"'{name}' takes {maker.angles} angles, not {len(angles)}")
        modifiers = self._modifiers(node, maker.qubits, f"'{name}'")
        # A modifier, here or on the gate that this is part of, makes a global phase count.
        phase_counts = bool(modifiers) or self.is_in_gate
        if not phase_counts and maker.is_standard():
            maker = self.built_in[name]
        gate = maker.make(*angles)
        if phase_counts and name in ("u2", "u3") and name not in self.gates:
            # The standard library gives these two the determinant 1, and Qiskit does not.
            gate = with_phase(gate, -(angles[-2] + angles[-1]) / 2)
        self._apply(modified(gate, modifiers), operands)

    def on_QuantumPhase(self, node: Any) -> None:
        operands = [self.qubits(operand) for operand in node.qubits]
        is_controlled = any("ctrl" in each.modifier.name for each in node.modifiers)
        modifiers = self._modifiers(node, 0 if is_controlled else len(operands), "gphase")
        gate = modified(library.GlobalPhaseGate(self._angle(node.argument)), modifiers)
        if is_controlled:
            self._apply(gate, operands)
        elif not self.memory.blocks:
            self.program.phase += gate.params[0]

    def on_QuantumMeasurementStatement(self, node: Any) -> None:
        self._measure(node.measure, node.target and self.place(node.target))

    def on_QuantumReset(self, node: Any) -> None:
        for qubit in self.qubits(node.qubits).indices:
            self.emit(Applied(Reset(), (qubit,)))

    def on_QuantumBarrier(self, node: Any) -> None:
        qubits = self._listed(node.qubits)
        self.emit(Applied(Barrier(len(qubits)), qubits), operation_cost(len(qubits)))

    def on_DelayInstruction(self, node: Any) -> None:
        delay = Delay(*self.duration(node.duration))
        for qubit in self._listed(node.qubits):
            self.emit(Applied(delay, (qubit,)))

    def _new_bits(self, name: str, size: int | None, *, is_global: bool) -> Bits:
        self.budget.declare(0, size or 1, f"'{name}'")
        names = [name] if size is None else [f"{name}[{index}]" for index in range(size)]
        cells = [self.memory.bit(each, is_local=not is_global) for each in names]
        bits = Bits(cells, size is None, name if is_global else None)
        if is_global:
            self.program.outputs[name] = bits
        return bits

    def _angle(self, node: Any) -> Any:
        angle = real(self.value(node), periodic=True)
        # A Clifford or T gate stays one, though a float[32] cannot hold its angle.
        if self.has_single_floats and isinstance(angle, float):
            nearest = round(angle / math.tau * 8) * math.tau / 8
            return nearest if math.isclose(angle, nearest, rel_tol=_SINGLE_PRECISION) else angle
        return angle

    def _listed(self, operands: Sequence[Any]) -> Sequence[int]:
        listed = [qubit for operand in operands for qubit in self.qubits(operand).indices]
        return list(dict.fromkeys(listed)) if operands else range(self.program.width)

    def _modifiers(self, node: Any, width: int, name: str) -> list[tuple[str, Any]]:
        """Return the modifiers, innermost first, once the number of qubits is known to fit."""
        modifiers = []
        for each in reversed(node.modifiers):
            kind = each.modifier.name
            argument = 1 if each.argument is None else self.value(each.argument)
            if "ctrl" in kind:
                width += (argument := integer(argument))
                if argument < 1:
                    raise ValueError(f"{kind} needs at least one qubit, not {argument}")
            modifiers.append((kind, real(argument) if kind == "pow" else argument))
        if len(node.qubits) != width:
            raise ValueError(f"{name} takes {width} qubits here, not {len(node.qubits)}")
        return modifiers

    def _apply(self, gate: Any, operands: list[Qubits]) -> None:
        for qubits in _broadcast(operands):
            self.emit(Applied(gate, qubits))

    def _measure(self, node: Any, target: Any) -> Any:
        operation, operands = Measure(), [getattr(node, "qubit", None)]
        if isinstance(node, ast.QuantumCallExpression):
            operation, operands = Instruction(node.name.name, 1, 1, []), node.qubits
            if not plain_operations(operation) or node.arguments or len(operands) != 1:
                raise ValueError(f"'{node.name.name}' is not a measurement of one qubit")
        qubits, single = self.qubits(operands[0])
        bits = target
        if not isinstance(target, Bits):
            bits = self._new_bits("a result", None if single else len(qubits), is_global=False)
        if len(qubits) != len(bits.cells):
            raise ValueError(f"{len(qubits)} qubits cannot be measured into {len(bits.cells)} bits")
        for qubit, cell in zip(qubits, bits.cells, strict=True):
            self.emit(self.memory.measure(operation, qubit, cell))
        if target is not None and target is not bits:
            self.assign(target, self.read(bits))
        return bits


def _is_unitary(step: Any) -> bool:
    if isinstance(step, ControlStep):
        return step.builder == "box"
    return isinstance(step.operation, (Gate, AnnotatedOperation, Barrier, Delay))


def _named_reset(name: str, modifiers: Sequence[Any]) -> Maker:
    if modifiers or not plain_operations(reset := Instruction(name, 1, 0, [])):
        raise ValueError(f"the gate '{name}' is not defined")
    return Maker(lambda: reset, 0, 1)


def _broadcast(operands: list[Qubits]) -> Iterator[tuple[int, ...]]:
    sizes = {len(operand.indices) for operand in operands if not operand.single}
    if len(sizes) > 1:
        raise ValueError(f"a gate cannot be broadcast over arrays of the sizes {sorted(sizes)}")
    for at in range(sizes.pop() if sizes else 1):
        qubits = tuple([indices[0 if single else at] for indices, single in operands])
        if len(set(qubits)) < len(qubits):
            raise ValueError("a gate is given the same qubit twice")
        yield qubits
