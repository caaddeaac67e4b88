"""The physical side of a comparison."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate

import numpy as np

from qiskit_qrm.circuits import Operation, PauliColumns
from qiskit_qrm.code import cube
from qiskit_qrm.decoding import (
    PREPARATION_ROLES,
    Record,
    checked_terms,
    logical_support,
    readout_clbits,
    term_matrix,
)
from qiskit_qrm.lowering import PRIMITIVES
from qiskit_qrm.options import PROTECTIONS
from qiskit_qrm.support import RefusedError
from qiskit_qrm.verification._block_wires import BlockWires
from qiskit_qrm.verification._circuit_experiment import CircuitExperiment
from qiskit_qrm.verification._comparison_plan import ComparisonPlan, Locate, Ports, Slot
from qiskit_qrm.verification._listed_circuit import ListedCircuit
from qiskit_qrm.verification._logical_action import end_positions
from qiskit_qrm.verification._preparation import Split, added_preparation, guessed_split
from qiskit_qrm.verification._verdict import Differs


class PhysicalCircuit:
    """A physical circuit, without the readouts that end its data blocks.

    Without noise no preparation is repeated, which is checked. With ``retrying`` each is repeated
    once all the same.

    Attributes:
        read_last: The slot of each logical bit that one of those readouts gives.
        early_bits: The bits of its other readouts of logical qubits.
        whole: The circuit in one piece, for a plan without inputs at the start.
    """

    def __init__(
        self, source: ListedCircuit, record: Record, *, is_static: bool, retrying: bool
    ) -> None:
        self._record, self._clbits = record, readout_clbits(source.circuit, record)
        readouts = list(zip(record.readouts, self._clbits, strict=True))
        self._verifying = [bits for readout, bits in readouts if readout.role in PREPARATION_ROLES]
        if record.repeat:
            checks = {bit for clbits in self._verifying for bit in clbits}
            source = source.with_retries(checks, taken=retrying)
        self._source = source
        self._offsets = [0, *accumulate(1 << m for m in record.blocks[: record.data_blocks])]
        first_wires, last_wires = end_positions(source.circuit)
        last, wire_of = source.last_measurements()
        self._final = self._final_readouts(wire_of, last_wires, is_static=is_static)
        self._last_blocks = self._blocks(last_wires)
        for index, block in self._final.items():
            wires, labels = [wire_of[b] for b in self._clbits[index]], record.readouts[index].labels
            self._last_blocks[block] = BlockWires(block, record.blocks[block], wires, labels)
        if len({wire for block in self._last_blocks for wire in block.wires}) < self._offsets[-1]:
            raise Differs("the final readout does not measure every qubit of its blocks")
        left_out = {bit for index in self._final for bit in self._clbits[index]}
        self.early_bits = {b for r, bits in readouts if r.role == "data" for b in bits} - left_out
        self._operations = [
            operation
            for position, operation in enumerate(source.operations)
            if position not in last or operation.clbits[0] not in left_out
        ]
        self.whole = Split([], self._operations, first_wires)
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

    def recorded_split(self) -> Split | None:
        """Split the circuit where its record says, unless no barrier is there."""
        if not self._record.preparation_barriers:
            return added_preparation(self.whole, self._record)
        if (at := self._fence(self._record.preparation_barriers)) is None:
            return None
        # Routing keeps the order of a barrier's qubits, and this one lists the data first.
        return Split(self._operations[:at], self._operations[at:], self._operations[at].qubits)

    def guessed_split(self) -> Split:
        """Split the circuit by its gates."""
        return guessed_split(self.whole, self._record, self._verifying)

    def has_cuts(self, count: int) -> bool:
        """Return whether there is a fence across the data for each of so many barriers."""
        fences = [self._fence(checkpoint.barriers) for checkpoint in self._record.checkpoints]
        # With any fence more or fewer, the record's counts may point at the wrong ones.
        intact = not count or len(self._fences) == self._record.barriers
        return intact and len(fences) == count and None not in fences

    def preparation(self, split: Split) -> CircuitExperiment:
        """Return the experiment that the preparation leaves logical zero."""
        experiment = CircuitExperiment(self._source)
        experiment.extend(split.preparation)
        for block in self._blocks(split.wires):
            logicals = [
                (f"logical Z on qubit {at} of block {block.number}", "Z", block.logical("Z", at))
                for at in range(cube(block.m).k)
            ]
            for name, axis, wires in (*block.stabilizers(), *logicals):
                experiment.check(f"after the preparation, {name}", axis, wires)
        return experiment

    def experiment(self, plan: ComparisonPlan, split: Split) -> CircuitExperiment:
        """Return the experiment that carries out a plan on this circuit."""
        experiment, checkpoints = CircuitExperiment(self._source), self._record.checkpoints
        protects = PROTECTIONS[self._record.protection].protects
        collapse = _Collapse(
            self._source.circuit.num_qubits, set() if protects else self.early_bits
        )
        ports, done = Ports(plan, experiment), 0
        experiment.extend(split.preparation)
        ports.start(_locator(self._blocks(split.wires), plan.slots))
        for number in sorted(range(len(plan.cuts)), key=lambda at: checkpoints[at].barriers):
            count, slots = checkpoints[number]
            experiment.extend(part := split.rest[done : (done := self._fences[count - 1])])
            collapse.follow(part)
            blocks = self._blocks(split.rest[done].qubits)
            for block in sorted({slots[qubit][0] for qubit in plan.cuts[number].outputs}):
                for name, axis, wires in collapse.stabilizers_left(blocks[block]):
                    experiment.check_now(f"at barrier {number}, {name}", axis, wires)
            ports.cut(number, _locator(blocks, slots))
        experiment.extend(part := split.rest[done:])
        collapse.follow(part)
        read = set(self._final.values())
        for each in self._last_blocks:
            due = collapse.stabilizers_left(each) if each.number in read else each.stabilizers()
            for name, axis, wires in due:
                experiment.check(f"at the end, {name}", axis, wires)
        self._check_readouts(experiment)
        ports.finish(_locator(self._last_blocks, plan.slots), self._wires_of_bit)
        return experiment

    def _final_readouts(
        self, wire_of: Mapping[int, int], last_wires: Sequence[int], *, is_static: bool
    ) -> dict[int, int]:
        """Return each readout that ends a data block, and not a copy of it, with that block."""
        record = self._record
        # Transpiling a routed circuit again, or a file without its layout, loses these wires.
        located = record.routing is None or (
            self._source.circuit.layout is not None
            and len(last_wires) == sum(1 << m for m in record.blocks)
        )
        data, ends = set(last_wires[: self._offsets[-1]]), {}
        for index, (readout, clbits) in enumerate(zip(record.readouts, self._clbits, strict=True)):
            is_last = readout.role in ("data", "syndrome") and all(b in wire_of for b in clbits)
            if is_last and not (located and data.isdisjoint(wire_of[bit] for bit in clbits)):
                ends[readout.block] = index
        if not located and not (is_static and ends.keys() >= set(range(record.data_blocks))):
            raise RefusedError(
                "cannot tell whether the circuits are equivalent: the physical one has lost the "
                "layout that says where its blocks end. Check it as the pass manager returned it"
            )
        return {index: block for block, index in ends.items() if block < record.data_blocks}

    def _check_readouts(self, experiment: CircuitExperiment) -> None:
        for index, readout in enumerate(self._record.readouts):
            if index not in self._final:
                name = f"without any noise, a parity of the check '{readout.register}'"
                bits = np.array(self._source.bit_wires(self._clbits[index]))
                for row in term_matrix(self._record, index)[checked_terms(self._record, index)]:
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

    def _blocks(self, wires: Sequence[int]) -> list[BlockWires]:
        starts = zip(self._record.blocks, self._offsets[:-1], strict=False)
        return [BlockWires(at, m, wires[q : q + (1 << m)]) for at, (m, q) in enumerate(starts)]


class _Collapse:
    """The Z operators that readouts into some bits have fixed, followed through the circuit.

    An unprotected block is measured as it stands, and has no X stabilizers until it is encoded
    again. Its logical qubits are still there to be compared, wherever swaps have taken it.
    """

    def __init__(self, width: int, clbits: set[int]) -> None:
        self._fixed = PauliColumns.identities(width)
        self._row = {clbit: 1 << row for row, clbit in enumerate(clbits)}

    def follow(self, operations: Iterable[Operation]) -> None:
        for name, qubits, clbits, *_ in operations if self._row else ():
            if name in PRIMITIVES:
                self._fixed.apply([(name, qubits)])
            elif name == "measure":
                self._fixed.multiply(self._row.get(clbits[0], 0), "Z", qubits)
            elif name == "reset":
                self._fixed.x[qubits[0]] = self._fixed.z[qubits[0]] = 0

    def stabilizers_left(self, block: BlockWires) -> Iterable[tuple[str, str, list[int]]]:
        for name, axis, wires in block.stabilizers():
            if axis == "Z" or not self._fixed.anticommuting(axis * len(wires), wires):
                yield name, axis, wires


def _locator(blocks: Sequence[BlockWires], slots: Sequence[Slot]) -> Locate:
    return lambda axis, qubit: blocks[slots[qubit][0]].logical(axis, slots[qubit][1])
