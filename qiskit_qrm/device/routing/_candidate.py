"""One way to run an encoded circuit on a device."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from qiskit import QuantumCircuit

from qiskit_qrm.code import count_two_qubit_gates
from qiskit_qrm.decoding import METADATA_KEY, Record, Routed
from qiskit_qrm.device.chip import Region
from qiskit_qrm.device.routing._routing import Routing


class Candidate(NamedTuple):
    """An encoded circuit, its routing on a region, and the record that goes with that."""

    encoded: QuantumCircuit
    region: Region
    routing: Routing
    record: Record

    @property
    def placement(self) -> list[int]:
        """The device's qubit on which each qubit of the circuit starts."""
        return [self.region.qubits[wire] for wire in self.routing.start]

    @property
    def faults(self) -> float:
        """The expected faults on its two-qubit gates and its readouts."""
        prices, total = self.region.prices, float(self.region.prices.readouts.sum())
        for placed in self.routing.operations:
            if placed.instruction.is_control_flow():
                bodies = placed.instruction.operation.blocks
                total += sum(map(count_two_qubit_gates, bodies)) * prices.typical_gate
            elif gates := placed.two_qubit_gates:
                total += gates * prices.gates[tuple(placed.wires)]
        return total

    def circuit(self) -> QuantumCircuit:
        """Return the routed gates on the qubits and registers of the encoded circuit."""
        routed = self.encoded.copy_empty_like()
        self.routing.write(routed, dict(zip(self.routing.start, routed.qubits, strict=True)))
        done = Routed(self.routing.swaps, self.record.encoded_gates or 0)
        routed.metadata = {METADATA_KEY: replace(self.record, routing=done).to_json()}
        return routed
