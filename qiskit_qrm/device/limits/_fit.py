"""What a backend must offer, checked before anything is routed or submitted."""

from __future__ import annotations

from collections.abc import Iterator

from qiskit import QuantumCircuit
from qiskit.circuit import CONTROL_FLOW_OP_NAMES
from qiskit.transpiler import CouplingMap, Target

from qiskit_qrm.decoding import record_of
from qiskit_qrm.support import RefusedError

_JUMPS = {"break_loop", "continue_loop"}
_NOT_GATES = {*CONTROL_FLOW_OP_NAMES, *_JUMPS, "reset", "measure"}


def lacks(target: Target | None, name: str) -> bool:
    """Return whether a target lacks an instruction.

    One made from loose constraints lists no measurement, and says nothing of the rest.
    """
    return target is not None and "measure" in target and name not in target


def check_fit(
    physical: QuantumCircuit, target: Target | None, coupling: CouplingMap | None
) -> None:
    """Refuse an encoded circuit that needs more qubits or instructions than a backend has."""
    width = coupling.size() if coupling is not None else getattr(target, "num_qubits", None)
    if width and physical.num_qubits > width:
        raise RefusedError(
            f"the encoded circuit needs {physical.num_qubits} qubits, ancilla blocks included, "
            f"and the backend has {width}{_advice_on_width(target, coupling)}"
        )
    repeats = record_of(physical).repeat
    nested = set(_nested_names(physical))
    used = nested | set(physical.count_ops())
    if missing := sorted(name for name in used & _NOT_GATES if lacks(target, name)):
        raise RefusedError(
            f"the encoded circuit needs {' and '.join(missing)}, which the backend lacks"
            + (". repeat puts each preparation in a loop" if repeats else "")
        )
    # A target does not list these limits. IBM's devices, which have them, all lack while loops.
    if lacks(target, "while_loop") and (forbidden := sorted(nested & _NOT_GATES)):
        raise RefusedError(
            f"the encoded circuit has {' and '.join(forbidden)} inside a branch, where a device "
            "like IBM's runs only gates. Keep measurements, resets and further branches outside, "
            "and leave out check_every, which puts checks among a branch's gates"
        )
    if used & _JUMPS and coupling is not None and not _is_complete(coupling):
        raise RefusedError("break and continue need a backend with all qubits connected")


def check_schedulable(physical: QuantumCircuit, method: str | None) -> None:
    """Refuse what Qiskit's schedulers would fail on, with a message about a missing duration."""
    if method in ("alap", "asap") and physical.has_control_flow_op():
        raise RefusedError(
            f"scheduling_method='{method}' cannot schedule control flow, whose length is not "
            "known; leave scheduling_method out, and the backend schedules the circuit"
        )


def _is_complete(coupling: CouplingMap) -> bool:
    """Return whether every two qubits are coupled, in one direction at least."""
    size, pairs = coupling.size(), {frozenset(edge) for edge in coupling.get_edges()}
    return bool(2 * len(pairs) == size * (size - 1))


def _advice_on_width(target: Target | None, coupling: CouplingMap | None) -> str:
    if coupling is None and target is not None and "save_state" in target:
        return (
            ". Aer gives the width that its state vector can hold: for a Clifford circuit use "
            "AerSimulator(method='stabilizer')"
        )
    if lacks(target, "reset"):
        return ". It has no reset, so each check takes fresh qubits; protection='light' takes none"
    return ""


def _nested_names(circuit: QuantumCircuit) -> Iterator[str]:
    for item in circuit.data if circuit.has_control_flow_op() else ():
        for body in item.operation.blocks if item.is_control_flow() else ():
            yield from body.count_ops()
            yield from _nested_names(body)
