"""Groups of commuting Paulis, and the Clifford after which one measurement gives a whole group."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import PauliList

# The Pauli that has each projector's state as an eigenstate.
_BASES = str.maketrans("01+-rl", "ZZXXYY")


def bases_of(labels: Iterable[str]) -> PauliList:
    """Return the Pauli that is measured for each term, whose letters may be projectors."""
    return PauliList([label.translate(_BASES) for label in labels])


def commuting_groups(labels: list[str]) -> list[list[str]]:
    """Split terms into few groups, which need no two-qubit gate unless that saves a group.

    A projector needs the outcome of each of its qubits, so its group commutes qubit by qubit.
    """
    simple = _groups(labels, qubit_wise=True)
    if len(simple) == 1:
        return simple
    paulis = [label for label in labels if label.translate(_BASES) == label]
    projectors = sorted({*labels} - {*paulis})
    general = _groups(paulis, qubit_wise=False) + _groups(projectors, qubit_wise=True)
    return min(simple, general, key=len)


def _groups(labels: list[str], *, qubit_wise: bool) -> list[list[str]]:
    terms = defaultdict(list)
    for label in labels:
        terms[label.translate(_BASES)].append(label)
    groups = PauliList(list(terms)).group_commuting(qubit_wise=qubit_wise) if terms else []
    return [[label for basis in group.to_labels() for label in terms[basis]] for group in groups]


def basis_change(group: PauliList) -> QuantumCircuit:
    """Return a Clifford that turns each of these commuting Paulis into a product of Z.

    A qubit on which they all agree gets one-qubit gates, which take its Pauli to +Z. Then, as in
    Gaussian elimination, CX gates gather the X part of each term on a pivot, which is turned to Z.
    """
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
