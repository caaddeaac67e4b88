"""From a finished tape to a Qiskit circuit."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import (
    Barrier,
    BreakLoopOp,
    CircuitInstruction,
    ContinueLoopOp,
    Delay,
    ForLoopOp,
    IfElseOp,
    Measure,
    Qubit,
    WhileLoopOp,
)
from qiskit.circuit.classical import expr
from qiskit.circuit.library import RZGate, RZZGate

from qiskit_qrm.code import Gates, count_two_qubit_gates, instructions_of, primitive_instruction
from qiskit_qrm.decoding import METADATA_KEY, Record, is_fence, logical_support
from qiskit_qrm.lowering import Primitive, Rotation
from qiskit_qrm.protection import (
    BlockMeasurement,
    Branching,
    Fence,
    Retry,
    Tape,
    TapeOperation,
    Turn,
    Wait,
    retry_loop,
)
from qiskit_qrm.support import report
from qiskit_qrm.transpiler._conditions import Bit, branch_conditions, parity


def assemble(
    tape: Tape, registers: Sequence[QuantumRegister], record: Record, *, relabel: bool
) -> QuantumCircuit:
    """Return the circuit, given a register for each block, with the record completed.

    With ``relabel``, swaps outside control flow only rename qubits.
    """
    tape.check_memory()
    assembler = _CircuitBuilder(tape, registers)
    circuit, fence_numbers, barriers = assembler.circuit, [0], 0
    for done, operation in enumerate(tape.operations):
        report("writing gates", done, len(tape.operations))
        written = len(circuit.data)
        if relabel and isinstance(operation, Gates) and operation.name == "swap":
            assembler.rename(operation)
        else:
            assembler.add(operation, circuit._append)
        if isinstance(operation, Fence):
            fence_numbers.append(barriers := barriers + 1)
        elif isinstance(operation, Branching):
            # A branch that is always taken is inlined, with fences that the tape did not count.
            barriers += sum(map(is_fence, circuit.data[written:]))
    record = replace(
        record,
        checkpoints=tuple(
            c._replace(barriers=fence_numbers[c.barriers]) for c in record.checkpoints
        ),
        permutation=tuple(circuit.find_bit(qubit).index for qubit in assembler.qubits if relabel),
        encoded_gates=count_two_qubit_gates(circuit),
        barriers=barriers,
    )
    circuit.metadata = {METADATA_KEY: record.to_json()}
    return circuit


class _CircuitBuilder:
    def __init__(self, tape: Tape, registers: Sequence[QuantumRegister]) -> None:
        self._roles = [readout.role for readout in tape.readouts]
        self._labels = [readout.labels for readout in tape.readouts]
        self._ms = [tape.ms[readout.block] for readout in tape.readouts]
        self._readouts = [
            ClassicalRegister(1 << m, readout.register)
            for readout, m in zip(tape.readouts, self._ms, strict=True)
        ]
        self._starts = list(accumulate(map(len, registers), initial=0))
        self.circuit = QuantumCircuit(*registers, *self._readouts)
        self.qubits = list(self.circuit.qubits)
        # The gates of rotations recur, and making an instruction is slow.
        self._cliffords = defaultdict[tuple[int, ...], dict[Primitive, CircuitInstruction]](dict)

    def rename(self, swaps: Gates) -> None:
        for a, b in swaps.qubits.tolist():
            self.qubits[a], self.qubits[b] = self.qubits[b], self.qubits[a]
        self._cliffords.clear()

    def add(self, operation: TapeOperation, append: Callable[[CircuitInstruction], object]) -> None:
        if isinstance(operation, Branching):
            self._control(operation)
        else:
            for instruction in self._instructions(operation):
                append(instruction)

    def _instructions(self, operation: TapeOperation) -> Iterator[CircuitInstruction]:
        if isinstance(operation, Gates):
            yield from instructions_of(operation, self.qubits)
        elif isinstance(operation, Fence):
            qubits = self._qubits_of(*operation.blocks)
            yield CircuitInstruction(Barrier(len(qubits)), qubits)
        elif isinstance(operation, BlockMeasurement):
            pairs = zip(
                self._qubits_of(operation.block), self._readouts[operation.readout], strict=True
            )
            yield from (CircuitInstruction(Measure(), [qubit], [clbit]) for qubit, clbit in pairs)
        elif isinstance(operation, Wait):
            delay = Delay(operation.duration, operation.unit)
            yield from (CircuitInstruction(delay, [q]) for q in self._qubits_of(operation.block))
        elif isinstance(operation, Turn):
            yield from self._turn(operation)
        elif isinstance(operation, Retry):
            attempt = (each for part in operation.operations for each in self._instructions(part))
            checks = [(self._readouts[index], self._roles[index]) for index in operation.readouts]
            yield retry_loop(attempt, self._qubits_of(*operation.blocks), checks, operation.times)

    def _qubits_of(self, *blocks: int) -> list[Qubit]:
        return [q for b in blocks for q in self.qubits[self._starts[b] : self._starts[b + 1]]]

    def _turn(self, turn: Turn) -> Iterator[CircuitInstruction]:
        qubits, known = self._qubits_of(*turn.blocks), self._cliffords[turn.blocks]
        for gate in turn.gates:
            if isinstance(gate, Rotation):
                operation = (RZZGate if len(gate.qubits) > 1 else RZGate)(gate.angle)
                yield CircuitInstruction(operation, [qubits[qubit] for qubit in gate.qubits])
            else:
                if gate not in known:
                    known[gate] = primitive_instruction(gate, qubits)
                yield known[gate]

    def _body(self, operations: Sequence[TapeOperation]) -> None:
        # Only the checked append knows about the open control-flow scopes.
        for operation in operations:
            self.add(operation, self.circuit.append)

    def _control(self, node: Branching) -> None:
        circuit, operation = self.circuit, node.item.instruction.operation
        if isinstance(operation, BreakLoopOp):
            circuit.break_loop()
        elif isinstance(operation, ContinueLoopOp):
            circuit.continue_loop()
        elif isinstance(operation, ForLoopOp):
            with circuit.for_loop(range(len(operation.params[0]))):
                self._body(node.bodies[0])
        else:
            conditions = branch_conditions(node.item, lambda clbit: self._bit(node, clbit))
            if isinstance(operation, WhileLoopOp):
                if conditions[0] is not False:
                    with circuit.while_loop(expr.lift(conditions[0])):
                        self._body(node.bodies[0])
            elif isinstance(operation, IfElseOp):
                self._first_of(list(zip([conditions[0], True], node.bodies, strict=False)))
            elif node.retested:
                self._first_of(list(zip(conditions, node.bodies, strict=True)))
            else:
                # The cases exclude each other, and devices prefer branches that are not nested.
                for case in zip(conditions, node.bodies, strict=True):
                    self._first_of([case])

    def _first_of(self, cases: list[tuple[Bit, list[TapeOperation]]]) -> None:
        cases = [case for case in cases if case[0] is not False]
        if not cases:
            return
        (condition, body), *others = cases
        if condition is True:
            self._body(body)
            return
        with self.circuit.if_test(condition) as otherwise:
            self._body(body)
        if others:
            with otherwise:
                self._first_of(others)

    def _bit(self, node: Branching, clbit: int) -> Bit:
        if clbit not in node.sources:
            return False
        readout, index = node.sources[clbit]
        support = logical_support(self._ms[readout], self._labels[readout], index)
        return parity([self._readouts[readout][position] for position in support])
