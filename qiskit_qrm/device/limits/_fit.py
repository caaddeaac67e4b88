"""What a backend must offer, checked before anything is routed or submitted."""

from __future__ import annotations

import warnings

from qiskit import QuantumCircuit
from qiskit.circuit import CONTROL_FLOW_OP_NAMES
from qiskit.transpiler import CouplingMap, Target

from qiskit_qrm.decoding import record_of
from qiskit_qrm.device.limits._ibm import broken_limits
from qiskit_qrm.support import RefusedError, all_instructions

_JUMPS = {"break_loop", "continue_loop"}
_NOT_GATES = {*CONTROL_FLOW_OP_NAMES, *_JUMPS, "reset", "measure"}


def lacks(target: Target | None, name: str) -> bool:
    """Return whether a target lacks an instruction.

    One made from loose constraints lists no measurement, and says nothing of the rest.
    """
    return target is not None and "measure" in target and name not in target


def check_fit(
    physical: QuantumCircuit,
    target: Target | None,
    coupling: CouplingMap | None,
    *,
    real: bool = False,
) -> None:
    """Refuse an encoded circuit that needs more qubits or instructions than a backend has.

    IBM's limits on branches are a refusal on a ``real`` device, and a warning on one like it.
    """
    width = coupling.size() if coupling is not None else getattr(target, "num_qubits", None)
    if width and physical.num_qubits > width:
        raise RefusedError(
            f"the encoded circuit needs {physical.num_qubits} qubits, ancilla blocks included, "
            f"and the backend has {width}{_advice_on_width(target, coupling)}"
        )
    repeats = record_of(physical).repeat
    used = _names(physical)
    if missing := sorted(name for name in used & _NOT_GATES if lacks(target, name)):
        raise RefusedError(
            f"the encoded circuit needs {' and '.join(missing)}, which the backend lacks"
            + (". repeat puts each preparation in a loop" if repeats else "")
        )
    if used & _JUMPS and coupling is not None and not _is_complete(coupling):
        raise RefusedError("break and continue need a backend with all qubits connected")
    # The targets of IBM's devices, and so of their fake twins, all lack while loops.
    for message in broken_limits(physical) if real or lacks(target, "while_loop") else ():
        if real:
            raise RefusedError(message)
        warnings.warn(f"a real IBM device would refuse this: {message}", stacklevel=2)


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


def _names(circuit: QuantumCircuit) -> set[str]:
    if not circuit.has_control_flow_op():
        return set(circuit.count_ops())
    return {item.name for item, _ in all_instructions(circuit)}
