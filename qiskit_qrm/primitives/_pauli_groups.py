"""Groups of commuting Paulis, and the Clifford after which one measurement gives a whole group."""

from __future__ import annotations

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import PauliList


def commuting_groups(paulis: PauliList) -> list[PauliList]:
    """Split into few groups, which need no two-qubit gate unless that saves a group."""
    simple = paulis.group_commuting(qubit_wise=True)
    return list(simple if len(simple) == 1 else min(simple, paulis.group_commuting(), key=len))


def basis_change(group: PauliList) -> QuantumCircuit:
    """Return a Clifford that turns each of these commuting Paulis into a product of Z."""
    circuit, x, z = QuantumCircuit(group.num_qubits), group.x.copy(), group.z.copy()

    def turn_to_z(qubit: int, term: int) -> None:
        if z[term, qubit]:
            circuit.sdg(qubit)
            z[:, qubit] ^= x[:, qubit]
        circuit.h(qubit)
        x[:, qubit], z[:, qubit] = z[:, qubit].copy(), x[:, qubit].copy()

    for qubit in np.flatnonzero(x.any(axis=0)).tolist():
        if not z[:, qubit].any() or np.array_equal(x[:, qubit], z[:, qubit]):
            turn_to_z(qubit, int(x[:, qubit].argmax()))
    # A term that is diagonal commutes with the next one, so it has no Z on that one's pivot.
    for term in np.argsort(x.sum(axis=1), kind="stable").tolist():
        if not x[term].any():
            continue
        pivot, *others = np.flatnonzero(x[term]).tolist()
        for other in others:
            circuit.cx(pivot, other)
            x[:, other] ^= x[:, pivot]
            z[:, pivot] ^= z[:, other]
        turn_to_z(pivot, term)
    return circuit
