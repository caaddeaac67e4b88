"""The logical side of a comparison: its gates, and which qubit each bit measures."""

from __future__ import annotations

from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, ControlFlowOp, Delay, Measure, Reset

from qiskit_qrm.decoding import Record
from qiskit_qrm.lowering import Lowering, Primitive, flatten, wires_of
from qiskit_qrm.verification._verdict import Differs

_STATIC_ONLY = (
    "check_equivalence compares channels without mid-circuit measurement, reset or control "
    "flow; for this circuit, compare decoded counts instead"
)


def gates_and_measurements(
    logical: QuantumCircuit, tolerance: float, *, starts_in_zero: bool
) -> tuple[list[Primitive], dict[int, int]]:
    """Return the logical gates, and the qubit that each classical bit ends up measuring."""
    gates: list[Primitive] = []
    lowering = Lowering(gates.append, tolerance)
    measured: dict[int, int] = {}
    finished: set[int] = set()
    touched = set() if starts_in_zero else set(range(logical.num_qubits))
    for item in flatten(logical.data, wires_of(logical)):
        operation = item.instruction.operation
        if isinstance(operation, Measure):
            measured[item.clbits[0]] = item.qubits[0]
            finished.add(item.qubits[0])
        elif not isinstance(operation, (Barrier, Delay)):
            resets = isinstance(operation, Reset)
            dynamic = isinstance(operation, ControlFlowOp) or finished.intersection(item.qubits)
            if dynamic or (resets and item.qubits[0] in touched):
                raise ValueError(f"at {item.place}: {_STATIC_ONLY}")
            if not resets:
                touched.update(item.qubits)
                lowering.add(item)
    lowering.settle()
    return gates, measured


def compare_bits(logical: QuantumCircuit, measured: dict[int, int], record: Record) -> None:
    """Raise ``Differs`` unless each classical bit measures the same qubit in both."""
    if logical.num_qubits != len(record.qubits):
        raise Differs(f"{len(record.qubits)} logical qubits were encoded, not {logical.num_qubits}")
    encoded = {
        clbit: (record.readouts[output[0]].block, output[1])
        for clbit, output in enumerate(record.outputs)
        if output
    }
    wanted = {clbit: record.qubits[qubit] for clbit, qubit in measured.items()}
    for clbit in sorted(encoded.keys() | wanted.keys()):
        if encoded.get(clbit) != wanted.get(clbit):
            raise Differs(f"classical bit {clbit} does not measure the same qubit in both")
