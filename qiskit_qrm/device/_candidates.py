"""The choice between routed circuits, by the shots that they are predicted to give."""

from __future__ import annotations

from collections.abc import Iterable

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.transpiler import Target

from qiskit_qrm.device._translation import Translator
from qiskit_qrm.device.routing import Candidate
from qiskit_qrm.options import PROTECTIONS
from qiskit_qrm.verification.faults import FaultAnalysis, UntraceableError, trace_faults

# Stands in for a device that lists no errors.
_PLAIN_RATE = 1e-3
# Where no shot can be wrong, the acceptance decides.
_NEGLIGIBLE = 1e-9


def best_candidate(
    candidates: Iterable[Candidate], target: Target | None, most: int, *, measure_2: bool
) -> tuple[Candidate, FaultAnalysis | None]:
    """Analyse those with the fewest faults; take the one of most ``merit``.

    The analysis is None if there can be none, as for a circuit with control flow.
    """
    ranked = sorted(candidates, key=lambda candidate: candidate.faults)[:most]
    try:
        analyses = [_analysis(candidate, target, measure_2=measure_2) for candidate in ranked]
    except UntraceableError:
        return ranked[0], None
    return max(zip(ranked, analyses, strict=True), key=lambda pair: merit(pair[1]))


def merit(analysis: FaultAnalysis | None) -> float:
    """Return the ratio of acceptance to logical error rate."""
    return 0 if analysis is None else analysis.kept / (analysis.wrong + _NEGLIGIBLE)


def detects_every_fault(candidate: Candidate) -> bool:
    """Return whether it is known that no single fault gives a wrong shot that is accepted."""
    try:
        return not trace_faults(candidate.circuit(), _PLAIN_RATE).undetected
    except UntraceableError:
        return False


def _analysis(candidate: Candidate, target: Target | None, *, measure_2: bool) -> FaultAnalysis:
    routed = candidate.circuit()
    if target is None or not candidate.region.prices.lists_errors:
        return trace_faults(routed, _PLAIN_RATE)
    checks = measure_2 and PROTECTIONS[candidate.record.protection].protects
    native = Translator(target, shield=False, measure_2=checks).translate(
        routed, candidate.placement
    )
    wide = QuantumCircuit(
        QuantumRegister(target.num_qubits), *routed.cregs, metadata=routed.metadata
    )
    wide.compose(native, candidate.placement, inplace=True, copy=False)
    return trace_faults(wide, target)
