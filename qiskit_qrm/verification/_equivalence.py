"""A proof, on Aer's stabilizer method, that a physical circuit implements a logical one.

Every logical qubit is entangled with a reference qubit and encoded. After the physical circuit,
the encoding, the logical circuit and the entangling are undone. The two are the same channel
exactly when every qubit is then certain to read zero.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, CircuitInstruction, ControlFlowOp, Delay, Measure, Reset
from qiskit.quantum_info import Clifford
from qiskit_aer import AerSimulator

from qiskit_qrm import _gf2 as gf2
from qiskit_qrm._gf2 import Bits
from qiskit_qrm.code import LayerSequence, QRMCode
from qiskit_qrm.code._cube import cube
from qiskit_qrm.code._gates import standard_operations
from qiskit_qrm.decoding._record import Record, has_record, is_fence, readout_clbits, record_of
from qiskit_qrm.decoding._shots import rejected
from qiskit_qrm.synthesis._flatten import flatten, wires_of
from qiskit_qrm.synthesis._lowering import Lowering
from qiskit_qrm.synthesis._options import DEFAULT_TOLERANCE, LARGEST_M, check_tolerance
from qiskit_qrm.synthesis._tableau import Primitive
from qiskit_qrm.verification._logical_action import as_circuit, end_positions, stabilizer_name

# Ancilla outcomes are random. A fault that depends on them escapes with probability 2**-shots.
_SHOTS_WITH_CHECKS = 40
_STATIC_ONLY = (
    "check_equivalence compares channels without mid-circuit measurement, reset or control "
    "flow; for this circuit, compare decoded counts instead"
)


@dataclass(frozen=True)
class Equivalence:
    """The verdict of ``check_equivalence``: true, or false with the difference in words.

    Attributes:
        difference: The first difference that was found, or None.
    """

    difference: str | None = None

    def __bool__(self) -> bool:
        return self.difference is None

    def __str__(self) -> str:
        return "equivalent" if self else f"not equivalent: {self.difference}"


class _Differs(Exception):
    """Ends the check at the first difference."""


def check_equivalence(
    logical: QuantumCircuit | Clifford,
    physical: QuantumCircuit | LayerSequence,
    *,
    m: int | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
) -> Equivalence:
    """Prove that a physical circuit acts as a logical one on every input state.

    For the output of ``EncodeQRM``, transpiled for a backend or not, this also proves that the
    preparation gives logical zero and that the readout gives the logical circuit's bits.

    Args:
        logical: A ``Clifford``, or a circuit whose measurements all come last.
        physical: An encoded circuit, or a unitary one on whole blocks.
        m: The code of a physical circuit without a readout record. By default, the largest m
            whose blocks fit both widths.
        tolerance: As in ``synthesize``.

    Returns:
        A result that is true, or false with ``difference`` saying what differs.

    Raises:
        ValueError: If the logical circuit is dynamic, or the widths fit no code.
        TranspilerError: If either circuit has a gate that is not Clifford.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_qrm import check_equivalence, synthesize
        >>> logical = QuantumCircuit(1)
        >>> _ = logical.s(0)
        >>> print(check_equivalence(logical, synthesize(logical.inverse(), 4)))
        not equivalent: the image of logical X on qubit 0 of block 0 has the wrong sign
    """
    check_tolerance(tolerance)
    physical = as_circuit(physical)
    if isinstance(logical, Clifford):
        logical = logical.to_circuit()
    if not isinstance(logical, QuantumCircuit):
        raise TypeError(
            f"logical must be a QuantumCircuit or Clifford, not {type(logical).__name__}"
        )
    width = len(end_positions(physical)[0])
    record = record_of(physical) if has_record(physical) else _bare(logical.num_qubits, width, m)
    gates, measured = _split(logical, tolerance, starts_in_zero=record.preparation_barriers > 0)
    try:
        _compare_bits(logical, measured, record)
        _Experiment(physical, record, tolerance).run(gates)
    except _Differs as difference:
        return Equivalence(str(difference))
    return Equivalence()


def _bare(logical_width: int, width: int, m: int | None) -> Record:
    """Describe a physical circuit that came without a record."""
    for code in map(QRMCode, range(LARGEST_M, 0, -2) if m is None else [m]):
        blocks, spare = divmod(width, code.n)
        if not spare and logical_width <= blocks * code.k:
            return Record(
                protection="none",
                blocks=(code.m,) * blocks,
                data_blocks=blocks,
                preparation_barriers=0,
                depth=0,
                qubits=tuple(divmod(qubit, code.k) for qubit in range(logical_width)),
                registers=(),
                outputs=(),
                readouts=(),
                history=(),
            )
    raise ValueError(
        f"{width} physical qubits are not whole blocks for {logical_width} logical ones"
    )


def _split(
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


def _compare_bits(logical: QuantumCircuit, measured: dict[int, int], record: Record) -> None:
    if logical.num_qubits != len(record.qubits):
        raise _Differs(
            f"{len(record.qubits)} logical qubits were encoded, not {logical.num_qubits}"
        )
    encoded = {
        clbit: (record.readouts[output[0]].block, output[1])
        for clbit, output in enumerate(record.outputs)
        if output
    }
    wanted = {clbit: record.qubits[qubit] for clbit, qubit in measured.items()}
    for clbit in sorted(encoded.keys() | wanted.keys()):
        if encoded.get(clbit) != wanted.get(clbit):
            raise _Differs(f"classical bit {clbit} does not measure the same qubit in both")


class _Experiment:
    """The circuit that Aer runs: the physical one, with the probes spliced in."""

    def __init__(self, physical: QuantumCircuit, record: Record, tolerance: float) -> None:
        self._physical, self._record, self._tolerance = physical, record, tolerance
        self._blocks = [
            (record.wires(b), QRMCode(record.blocks[b])) for b in range(record.data_blocks)
        ]
        self._data_width = sum(code.n for _, code in self._blocks)
        references = sum(code.k for _, code in self._blocks)
        self._references = range(physical.num_qubits, physical.num_qubits + references)
        self._circuit = QuantumCircuit(
            physical.num_qubits + references,
            physical.num_clbits + 2 * self._data_width + references,
        )
        self._qubits = list(self._circuit.qubits)
        self._clbits = readout_clbits(physical, record)
        self._probes: dict[str, tuple[list[int], range]] = {}
        self._next_clbit = physical.num_clbits

    def run(self, logical_gates: Sequence[Primitive]) -> None:
        if not self._blocks:
            return
        end = self._copy_physical()
        self._code(end, undo=True)
        inputs = self._inputs(end)
        starts = np.cumsum([0] + [code.k for _, code in self._blocks]).tolist()
        wires = [inputs[starts[block] + index] for block, index in self._record.qubits]
        for name, qubits in reversed(logical_gates):
            self._gate(({"s": "sdg", "sdg": "s"}.get(name, name), tuple(wires[q] for q in qubits)))
        self._circuit.cx(self._references, inputs)
        self._circuit.h(self._references)
        self._probe("end", [*end, *self._references])

        checks = [i for i, readout in enumerate(self._record.readouts) if readout.role != "data"]
        simulator = AerSimulator(method="stabilizer", seed_simulator=0)
        result = simulator.run(self._circuit, shots=_SHOTS_WITH_CHECKS if checks else 1).result()
        if not result.success:
            raise RuntimeError(f"Aer could not run the check: {result.status}")
        data = result.data()
        bits = gf2.unpack([int(key, 16) for key in data["counts"]], self._circuit.num_clbits)
        for label, (probed, clbits) in self._probes.items():
            random = data[label].clifford.stab_x[:, probed].any(axis=0)
            self._judge(label, random, np.bitwise_or.reduce(bits[:, clbits]))
        for index in checks:
            words = gf2.pack_words(bits[:, self._clbits[index]].T)
            readout = self._record.readouts[index]
            if rejected(words, readout.role, self._record.readout_m(index)).any():
                raise _Differs(f"the check '{readout.register}' fails without any noise")

    def _copy_physical(self) -> list[int]:
        """Copy all but the final readout, and return where the data qubits end up."""
        physical, record = self._physical, self._record
        start, end = (positions[: self._data_width] for positions in end_positions(physical))
        final = {
            clbit: wire
            for readout, clbits in zip(record.readouts, self._clbits, strict=True)
            if readout.role == "data"
            for clbit, wire in zip(clbits, record.wires(readout.block), strict=True)
        }
        barriers = record.preparation_barriers
        if not barriers:
            self._entangle(start)
        lowering = Lowering(self._gate, self._tolerance)
        finished: set[int] = set()
        for item in flatten(physical.data, wires_of(physical)):
            operation = item.special_operation
            if isinstance(operation, Barrier):
                if not is_fence(item.instruction):
                    continue
                barriers -= 1
                if not barriers:
                    lowering.settle()
                    self._after_preparation(list(item.qubits))
            elif (
                finished and finished.intersection(item.qubits) and not isinstance(operation, Delay)
            ):
                raise _Differs(f"{item.place} comes after the readout of its qubit")
            elif isinstance(operation, Measure) and item.clbits[0] in final:
                end[final.pop(item.clbits[0])] = item.qubits[0]
                finished.add(item.qubits[0])
            elif isinstance(operation, (Measure, Reset)):
                lowering.settle(item.qubits)
                self._circuit.append(operation, item.qubits, item.clbits)
            else:
                lowering.add(item)
        lowering.settle()
        if barriers > 0:
            raise _Differs("the barrier that ends the preparation is missing")
        if final or len(set(end)) < len(end):
            raise _Differs("the final readout does not measure every qubit of its blocks")
        return end

    def _after_preparation(self, qubits: list[int]) -> None:
        # Routing keeps the order of a barrier's qubits, and this one lists the data first.
        if len(qubits) < self._data_width:
            raise _Differs("the barrier that ends the preparation is missing")
        self._code(qubits, undo=True)
        self._probe("preparation", qubits[: self._data_width])
        self._entangle(qubits)

    def _entangle(self, positions: Sequence[int]) -> None:
        self._circuit.h(self._references)
        self._circuit.cx(self._references, self._inputs(positions))
        self._code(positions, undo=False)

    def _inputs(self, positions: Sequence[int]) -> list[int]:
        return [positions[wires[q]] for wires, code in self._blocks for q in code.input_qubits]

    def _code(self, positions: Sequence[int], *, undo: bool) -> None:
        for wires, code in self._blocks:
            part = code.unencoder() if undo else code.encoder()
            self._circuit.compose(part, [positions[wire] for wire in wires], inplace=True)

    def _gate(self, gate: Primitive) -> None:
        name, qubits = gate
        operation = standard_operations()[name]
        self._circuit._append(CircuitInstruction(operation, [self._qubits[q] for q in qubits]))

    def _probe(self, label: str, qubits: list[int]) -> None:
        """The tableau shows which qubits are random, and the measurement the value of the rest."""
        clbits = range(self._next_clbit, self._next_clbit + len(qubits))
        self._next_clbit = clbits.stop
        self._circuit.save_stabilizer(label)
        self._circuit.measure(qubits, clbits)
        self._probes[label] = qubits, clbits

    def _judge(self, label: str, random: Bits, nonzero: Bits) -> None:
        stabilizers: list[tuple[int, str]] = []
        logicals: list[tuple[int, str]] = []
        for block, (wires, code) in enumerate(self._blocks):
            tables = cube(code.m)
            for mask in tables.stabilizer_masks.tolist():
                stabilizers += [
                    (wires[mask], f"the stabilizer {stabilizer_name('x', mask)} of block {block}"),
                    (wires[mask ^ code.n - 1], f"a Z-type stabilizer of block {block}"),
                ]
            for index, qubit in enumerate(code.input_qubits):
                where = f"on qubit {index} of block {block}"
                reference = self._data_width + len(logicals) // 2
                logicals += [
                    (reference, f"logical X {where}"),
                    (wires[qubit], f"logical Z {where}"),
                ]
        if label == "preparation":
            _first_fault(
                "after the preparation, {} {}", stabilizers + logicals[1::2], random, nonzero
            )
        else:
            _first_fault("at the end, {} {}", stabilizers, random, nonzero)
            _first_fault("the image of {} {}", logicals, random, nonzero)


def _first_fault(text: str, names: Iterable[tuple[int, str]], random: Bits, nonzero: Bits) -> None:
    for position, name in names:
        if random[position] or nonzero[position]:
            raise _Differs(
                text.format(name, "is wrong" if random[position] else "has the wrong sign")
            )
