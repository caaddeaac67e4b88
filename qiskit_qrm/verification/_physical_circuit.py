"""The physical side of a comparison."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import accumulate

import numpy as np

from qiskit_qrm.code import cube
from qiskit_qrm.decoding import (
    PREPARATION_ROLES,
    Record,
    checked_terms,
    logical_support,
    readout_clbits,
    term_matrix,
)
from qiskit_qrm.support import RefusedError
from qiskit_qrm.verification._blocks import Block
from qiskit_qrm.verification._logical_action import end_positions
from qiskit_qrm.verification._lowered import Lowered
from qiskit_qrm.verification._plan import Locate, Plan, Ports, Slot
from qiskit_qrm.verification._preparation import Start, added_start, guessed_start
from qiskit_qrm.verification._verdict import Differs
from qiskit_qrm.verification._writing import Writer
from qiskit_qrm.verification.comparison import Experiment


class PhysicalCircuit:
    """A physical circuit, without the readouts that end its data blocks.

    Attributes:
        read_last: The slot of each logical bit that one of those readouts gives.
    """

    def __init__(self, source: Lowered, record: Record, *, is_static: bool) -> None:
        self._clbits = readout_clbits(source.circuit, record)
        readouts = zip(record.readouts, self._clbits, strict=True)
        verifying = [clbits for readout, clbits in readouts if readout.role in PREPARATION_ROLES]
        if record.repeat:
            source = source.with_retries({bit for clbits in verifying for bit in clbits})
        self._source, self._record, self._verifying = source, record, verifying
        self._offsets = [0, *accumulate(1 << m for m in record.blocks[: record.data_blocks])]
        self._first_wires, last_wires = end_positions(source.circuit)
        last, wire_of = source.last_measurements()
        ends = self._ending_readouts(wire_of, last_wires, is_static=is_static)
        self._final = {ends[b][-1]: b for b in range(record.data_blocks) if ends[b]}
        # A block that is read twice in a row has lost its X stabilizers to the first readout.
        self._collapsed = {block for block, readouts in ends.items() if len(readouts) > 1}
        self._last_blocks = self._blocks(last_wires)
        for index, block in self._final.items():
            wires, labels = [wire_of[b] for b in self._clbits[index]], record.readouts[index].labels
            self._last_blocks[block] = Block(block, record.blocks[block], wires, labels)
        if len({wire for block in self._last_blocks for wire in block.wires}) < self._offsets[-1]:
            raise Differs("the final readout does not measure every qubit of its blocks")
        left_out = {bit for index in self._final for bit in self._clbits[index]}
        self._operations = [
            operation
            for position, operation in enumerate(source.operations)
            if position not in last or operation.clbits[0] not in left_out
        ]
        self._fences = [
            position
            for position, operation in enumerate(self._operations)
            if operation.name == "barrier" and len(operation.qubits) > 2
        ]
        self.read_last: dict[int, Slot] = {
            clbit: (self._final[output[0]], output[1])
            for clbit, output in enumerate(record.outputs)
            if output and output[0] in self._final
        }

    def from_zero(self) -> Start:
        """Return the circuit in one piece, for a plan without inputs at the start."""
        return Start([], self._operations, self._first_wires)

    def recorded_start(self) -> Start | None:
        """Split the circuit where its record says, unless no barrier is there."""
        if not self._record.preparation_barriers:
            return added_start(self._operations, self._record, self._first_wires)
        if (at := self._fence(self._record.preparation_barriers)) is None:
            return None
        # Routing keeps the order of a barrier's qubits, and this one lists the data first.
        return Start(self._operations[:at], self._operations[at:], self._operations[at].qubits)

    def may_miscount(self) -> bool:
        """Return whether routing can have moved an ancilla's barrier ahead of the recorded one."""
        start, width = self.recorded_start(), sum(1 << m for m in self._record.blocks)
        return bool(self._record.routing and start and len(start.wires) < width)

    def guessed_start(self) -> Start:
        """Split the circuit by its gates."""
        return guessed_start(self._operations, self._record, self._first_wires, self._verifying)

    def has_stops(self, count: int) -> bool:
        """Return whether there is a fence across the data for each of so many barriers."""
        fences = [self._fence(checkpoint.barriers) for checkpoint in self._record.checkpoints]
        # With any fence more or fewer, the record's counts may point at the wrong ones.
        intact = not count or len(self._fences) == self._record.barriers
        return intact and len(fences) == count and None not in fences

    def preparation(self, start: Start, *, retrying: bool) -> Experiment:
        """Return the experiment that the preparation leaves logical zero."""
        writer = Writer(self._source, retrying=retrying)
        writer.write(start.preparation)
        for number, block in enumerate(self._blocks(start.wires)):
            logicals = [
                (f"logical Z on qubit {index} of block {number}", "Z", block.logical("Z", index))
                for index in range(cube(self._record.blocks[number]).k)
            ]
            for name, axis, wires in (*block.stabilizers(), *logicals):
                writer.experiment.check(f"after the preparation, {name}", axis, wires)
        return writer.experiment

    def experiment(self, plan: Plan, start: Start, *, retrying: bool) -> Experiment:
        """Return the experiment that carries out a plan on this circuit."""
        writer = Writer(self._source, retrying=retrying)
        experiment, ports = writer.experiment, Ports(plan, writer.experiment)
        writer.write(start.preparation)
        ports.start(_locator(self._blocks(start.wires), plan.slots))
        done, checkpoints = 0, self._record.checkpoints
        for number in sorted(range(len(plan.stops)), key=lambda at: checkpoints[at].barriers):
            count, slots = checkpoints[number]
            writer.write(start.rest[done : (done := self._fences[count - 1])])
            blocks = self._blocks(start.rest[done].qubits)
            for block in sorted({slots[qubit][0] for qubit in plan.stops[number].qubits}):
                for name, axis, wires in blocks[block].stabilizers():
                    experiment.check_now(f"at barrier {number}, {name}", axis, wires)
            ports.stop(number, _locator(blocks, slots))
        writer.write(start.rest[done:])
        self._check_readouts(experiment)
        for clbit in plan.clbits:
            ports.read(clbit, self._wires_of_bit(clbit))
        ports.finish(_locator(self._last_blocks, plan.slots))
        return experiment

    def _ending_readouts(
        self, wire_of: Mapping[int, int], last_wires: Sequence[int], *, is_static: bool
    ) -> dict[int, list[int]]:
        """Return the readouts that nothing follows, by block, but for those of its copies."""
        record, source = self._record, self._source
        # Transpiling a routed circuit again, or a file without its layout, loses these wires.
        located = record.routing is None or (
            source.circuit.layout is not None
            and len(last_wires) == sum(1 << m for m in record.blocks)
        )
        ends: dict[int, list[int]] = defaultdict(list)
        data = set(last_wires[: self._offsets[-1]])
        for index, (readout, clbits) in enumerate(zip(record.readouts, self._clbits, strict=True)):
            if readout.role in ("data", "syndrome") and all(bit in wire_of for bit in clbits):
                is_ancilla = located and data.isdisjoint(wire_of[bit] for bit in clbits)
                ends[readout.block] += [] if is_ancilla else [index]
        if not located and not (is_static and all(ends[b] for b in range(record.data_blocks))):
            raise RefusedError(
                "cannot tell whether the circuits are equivalent: the physical one has lost the "
                "layout that says where its blocks end. Check it as the pass manager returned it"
            )
        return ends

    def _check_readouts(self, experiment: Experiment) -> None:
        record = self._record
        for number, block in enumerate(self._last_blocks):
            for name, axis, wires in block.stabilizers():
                if axis == "Z" or number not in self._collapsed:
                    experiment.check(f"at the end, {name}", axis, wires)
        for index, readout in enumerate(record.readouts):
            if index not in self._final:
                name = f"without any noise, a parity of the check '{readout.register}'"
                bits = np.array(self._source.bit_wires(self._clbits[index]))
                for row in term_matrix(record, index)[checked_terms(record, index)]:
                    experiment.check(name, "Z", bits[row > 0].tolist())

    def _wires_of_bit(self, clbit: int) -> list[int]:
        if clbit in self.read_last:
            block, index = self.read_last[clbit]
            return self._last_blocks[block].logical("Z", index)
        if (output := self._record.outputs[clbit]) is None:
            return []
        readout, index = output
        m, labels = self._record.readout_m(readout), self._record.readouts[readout].labels
        support = logical_support(m, labels, index)
        return self._source.bit_wires(self._clbits[readout][position] for position in support)

    def _fence(self, count: int) -> int | None:
        """Return the position of the fence with this count, if it is across all the data."""
        if not 0 < count <= len(self._fences):
            return None
        at = self._fences[count - 1]
        return at if len(self._operations[at].qubits) >= self._offsets[-1] else None

    def _blocks(self, wires: Sequence[int]) -> list[Block]:
        return [
            Block(number, m, wires[offset : offset + (1 << m)])
            for number, (m, offset) in enumerate(
                zip(self._record.blocks, self._offsets[:-1], strict=False)
            )
        ]


def _locator(blocks: Sequence[Block], slots: Sequence[Slot]) -> Locate:
    return lambda axis, qubit: blocks[slots[qubit][0]].logical(axis, slots[qubit][1])
