"""What only a real IBM device forbids. A target lists none of it.

The limits are those of IBM's guides "Job limits" and "Execute dynamic circuits", at
https://quantum.cloud.ibm.com/docs/guides.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence

from qiskit import QuantumCircuit
from qiskit.circuit import ClassicalRegister, Clbit, IfElseOp
from qiskit.circuit.classical import expr
from qiskit.providers import BackendV2
from qiskit.transpiler import PassManagerConfig, Target

from qiskit_qrm.support import RefusedError, all_instructions

MOST_EXECUTIONS = 10_000_000
_WIDEST_CONDITION = 32
# A job has room for 2,400 broadcasts of one bit, or about 300 of 60 bits. We interpolate.
_BROADCAST_ROOM = 2400
_ROOM_A_FURTHER_BIT = (_BROADCAST_ROOM / 300 - 1) / 59


def is_real_device(backend: BackendV2 | Target | PassManagerConfig | None) -> bool:
    """Return whether circuits are meant for an IBM device, and not a fake one or a simulator.

    A device and its fake twin have the same target, so a bare ``Target`` counts as not real. A
    plugin sees only a config, where an ``IBMBackend`` has put the name of its translation stage.
    """
    if isinstance(backend, PassManagerConfig):
        return str(backend.translation_method).startswith("ibm_")
    # Whoever holds an IBMBackend has imported Runtime.
    kind = getattr(sys.modules.get("qiskit_ibm_runtime"), "IBMBackend", None)
    return kind is not None and isinstance(backend, kind) and not backend.configuration().simulator


def broken_limits(physical: QuantumCircuit) -> Iterator[str]:
    """Yield a sentence for each of IBM's limits on branches that a circuit breaks."""
    if not physical.has_control_flow_op():
        return
    branches = [item.operation for item in physical.data if item.is_control_flow()]
    bodies = (body for branch in branches for body in branch.blocks)
    if forbidden := {
        item.name
        for body in bodies
        for item, _ in all_instructions(body)
        if item.is_control_flow() or item.name.startswith(("measure", "reset"))
    }:
        yield (
            f"the encoded circuit has {' and '.join(sorted(forbidden))} inside a branch, where "
            "IBM's devices run only gates. Keep measurements, resets and further branches "
            "outside; check_every, if it is given, puts checks among a branch's gates"
        )
    widths = _broadcast_widths(physical)
    if (widest := max(widths, default=0)) > _WIDEST_CONDITION:
        yield (
            f"a condition of the encoded circuit reads {widest} physical bits, and IBM's devices "
            f"take {_WIDEST_CONDITION}. Test fewer logical bits at once, or use a smaller code"
        )
    if (room := _room(widths)) > 1:
        yield (
            f"the conditions of the encoded circuit take {len(widths):,} broadcasts of measured "
            f"bits, and an IBM job has room for about {int(len(widths) / room):,} of their width. "
            "Use fewer branches"
        )


def check_job(circuits: Sequence[tuple[QuantumCircuit, int, int]]) -> None:
    """Refuse a job that IBM would, given each circuit with its sets of values and its shots."""
    for physical, _, _ in circuits:
        for message in broken_limits(physical):
            raise RefusedError(message)
    runs = sum(sets for _, sets, _ in circuits)
    if (executions := sum(sets * shots for _, sets, shots in circuits)) > MOST_EXECUTIONS:
        fitting = MOST_EXECUTIONS // max(shots for _, _, shots in circuits)
        raise RefusedError(
            f"this job takes {executions:,} executions, and IBM allows {MOST_EXECUTIONS:,}. Its "
            f"{runs:,} circuits and sets of values fit with {MOST_EXECUTIONS // runs:,} shots each"
            + (f", or {fitting:,} of them in a job with the shots as they are" if fitting else "")
        )
    rooms = [_room(_broadcast_widths(physical)) for physical, _, _ in circuits]
    if sum(rooms) > 1:
        raise RefusedError(
            f"the conditions of these {len(rooms):,} circuits broadcast more measured bits than "
            f"an IBM job has room for; send {int(1 / max(rooms)):,} of them at a time"
        )


def _broadcast_widths(physical: QuantumCircuit) -> list[int]:
    """Return the bits in each condition, but for one that repeats another on unchanged bits."""
    widths: list[int] = []
    sent: set[frozenset[Clbit]] = set()
    for item in physical.data if physical.has_control_flow_op() else ():
        if not item.is_control_flow():
            if item.clbits:
                sent = {bits for bits in sent if bits.isdisjoint(item.clbits)}
        elif isinstance(item.operation, IfElseOp) and (bits := _tested(item.operation)) not in sent:
            sent.add(bits)
            widths.append(len(bits))
    return widths


def _tested(branch: IfElseOp) -> frozenset[Clbit]:
    if isinstance(branch.condition, tuple):
        operands = [branch.condition[0]]
    else:
        operands = [variable.var for variable in expr.iter_vars(branch.condition)]
    return frozenset(
        bit
        for operand in operands
        for bit in (operand if isinstance(operand, ClassicalRegister) else [operand])
    )


def _room(widths: Sequence[int]) -> float:
    """Return the fraction of a job's room that these broadcasts take."""
    return (len(widths) + _ROOM_A_FURTHER_BIT * (sum(widths) - len(widths))) / _BROADCAST_ROOM
