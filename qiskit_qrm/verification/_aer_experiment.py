"""A proof, on Aer's stabilizer method, that a physical circuit implements logical gates.

Every logical qubit is entangled with a reference qubit and encoded. After the physical circuit,
the encoding, the logical circuit and the entangling are undone. The two are the same channel
exactly when every qubit is then certain to read zero.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, CircuitInstruction, Delay, Measure, Reset
from qiskit_aer import AerSimulator

from qiskit_qrm import gf2
from qiskit_qrm.code import QRMCode, cube, standard_operations
from qiskit_qrm.decoding import Record, is_fence, readout_clbits, rejected
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.lowering import Lowering, Primitive, flatten, wires_of
from qiskit_qrm.verification._logical_action import end_positions, stabilizer_name
from qiskit_qrm.verification._verdict import Differs

# Ancilla outcomes are random. A fault that depends on them escapes with probability 2**-shots.
_SHOTS_WITH_CHECKS = 40


class AerExperiment:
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
        """Raise ``Differs`` unless the physical circuit acts as these gates."""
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
                raise Differs(f"the check '{readout.register}' fails without any noise")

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
                raise Differs(f"{item.place} comes after the readout of its qubit")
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
            raise Differs("the barrier that ends the preparation is missing")
        if final or len(set(end)) < len(end):
            raise Differs("the final readout does not measure every qubit of its blocks")
        return end

    def _after_preparation(self, qubits: list[int]) -> None:
        # Routing keeps the order of a barrier's qubits, and this one lists the data first.
        if len(qubits) < self._data_width:
            raise Differs("the barrier that ends the preparation is missing")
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
            raise Differs(
                text.format(name, "is wrong" if random[position] else "has the wrong sign")
            )
