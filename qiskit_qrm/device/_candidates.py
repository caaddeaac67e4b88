"""Routed circuits, and the choice between them by the shots that they are predicted to give."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.transpiler import Target

from qiskit_qrm.code import count_two_qubit_gates, two_qubit_cost
from qiskit_qrm.decoding import METADATA_KEY, Record, Routed
from qiskit_qrm.device._translation import Translator
from qiskit_qrm.device.chip import Region
from qiskit_qrm.device.routing import Routing
from qiskit_qrm.verification import FaultAnalysis, analyze_faults

# Stands in for a device that lists no errors.
_PLAIN_RATE = 1e-3
# Where no shot can be wrong, the kept share decides.
_NEGLIGIBLE = 1e-9


class Candidate(NamedTuple):
    """One way to run an encoded circuit, with a rough count of the faults that it meets."""

    faults: float
    region: Region
    routing: Routing
    record: Record

    @property
    def placement(self) -> list[int]:
        """The device's qubit on which each qubit of the circuit starts."""
        return [self.region.qubits[wire] for wire in self.routing.start]

    def circuit(self, encoded: QuantumCircuit) -> QuantumCircuit:
        """Return the routed gates on the qubits and registers of the encoded circuit."""
        routed = encoded.copy_empty_like()
        self.routing.write(routed, dict(zip(self.routing.start, routed.qubits, strict=True)))
        done = Routed(self.routing.swaps, self.record.encoded_gates or 0)
        routed.metadata = {METADATA_KEY: replace(self.record, routing=done).to_json()}
        return routed


def gate_faults(routing: Routing, region: Region) -> float:
    """Return the expected faults on the two-qubit gates and the readouts of a routed circuit."""
    prices, total = region.prices, float(region.prices.readouts.sum())
    for placed in routing.operations:
        if placed.instruction.is_control_flow():
            bodies = placed.instruction.operation.blocks
            total += sum(map(count_two_qubit_gates, bodies)) * prices.typical_gate
        elif gates := two_qubit_cost(placed.instruction.name, len(placed.wires)):
            total += (gates + placed.then_swap) * prices.gates[tuple(placed.wires)]
    return total


def best_candidate(
    candidates: Iterable[Candidate], encoded: QuantumCircuit, target: Target | None, most: int
) -> tuple[Candidate, FaultAnalysis | None]:
    """Analyse those with the fewest faults; take the least ratio of wrong to kept shots.

    The analysis is None if there can be none, as for a circuit with control flow.
    """
    ranked = sorted(candidates, key=lambda candidate: candidate.faults)[:most]
    try:
        analyses = [_analysis(candidate, encoded, target) for candidate in ranked]
    except ValueError:
        return ranked[0], None
    return max(
        zip(ranked, analyses, strict=True),
        key=lambda pair: pair[1].kept / (pair[1].wrong + _NEGLIGIBLE),
    )


def _analysis(
    candidate: Candidate, encoded: QuantumCircuit, target: Target | None
) -> FaultAnalysis:
    routed = candidate.circuit(encoded)
    if target is None or not candidate.region.prices.lists_errors:
        return analyze_faults(routed, _PLAIN_RATE)
    checks = candidate.record.protection != "none"
    native = Translator(target, shield=False, measure_2=checks).translate(
        routed, candidate.placement
    )
    wide = QuantumCircuit(
        QuantumRegister(target.num_qubits), *routed.cregs, metadata=routed.metadata
    )
    wide.compose(native, candidate.placement, inplace=True, copy=False)
    return analyze_faults(wide, target)
