"""Preparation of logical zero, plain or verified.

A preparation has no barrier inside and ends with one across every block that it used, the
prepared block first. The noise studies recognise it by that.
"""

from __future__ import annotations

from qiskit_qrm.code import Automorphism
from qiskit_qrm.options import Protection
from qiskit_qrm.protection._encoders import relabellings, zero_encoder
from qiskit_qrm.protection._tape import Tape
from qiskit_qrm.protection.light import safe_encoder


def prepare_zero(tape: Tape, block: int, protection: Protection, frame: Automorphism) -> None:
    """Prepare a block as the protection demands. Any ``frame`` rewires it to the same effect."""
    m = tape.ms[block]
    wirings = [frame * relabelling for relabelling in relabellings(m)]
    if not protection.witnesses:
        tape.fence(*tape.stale([block]))
        _encode(tape, block, wirings[0], safe=protection.safe_encoders)
        tape.fence(block)
    elif protection.witnesses == 1:
        with tape.ancilla(m) as witness, tape.verified(block, witness):
            _encode_and_compare(tape, block, witness, wirings)
    else:
        # Gong and Renes, arXiv:2410.23263: two pairs for X errors, the survivors for Z errors.
        with (
            tape.ancilla(m) as witness,
            tape.ancilla(m) as second,
            tape.verified(block, witness, second),
        ):
            _encode_and_compare(tape, block, witness, wirings)
            _encode_and_compare(tape, second, witness, wirings[2:])
            tape.transversal("cx", second, block)
            tape.transversal("h", second)
            tape.measure(second, tape.new_readout("check", second))


def _encode(tape: Tape, block: int, wiring: Automorphism, *, safe: bool = False) -> None:
    if tape.stale([block]):
        tape.transversal("reset", block)
    encoder = safe_encoder(wiring.m).preparation if safe else zero_encoder(wiring.m)
    tape.add((gates.on(wiring.permutation) for gates in encoder), block)


def _encode_and_compare(tape: Tape, block: int, witness: int, wirings: list[Automorphism]) -> None:
    _encode(tape, block, wirings[0])
    _encode(tape, witness, wirings[1])
    tape.transversal("cx", block, witness)
    tape.measure(witness, tape.new_readout("zero", witness))
