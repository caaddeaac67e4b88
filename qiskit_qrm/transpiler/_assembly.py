"""From a finished tape to a Qiskit circuit."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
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
    WhileLoopOp,
)
from qiskit.circuit.classical import expr

from qiskit_qrm.code import Gates, cube, instructions_of
from qiskit_qrm.protection import Fence, Measurement, Tape
from qiskit_qrm.support import report
from qiskit_qrm.transpiler._conditions import Bit, branch_conditions, parity
from qiskit_qrm.transpiler._program import Wait
from qiskit_qrm.transpiler._writer import Branching


def assemble(tape: Tape, registers: Sequence[QuantumRegister]) -> QuantumCircuit:
    """Return the circuit, given a register for each block."""
    assembler = _Assembler(tape, registers)
    for done, operation in enumerate(tape.operations):
        report("writing gates", done, len(tape.operations))
        assembler.add(operation, assembler.circuit._append)
    return assembler.circuit


class _Assembler:
    def __init__(self, tape: Tape, registers: Sequence[QuantumRegister]) -> None:
        self._ms = [tape.ms[readout.block] for readout in tape.readouts]
        self._readouts = [
            ClassicalRegister(1 << m, readout.register)
            for readout, m in zip(tape.readouts, self._ms, strict=True)
        ]
        self._blocks = [list(register) for register in registers]
        self.circuit = QuantumCircuit(*registers, *self._readouts)
        self._qubits = list(self.circuit.qubits)

    def add(self, operation: object, append: Callable[[CircuitInstruction], object]) -> None:
        if isinstance(operation, Branching):
            self._control(operation)
        else:
            for instruction in self._instructions(operation):
                append(instruction)

    def _instructions(self, operation: object) -> Iterator[CircuitInstruction]:
        if isinstance(operation, Gates):
            yield from instructions_of(operation, self._qubits)
        elif isinstance(operation, Fence):
            qubits = [qubit for block in operation.blocks for qubit in self._blocks[block]]
            yield CircuitInstruction(Barrier(len(qubits)), qubits)
        elif isinstance(operation, Measurement):
            pairs = zip(
                self._blocks[operation.block], self._readouts[operation.readout], strict=True
            )
            yield from (CircuitInstruction(Measure(), [qubit], [clbit]) for qubit, clbit in pairs)
        elif isinstance(operation, Wait):
            delay = Delay(operation.duration, operation.unit)
            yield from (CircuitInstruction(delay, [q]) for q in self._blocks[operation.block])

    def _body(self, operations: Sequence[object]) -> None:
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

    def _first_of(self, cases: list[tuple[Bit, Any]]) -> None:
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
        support = np.flatnonzero(cube(self._ms[readout]).logical_z[index]).tolist()
        return parity([self._readouts[readout][position] for position in support])
