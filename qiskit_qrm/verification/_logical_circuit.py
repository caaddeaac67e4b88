"""The logical side of a comparison."""

from __future__ import annotations

from collections.abc import Mapping

from qiskit_qrm.decoding import Record
from qiskit_qrm.verification._lowered import Lowered
from qiskit_qrm.verification._plan import Plan, Ports, Slot, Stop
from qiskit_qrm.verification._verdict import Differs
from qiskit_qrm.verification._writing import Writer
from qiskit_qrm.verification.comparison import Experiment


class LogicalCircuit:
    """A logical circuit, without the measurements that can wait for its end.

    Attributes:
        final: The qubit that each classical bit measures at the end.
        fixed: The qubits that are reset before any gate, which says that they take no input.
        stops: For each barrier, the qubits that it covers, and those of them that take an input.
        is_static: Whether it is unitary, but for those resets and measurements.
    """

    def __init__(self, source: Lowered, *, starts_in_zero: bool) -> None:
        self._source, self._operations = source, []
        last, self.final = source.last_measurements()
        self.fixed: set[int] = set()
        touched = set() if starts_in_zero else set(range(source.circuit.num_qubits))
        barriers = []
        for position, operation in enumerate(source.operations):
            if operation.name == "reset" and operation.qubits[0] not in touched:
                self.fixed.update(operation.qubits)
            elif position not in last:
                self._operations.append(operation)
                if operation.name == "barrier":
                    barriers.append((operation.qubits, set(operation.qubits) - touched))
                elif operation.name != "measure":
                    touched.update(operation.qubits)
        self.stops = [
            Stop(qubits, sorted(set(qubits) - (untouched & self.fixed)))
            for qubits, untouched in barriers
        ]
        names = {operation.name for operation in self._operations}
        self.is_static = names.isdisjoint(("measure", "reset", "control"))

    def compare_bits(self, record: Record, read_last: Mapping[int, Slot]) -> None:
        """Raise ``Differs`` unless the same bits are measured, as far as the record shows."""
        width = self._source.circuit.num_qubits
        if width != len(record.qubits):
            raise Differs(f"{len(record.qubits)} logical qubits were encoded, not {width}")
        operations = self._source.operations
        wanted = {each.clbits[0] for each in operations if each.name == "measure"}
        encoded = {clbit for clbit, output in enumerate(record.outputs) if output}
        # A branch may measure too, and is refused when it is written.
        unsure = {
            clbit for each in operations if each.name == "control" for clbit in each.clbits
        } - wanted
        both = self.final.keys() & read_last.keys()
        moved = {clbit for clbit in both if record.qubits[self.final[clbit]] != read_last[clbit]}
        if differing := moved | (wanted ^ encoded) - unsure:
            raise Differs(f"classical bit {min(differing)} does not measure the same qubit in both")

    def compare_registers(self, record: Record) -> None:
        """Raise ``Differs`` unless decoding gives the keys that this circuit would give."""
        circuit = self._source.circuit
        if circuit.num_clbits != len(record.outputs):
            raise Differs(
                f"{len(record.outputs)} classical bits were encoded, not {circuit.num_clbits}"
            )
        registers = tuple(
            (register.name, tuple(circuit.find_bit(bit).index for bit in register))
            for register in circuit.cregs
        )
        if registers != record.registers:
            encoded, wanted = (
                ", ".join(f"{name}[{len(bits)}]" for name, bits in each) or "none"
                for each in (record.registers, registers)
            )
            raise Differs(
                f"the classical registers that were encoded are {encoded}, "
                + ("on other bits" if encoded == wanted else f"not {wanted}")
            )

    def experiment(self, plan: Plan) -> Experiment:
        """Return the experiment that carries out a plan on this circuit."""
        writer, width = Writer(self._source), self._source.circuit.num_qubits
        ports = Ports(plan, writer.experiment)
        wires = [*range(width), *(writer.experiment.new_wire() for _ in plan.slots[width:])]

        def locate(_: str, qubit: int) -> list[int]:
            return [wires[qubit]]

        ports.start(locate)
        stops = iter(range(len(plan.stops)))
        for operation in self._operations:
            writer.write([operation])
            if operation.name == "barrier" and plan.stops:
                ports.stop(next(stops), locate)
        for clbit in plan.clbits:
            final = clbit in self.final
            ports.read(clbit, [self.final[clbit]] if final else self._source.bit_wires([clbit]))
        ports.finish(locate)
        return writer.experiment
