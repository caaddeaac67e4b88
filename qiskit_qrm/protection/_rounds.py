"""Syndrome rounds: an ancilla block takes up a block's errors, and is measured."""

from __future__ import annotations

from collections.abc import Callable

from qiskit_qrm.protection._tape import Tape


def half_round(tape: Tape, block: int, role: str, prepare: Callable[[int], None]) -> int:
    """Copy one kind of error to a fresh block as Steane does, and return that block's readout."""
    with tape.ancilla(tape.ms[block]) as ancilla:
        prepare(ancilla)
        if role == "x_errors":
            tape.transversal("h", ancilla)
            tape.transversal("cx", block, ancilla)
        else:
            tape.transversal("cx", ancilla, block)
            tape.transversal("h", ancilla)
        readout = tape.new_readout(role, block)
        tape.measure(ancilla, readout)
        tape.fence(block, ancilla)
    return readout
