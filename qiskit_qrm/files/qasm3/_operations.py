"""Declarations and quantum operations: the statements that hold no other statements."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from openqasm3 import ast
from qiskit.circuit import Barrier, Delay, Instruction, Measure, Parameter, Reset, library

from qiskit_qrm.files.qasm3._assembly import Applied, Program
from qiskit_qrm.files.qasm3._expressions import Bits, Evaluator, Variable
from qiskit_qrm.files.qasm3._gates import Maker, built_in_gates, modified
from qiskit_qrm.files.qasm3._values import Duration, Qubits, Word, binary, integer, truth
from qiskit_qrm.lowering import plain_operations, standard_twin
from qiskit_qrm.support import Budget, operation_cost

_MEASUREMENTS = (ast.QuantumMeasurement, ast.QuantumCallExpression)
_ANGLE = ast.AngleType()


class Operations(Evaluator):
    """Runs simple statements. The method for a kind of statement is ``on_`` and its name."""

    def __init__(self, budget: Budget) -> None:
        super().__init__()
        self.program = Program()
        self.steps = self.program.steps
        self.gates: dict[str, Maker] = {}
        self.budget = budget
        self.is_physical = False
        self._standard: dict[str, bool] = {}

    def emit(self, step: Any, cost: int = 1) -> None:
        """Add a step to the innermost block."""
        self.budget.spend(cost, "too large")
        self.steps.append(step)

    def physical(self, index: int) -> Qubits:
        """Widen the circuit to hold a qubit such as ``$3``."""
        if self.program.qubits:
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
        convert = self.converter(kind)
        return Variable(self.memory.variable(name, convert(0)), convert)

    def assign(self, place: Any, value: Any) -> None:
        """Store a value."""
        if isinstance(place, Variable):
            self.memory.write(place.cell, place.convert(value))
            return
        if not isinstance(place, Bits):
            raise ValueError("only a whole variable, or bits, can be assigned to")
        if isinstance(value, Word) and len(value.bits) != len(place.cells):
            raise ValueError(f"{len(value.bits)} bits cannot be stored in {len(place.cells)}")
        bits = [truth(value)] if place.single else Word.of(value, len(place.cells)).bits
        for cell, bit in zip(place.cells, bits, strict=True):
            self.memory.write(cell, bit)

    def result(self, node: Any) -> Any:
        """Return the value of an expression or of a measurement."""
        return (
            self.read(self._measure(node, None))
            if isinstance(node, _MEASUREMENTS)
            else self.value(node)
        )

    def duration(self, node: Any) -> Duration:
        """Return an expression that must be a duration."""
        if not isinstance(duration := self.value(node), Duration):
            raise ValueError("a duration is needed here, such as 100ns")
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
            if isinstance(place, Bits) and truth(value) is False:
                for cell in place.cells:
                    self.memory.clear(cell)
            else:
                self.assign(place, value)
        self.declare(name, place)

    def on_ConstantDeclaration(self, node: Any) -> None:
        value = self.converter(node.type)(self.value(node.init_expression))
        self.declare(node.identifier.name, value)

    def on_IODeclaration(self, node: Any) -> None:
        if node.io_identifier is ast.IOKeyword.output:
            self.on_ClassicalDeclaration(node)
        elif isinstance(node.type, (ast.FloatType, ast.AngleType)):
            self.declare(node.identifier.name, parameter := Parameter(node.identifier.name))
            self.program.inputs.append(parameter)
        else:
            raise ValueError("an input must be a float or an angle")

    def on_AliasStatement(self, node: Any) -> None:
        name, place = node.target.name, self.place(node.value)
        if not isinstance(place, (Qubits, Bits)):
            raise ValueError("let gives a name to qubits or to bits")
        self.declare(name, place)
        if isinstance(place, Qubits) and not place.single and len(self.scope.maps) == 1:
            self.program.qubits[name] = place

    def on_ClassicalAssignment(self, node: Any) -> None:
        value, place = self.value(node.rvalue), self.place(node.lvalue)
        if op := node.op.name[:-1]:
            value = binary(op, self.read(place), value)
        self.assign(place, value)

    def on_ExpressionStatement(self, node: Any) -> None:
        self.value(node.expression)

    def on_QuantumGate(self, node: Any) -> None:
        name, operands = node.name.name, [self.qubits(operand) for operand in node.qubits]
        if name in self.subroutines and name not in self.gates and not node.modifiers:
            # Early drafts of the language called a subroutine as they did a gate.
            self.call(name, [*map(self.value, node.arguments), *operands])
            return
        maker = self.gates.get(name) or built_in_gates().get(name) or _named_reset(name)
        angles = [self._angle(argument) for argument in node.arguments]
        if len(angles) != maker.angles:
            raise ValueError(f"'{name}' takes {maker.angles} angles, not {len(angles)}")
        modifiers = self._modifiers(node, maker.qubits, f"'{name}'")
        # A modifier can tell a gate from one that differs in its global phase.
        if name in self.gates and not modifiers and self._is_standard(name):
            maker = built_in_gates()[name]
        self._apply(maker.make(*angles), modifiers, operands)

    def on_QuantumPhase(self, node: Any) -> None:
        angle = self._angle(node.argument)
        controls = [each for each in node.modifiers if "ctrl" in each.modifier.name]
        modifiers = self._modifiers(node, 0 if controls else len(node.qubits), "gphase")
        for name, argument in modifiers:
            angle = -angle if name == "inv" else angle * argument if name == "pow" else angle
        if controls:
            modifiers = [modifier for modifier in modifiers if "ctrl" in modifier[0]]
            self._apply(library.GlobalPhaseGate(angle), modifiers, [*map(self.qubits, node.qubits)])
        elif not self.memory.blocks:
            self.program.phase += angle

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

    def _is_standard(self, name: str) -> bool:
        """Return whether the file's definition of a gate is that of Qiskit's gate of its name."""
        if name not in self._standard:
            maker = self.gates[name]
            angles = [0.3 * 1.7**at for at in range(maker.angles)]
            is_known = name in built_in_gates()
            self._standard[name] = is_known and bool(standard_twin(maker.make(*angles)))
        return self._standard[name]

    def _angle(self, node: Any) -> Any:
        return self.converter(_ANGLE)(self.value(node))

    def _listed(self, operands: Sequence[Any]) -> Sequence[int]:
        listed = [qubit for operand in operands for qubit in self.qubits(operand).indices]
        return list(dict.fromkeys(listed)) if operands else range(self.program.width)

    def _modifiers(self, node: Any, width: int, name: str) -> list[tuple[str, Any]]:
        """Return the modifiers, innermost first, once the number of qubits is known to fit."""
        modifiers = []
        for each in reversed(node.modifiers):
            kind, argument = each.modifier.name, each.argument and self.value(each.argument)
            if "ctrl" in kind:
                argument = 1 if argument is None else integer(argument)
                width += argument
            modifiers.append((kind, self._angle(each.argument) if kind == "pow" else argument))
        if len(node.qubits) != width:
            raise ValueError(f"{name} takes {width} qubits here, not {len(node.qubits)}")
        return modifiers

    def _apply(self, gate: Any, modifiers: list[tuple[str, Any]], operands: list[Qubits]) -> None:
        for modifier in modifiers:
            gate = modified(gate, *modifier)
        for qubits in _broadcast(operands):
            self.emit(Applied(gate, qubits))

    def _measure(self, node: Any, target: Any) -> Bits:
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
        return bits  # type: ignore[no-any-return]


def _named_reset(name: str) -> Maker:
    if not plain_operations(reset := Instruction(name, 1, 0, [])):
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
