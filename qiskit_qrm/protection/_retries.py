"""The loop that repeats a verified preparation until it passes.

It is a ``for`` loop around an ``if``, and not a ``while`` loop. Aer draws the gate errors of a shot
before running it, once for each instruction. So every pass of a ``while`` loop would have the
errors of the first, and a shot whose second try fails would never end. Aer unrolls a ``for`` loop
before it draws, and so can a compiler for a device that has only ``if``.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import CircuitInstruction, ForLoopOp, IfElseOp, Qubit
from qiskit.circuit.classical import expr

from qiskit_qrm.code import QRMCode
from qiskit_qrm.support import balanced


def retry_loop(
    attempt: Iterable[CircuitInstruction],
    qubits: Sequence[Qubit],
    checks: Sequence[tuple[ClassicalRegister, str]],
    times: int,
) -> CircuitInstruction:
    """Return a loop that makes more attempts as long as any (register, role) shows an error."""
    clbits = [clbit for register, _ in checks for clbit in register]
    body = QuantumCircuit(list(qubits), clbits)
    for instruction in attempt:
        body._append(instruction)
    failures = [
        balanced(expr.bit_xor, [bits[position] for position in support])
        for register, role in checks
        for bits in [[expr.lift(clbit) for clbit in register]]
        for support in _supports(register.size.bit_length() - 1, role)
    ]
    turn = body.copy_empty_like()
    turn._append(
        CircuitInstruction(IfElseOp(balanced(expr.logic_or, failures), body), qubits, clbits)
    )
    return CircuitInstruction(ForLoopOp(range(times), None, turn), qubits, clbits)


@cache
def _supports(m: int, role: str) -> list[list[int]]:
    """Return the lightest parities that are all even just when the decoder passes a readout."""
    code = QRMCode(m)
    rows = [
        *code.stabilizer_matrix(reduced=True),
        *(code.logical_z_matrix if role == "zero" else ()),
    ]
    return [np.flatnonzero(row).tolist() for row in rows]
