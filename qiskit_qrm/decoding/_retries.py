"""Recognising the loops that repeat a preparation."""

from __future__ import annotations

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Clbit

from qiskit_qrm.decoding._record import has_record, record_of

PREPARATION_ROLES = ("zero", "check")


def without_retries(physical: QuantumCircuit) -> QuantumCircuit:
    """Return the circuit with only the first try of each preparation; the record is unchanged.

    A circuit that was not encoded with ``repeat=True`` comes back as it is.
    """
    if not has_record(physical) or not (record := record_of(physical)).repeat:
        return physical
    names = {each.register for each in record.readouts if each.role in PREPARATION_ROLES}
    checks = {bit for register in physical.cregs if register.name in names for bit in register}
    return _stripped(physical, checks)


def _stripped(circuit: QuantumCircuit, checks: set[Clbit]) -> QuantumCircuit:
    stripped = circuit.copy_empty_like()
    for item in circuit.data:
        if not item.is_control_flow():
            stripped._append(item)
        # A loop of the user's that measures at all fills other readouts too.
        elif not (item.name == "for_loop" and item.clbits and checks.issuperset(item.clbits)):
            bodies = [_stripped(body, _inner(item, body, checks)) for body in item.operation.blocks]
            stripped._append(item.replace(operation=item.operation.replace_blocks(bodies)))
    return stripped


def _inner(item: CircuitInstruction, body: QuantumCircuit, bits: set[Clbit]) -> set[Clbit]:
    return {inner for inner, outer in zip(body.clbits, item.clbits, strict=True) if outer in bits}
