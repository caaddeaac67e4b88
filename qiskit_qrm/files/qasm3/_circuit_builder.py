"""From the steps of a program to a Qiskit circuit."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import CircuitInstruction, Clbit, Parameter, Qubit, library
from qiskit.circuit.classical import expr, types

from qiskit_qrm.decoding import SCRATCH_KEY
from qiskit_qrm.files.qasm3._expressions import Bits, Qubits
from qiskit_qrm.files.qasm3._memory import Measurement, Wire, final
from qiskit_qrm.files.qasm3._values import ASSOCIATIVE, BitTerm
from qiskit_qrm.support import balanced, chained

# From a circuit's declarations to an empty circuit with other bits, and its bit for each declared.
Reframe: TypeAlias = Callable[[QuantumCircuit], tuple[QuantumCircuit, list[Qubit], list[Clbit]]]
_LOCAL_REGISTER = "local_bits"
_BUILDERS: dict[str, Callable[[Any, Any], expr.Expr]] = {
    "&": expr.bit_and,
    "|": expr.bit_or,
    "^": expr.bit_xor,
    "+": expr.add,
    "-": expr.sub,
    "&&": expr.logic_and,
    "||": expr.logic_or,
    "==": expr.equal,
    "!=": expr.not_equal,
    "<": expr.less,
    "<=": expr.less_equal,
    ">": expr.greater,
    ">=": expr.greater_equal,
    "<<": expr.shift_left,
    ">>": expr.shift_right,
    "[]": expr.index,
}


class Applied(NamedTuple):
    """An operation on qubits alone."""

    operation: Any
    qubits: Sequence[int]


class ControlStep(NamedTuple):
    """A call of one of ``QuantumCircuit``'s builders of control flow, and the steps inside it."""

    builder: str
    arguments: tuple[Any, ...] = ()
    bodies: Sequence[list[Any]] = ()


@dataclass
class ProgramSteps:
    """What a program comes to.

    Attributes:
        steps: Each is ``Applied``, a ``Measurement`` or a ``ControlStep``.
        qubits: The global names of qubits, aliases included.
        outputs: The global bits.
        place: Names a line in a message.
    """

    place: Callable[[int], str]
    width: int = 0
    phase: Any = 0.0
    steps: list[Any] = field(default_factory=list)
    inputs: list[Parameter] = field(default_factory=list)
    qubits: dict[str, Qubits] = field(default_factory=dict)
    outputs: dict[str, Bits] = field(default_factory=dict)


def build_circuit(program: ProgramSteps, reframe: Reframe | None = None) -> QuantumCircuit:
    """Return the circuit."""
    builder = _StepBuilder(program)
    if reframe:
        builder.move_to(*reframe(builder.circuit))
    builder.add(program.steps, builder.circuit._append)
    # An input without effect stays, in the phase, so that a list of values still binds.
    for unused in set(program.inputs) - set(builder.circuit.parameters):
        builder.circuit.global_phase += 0 * unused
    return builder.circuit


class _StepBuilder:
    def __init__(self, program: ProgramSteps) -> None:
        self.circuit = QuantumCircuit(global_phase=program.phase)
        self._clbits: dict[Wire, Clbit] = {}
        self._registers: dict[str, ClassicalRegister] = {}
        self._add_qubits(program)
        self._qubits = list(self.circuit.qubits)
        self._add_clbits(program)

    def move_to(self, empty: QuantumCircuit, qubits: list[Qubit], clbits: list[Clbit]) -> None:
        moved = dict(zip(self.circuit.clbits, clbits, strict=True))
        registers = {tuple(register): register for register in empty.cregs}
        bits = {name: tuple(moved[bit] for bit in old) for name, old in self._registers.items()}
        self._registers = {name: registers[own] for name, own in bits.items() if own in registers}
        self._clbits = {wire: moved[clbit] for wire, clbit in self._clbits.items()}
        self.circuit, self._qubits = empty, qubits

    def add(self, steps: Sequence[Any], append: Callable[[CircuitInstruction], object]) -> None:
        for step in steps:
            if isinstance(step, Applied):
                append(CircuitInstruction(step.operation, [self._qubits[q] for q in step.qubits]))
            elif isinstance(step, ControlStep):
                self._control(step)
            else:
                qubits, clbits = [self._qubits[step.qubit]], [self._clbits[final(step.wire)]]
                flips = [CircuitInstruction(library.XGate(), qubits)] * step.inverted
                for each in *flips, CircuitInstruction(step.operation, qubits, clbits), *flips:
                    append(each)

    def _add_qubits(self, program: ProgramSteps) -> None:
        circuit = self.circuit
        for name, (indices, single) in program.qubits.items():
            if indices and indices[0] < circuit.num_qubits:
                bits = [circuit.qubits[index] for index in indices]
                circuit.add_register(QuantumRegister(name=name, bits=bits))
            elif single:
                circuit.add_bits([Qubit()])
            else:
                circuit.add_register(QuantumRegister(len(indices), name))
        circuit.add_bits([Qubit() for _ in range(program.width - circuit.num_qubits)])

    def _add_clbits(self, program: ProgramSteps) -> None:
        for name, bits in program.outputs.items():
            if _is_output(name, bits, program.place):
                self._add_wires(None if bits.single else name, [cell.wire for cell in bits.cells])
        if others := [wire for wire in _wires(program.steps) if wire not in self._clbits]:
            name = _LOCAL_REGISTER
            while name in program.outputs or name in program.qubits:
                name += "_"
            self._add_wires(name, others)
            self.circuit.metadata[SCRATCH_KEY] = name

    def _add_wires(self, register: str | None, wires: Sequence[Any]) -> None:
        if register is None:
            self.circuit.add_bits(clbits := [Clbit()])
        else:
            self._registers[register] = clbits = ClassicalRegister(len(wires), register)
            self.circuit.add_register(clbits)
        self._clbits.update(zip(wires, clbits, strict=True))

    def _control(self, step: ControlStep) -> None:
        arguments = step.arguments
        if step.builder in ("if_test", "while_loop"):
            arguments = (self._condition(arguments[0]),)
        elif step.builder == "switch":
            with self.circuit.switch(self._target(arguments[0])) as case:
                for labels, body in zip(arguments[1], step.bodies, strict=True):
                    with case(*labels):
                        self.add(body, self.circuit.append)
            return
        elif step.builder == "box":
            with self.circuit.box(**dict(zip(("duration", "unit"), arguments, strict=False))):
                self.add(step.bodies[0], self.circuit.append)
            return
        scope = getattr(self.circuit, step.builder)(*arguments)
        for body in step.bodies:
            # Entering the block of an ``if`` gives that of its ``else``.
            with scope as scope:
                self.add(body, self.circuit.append)

    def _condition(self, test: BitTerm | bool) -> Any:
        """Use a plain pair where one does, since more of Qiskit and Aer can take that."""
        if isinstance(test, BitTerm):
            first = test.operands[0]
            if test.op == "bit" or (test.op == "!" and first.op == "bit"):
                return self._target(test if test.op == "bit" else first), test.op == "bit"
            is_number = test.op == "==" and isinstance(test.operands[1], int)
            if is_number and first.op == "register" and first.operands[0] in self._registers:
                return self._target(first), test.operands[1]
        return self._expression(test)

    def _target(self, value: BitTerm) -> Any:
        built = self._expression(value)
        return built.var if isinstance(built, expr.Var) else built

    def _expression(self, node: Any, width: int = 0) -> expr.Expr:
        """Build a term or a number, as an integer of some width unless that is 0."""
        if not isinstance(node, BitTerm):
            return expr.lift(int(node), types.Uint(width)) if width else expr.lift(node)
        built = self._term(node)
        return expr.cast(built, types.Uint(width)) if width not in (0, node.width) else built

    def _term(self, node: BitTerm) -> expr.Expr:
        op, operands, width = node.op, node.operands, node.width
        if op == "bit":
            return expr.lift(self._clbits[final(operands[0])])
        if op == "register" and operands[0] in self._registers:
            return expr.lift(self._registers[operands[0]])
        if op in ("word", "register"):
            bits = [self._expression(bit, width) for bit in operands[-width:]]
            return balanced(expr.bit_or, [expr.shift_left(b, at) for at, b in enumerate(bits)])
        if op == "cast":
            kind = types.Uint(width) if width else types.Bool()
            return expr.cast(self._expression(operands[0]), kind)
        if op in ("!", "~"):
            return (expr.bit_not if width else expr.logic_not)(self._expression(operands[0]))
        if op in ("<<", ">>", "[]"):
            target, amount = operands
            amount = self._expression(amount, _width(amount))
            return _BUILDERS[op](self._expression(target, width or _width(target)), amount)
        if op in ASSOCIATIVE:
            operands = tuple(chained(node, lambda x: x.operands if _continues(x, node) else ()))
        elif not width and not (op in ("==", "!=") and all(map(_is_boolean, operands))):
            width = max(map(_width, operands))
        return balanced(_BUILDERS[op], [self._expression(each, width) for each in operands])


def _continues(node: Any, top: BitTerm) -> bool:
    """Return whether a node belongs to the chain of one operation that ends in ``top``."""
    if not isinstance(node, BitTerm) or node.op != top.op:
        return False
    return node.width == top.width or (node.grows and top.grows)


def _is_boolean(value: Any) -> bool:
    return isinstance(value, BitTerm) and not value.width


def _width(value: Any) -> int:
    return max(1, value.width if isinstance(value, BitTerm) else value.bit_length())


def _wires(steps: Sequence[Any]) -> dict[Wire, None]:
    """Return the wires that are measured or tested, in order."""

    def split(node: Any) -> Sequence[Any]:
        if isinstance(node, ControlStep):
            return (*node.arguments[:1], *node.bodies)
        if isinstance(node, Measurement):
            return (node.wire,)
        return (
            node.operands if isinstance(node, BitTerm) else node if isinstance(node, list) else ()
        )

    return {final(leaf): None for leaf in chained(steps, split) if isinstance(leaf, Wire)}


def _is_output(name: str, bits: Bits, place: Callable[[int], str]) -> bool:
    """Leave out bits that only hold computed values, and refuse a mixture."""
    measured = {cell for cell in bits.cells if cell.wire and cell.wire.measured}
    computed = [cell for cell in bits.cells if cell.value is not None]
    if measured and (mixed := [c for c in computed if c.value is not False or c in measured]):
        raise ValueError(
            f"{place(mixed[0].line)}: '{mixed[0].name}' ends with a computed value, and a circuit "
            f"can only give measured bits; keep computed values out of '{name}'"
        )
    if not measured and any(not isinstance(cell.value, bool) for cell in computed):
        warnings.warn(f"'{name}' is computed, not measured, so counts leave it out", stacklevel=2)
    return bool(measured or not computed)
