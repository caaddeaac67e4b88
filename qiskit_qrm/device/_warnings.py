"""What a user must be told about a routed circuit, and what can be done about it."""

from __future__ import annotations

from collections.abc import Iterator

from qiskit_qrm.decoding import Record
from qiskit_qrm.device.routing import Candidate
from qiskit_qrm.options import PROTECTIONS
from qiskit_qrm.verification.faults import FaultAnalysis

_NEGLIGIBLE_ACCEPTANCE = 1e-3


class RoutingWarning(UserWarning):
    """On this device one fault can give a wrong shot unseen, or next to no shot is accepted.

    A fault that equals a rotation's own Pauli goes unseen on any device, and gives no warning.
    """


def routing_warnings(best: Candidate, analysis: FaultAnalysis | None) -> Iterator[str]:
    """Yield the messages for a circuit, given its analysis if there can be one."""
    record, swaps = best.record, best.routing.swaps
    protects = PROTECTIONS[record.protection].protects
    if analysis is None:
        if swaps and protects and best.encoded.has_control_flow_op():
            yield (
                f"routing inserted swaps ({swaps:,}), on which a fault can spread. Faults are not "
                "traced through control flow, so the circuit is not known to be fault tolerant. "
                "To have it checked, compile each branch as a circuit of its own"
            )
        return
    # The gates of a rotation follow the couplings even where that takes no swap.
    if analysis.avoidable and (swaps or (protects and record.rotations and min(record.blocks) > 2)):
        inherent = len(analysis.undetected) - len(analysis.avoidable)
        besides = f", besides the {inherent:,} that its rotations have anywhere" * bool(inherent)
        yield (
            f"{len(analysis.avoidable):,} of {analysis.faults:,} single faults go undetected in "
            f"the routed circuit (protection='{record.protection}', swaps: {swaps:,}){besides}, "
            f"so it is not fault tolerant; analyze_faults lists them. {_remedy(record)}"
        )
    if protects and best.region.prices.lists_errors and analysis.kept < _NEGLIGIBLE_ACCEPTANCE:
        cheaper = [
            f"a smaller code than QRM({max(record.blocks)})" * (max(record.blocks) > 4),
            "protection='light'" * PROTECTIONS[record.protection].has_rounds,
            "preserve='state'" * (record.preserve != "state"),
            "a shorter circuit",
        ]
        yield (
            f"by the backend's calibration, only {analysis.kept:.1g} of the shots will pass every "
            f"check. To accept more, use {' or '.join(filter(None, cheaper))}"
        )


def _remedy(record: Record) -> str:
    if not PROTECTIONS[record.protection].protects:
        return (
            "Unprotected, it may well do worse than bare qubits: use protection='light', or "
            "init_method='qrm_light'"
        )
    if min(record.blocks) == 2:
        return "QRM(2) cannot detect every fault on a two-qubit gate: use m=4"
    return "Try another seed_transpiler, or a higher optimization_level"
