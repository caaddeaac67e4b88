"""The logical side of a comparison."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

from qiskit_qrm.decoding import Record
from qiskit_qrm.verification._circuit_experiment import CircuitExperiment
from qiskit_qrm.verification._comparison_plan import ComparisonPlan, Cut, Ports, Slot
from qiskit_qrm.verification._listed_circuit import ListedCircuit
from qiskit_qrm.verification._verdict import Differs


class LogicalCircuit:
    """A logical circuit, without the measurements that can wait for its end.

    An encoding may take such a measurement anywhere from its place to the end, or leave it out if
    its bit is overwritten. So its qubit takes no part in the barriers after it.

    Attributes:
        final: The qubit that each classical bit measures at the end.
        overwritten: The qubits with a last measurement that gives no bit its final value.
        fixed: The qubits that are reset before any gate, which says that they take no input.
        cuts: For each barrier, the qubits that it covers, and those of them that take an input.
        is_static: Whether it is unitary, but for those resets and measurements.
    """

    def __init__(self, source: ListedCircuit, *, starts_in_zero: bool) -> None:
        self._source, self._operations = source, []
        last, self.final = source.last_measurements()
        self.fixed: set[int] = set()
        touched = set() if starts_in_zero else set(range(source.circuit.num_qubits))
        finished: Counter[int] = Counter()
        barriers = []
        for position, operation in enumerate(source.operations):
            name, qubits = operation[:2]
            if position in last:
                finished[qubits[0]] += 1
            elif name == "reset" and qubits[0] not in touched:
                self.fixed.update(qubits)
            else:
                self._operations.append(operation)
                if name == "barrier":
                    barriers.append((set(qubits) - finished.keys(), set(qubits) - touched))
                elif name != "measure":
                    touched.update(qubits)
        self.overwritten = set(finished - Counter(self.final.values()))
        self.cuts = [
            Cut(sorted(covered), sorted(covered - (untouched & self.fixed)))
            for covered, untouched in barriers
        ]
        names = {operation.name for operation in self._operations}
        self.is_static = names.isdisjoint(("measure", "reset", "control"))

    def compare_bits(self, record: Record, read_last: Mapping[int, Slot]) -> None:
        """Raise ``Differs`` unless the same bits are measured, as far as the record shows."""
        width = self._source.circuit.num_qubits
        if width != len(record.qubits):
            raise Differs(f"{len(record.qubits)} logical qubits were encoded, not {width}")
        # A branch may measure too, and is refused when it is written.
        wanted, unsure = (
            {
                clbit
                for each in self._source.operations
                if each.name == name
                for clbit in each.clbits
            }
            for name in ("measure", "control")
        )
        encoded = {clbit for clbit, output in enumerate(record.outputs) if output}
        both = self.final.keys() & read_last.keys()
        moved = {clbit for clbit in both if record.qubits[self.final[clbit]] != read_last[clbit]}
        if differing := moved | (wanted - encoded) | (encoded - wanted - unsure):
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

    def experiment(self, plan: ComparisonPlan) -> CircuitExperiment:
        """Return the experiment that carries out a plan on this circuit."""
        experiment, width = CircuitExperiment(self._source), self._source.circuit.num_qubits
        ports, numbers = Ports(plan, experiment), iter(range(len(plan.cuts)))
        wires = [*range(width), *(experiment.new_wire() for _ in plan.slots[width:])]

        def locate(_: str, qubit: int) -> list[int]:
            return [wires[qubit]]

        ports.start(locate)
        for operation in self._operations:
            experiment.extend([operation])
            if operation.name == "barrier" and plan.cuts:
                ports.cut(next(numbers), locate)
        ports.finish(locate, lambda clbit: [self.final.get(clbit, width + clbit)])
        return experiment
