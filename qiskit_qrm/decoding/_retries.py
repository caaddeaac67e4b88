"""Recognising the loops that repeat a preparation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction

from qiskit_qrm.circuits import rebuild
from qiskit_qrm.decoding._record import has_record, readout_clbits, record_of

PREPARATION_ROLES = ("zero", "check")


def without_retries(physical: QuantumCircuit) -> QuantumCircuit:
    """Return the circuit with only the first try of each preparation; the record is unchanged.

    A circuit that was not encoded with ``repeat=True`` comes back as it is.
    """
    if not has_record(physical) or not (record := record_of(physical)).repeat:
        return physical
    clbits = zip(record.readouts, readout_clbits(physical, record), strict=True)
    checks = {bit for each, bits in clbits if each.role in PREPARATION_ROLES for bit in bits}

    def first_tries(
        body: QuantumCircuit, wires: Mapping[object, int]
    ) -> Iterator[CircuitInstruction]:
        for item in body.data:
            # A loop of the user's that measures at all fills other readouts too.
            is_loop = item.name == "for_loop" and item.clbits
            if not (is_loop and checks.issuperset(wires[bit] for bit in item.clbits)):
                yield item

    return rebuild(physical, first_tries)
