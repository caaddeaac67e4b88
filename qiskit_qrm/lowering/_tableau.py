"""Cliffords as bit matrices and as lists of primitive gates."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from qiskit.quantum_info import Clifford

from qiskit_qrm import gf2
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.lowering._paulis import PauliColumns

Primitive: TypeAlias = tuple[str, tuple[int, ...]]
PAULIS = frozenset("xyz")
PRIMITIVES = PAULIS | {"h", "s", "sdg", "cx", "cz", "swap"}


class Tableau(NamedTuple):
    """Row i of ``matrix`` is the image (x | z) of X_i, and row N + i that of Z_i, as in Qiskit.

    The matrices of gates therefore multiply from left to right in the order of time.
    """

    matrix: Bits
    signs: Bits

    def to_clifford(self) -> Clifford:
        """Return the same operator as a Qiskit object."""
        return Clifford(np.column_stack([self.matrix, self.signs]).astype(bool), validate=False)


def tableau_of(gates: Iterable[Primitive], size: int) -> Tableau:
    """Multiply out primitive gates."""
    units = [1 << bit for bit in range(2 * size)]
    generators = PauliColumns(units[:size], units[size:])
    generators.apply(gates)
    x, z, signs = generators.to_rows(2 * size)
    return Tableau(np.hstack([x, z]), signs)


def tableau_of_clifford(clifford: Clifford, size: int) -> Tableau:
    """Return the tableau of a Clifford on the first of ``size`` qubits."""
    rows = both_halves(range(clifford.num_qubits), size)
    tableau = Tableau(gf2.identity(2 * size), np.zeros(2 * size, dtype=np.uint8))
    tableau.matrix[np.ix_(rows, rows)] = clifford.symplectic_matrix
    tableau.signs[rows] = clifford.phase
    return tableau


def gates_of(tableau: Tableau) -> list[Primitive]:
    """Return primitive gates for a tableau, on no more qubits than it moves."""
    size = len(tableau.signs) // 2
    qubits = support(tableau.matrix)
    rows = both_halves(qubits, size)
    gates: list[Primitive] = []
    a, b, c, _ = quadrants(tableau.matrix)
    if not c.any() and np.array_equal(a, gf2.identity(size)):
        entries = np.argwhere(np.triu(b)).tolist()
        gates = [("s", (i,)) if i == j else ("cz", (i, j)) for i, j in entries]
    elif not b.any() and not c.any():
        gates = _linear_gates(a)
    else:
        part = Tableau(tableau.matrix[np.ix_(rows, rows)], tableau.signs[rows])
        circuit = part.to_clifford().to_circuit()
        place = dict(zip(circuit.qubits, qubits, strict=True))
        gates = [(item.name, tuple(place[q] for q in item.qubits)) for item in circuit.data]
    fix = pauli_fix(tableau, tableau_of(gates, size).signs)
    return gates + [("xz"[bit // size], (bit % size,)) for bit in np.flatnonzero(fix).tolist()]


def _linear_gates(matrix: Bits) -> list[Primitive]:
    """Eliminate by rows, so that a permutation becomes swaps and the rest CX gates."""
    rows = gf2.pack(matrix)
    gates: list[Primitive] = []
    for column in range(len(rows)):
        pivot = next(row for row in range(column, len(rows)) if rows[row] >> column & 1)
        if pivot != column:
            rows[column], rows[pivot] = rows[pivot], rows[column]
            gates.append(("swap", (column, pivot)))
        for row in range(len(rows)):
            if row != column and rows[row] >> column & 1:
                rows[row] ^= rows[column]
                gates.append(("cx", (row, column)))
    return gates


def pauli_fix(target: Tableau, signs: Bits) -> Bits:
    """Return the Pauli (x | z) that, applied last, turns these signs into the target's."""
    return gf2.matmul((target.signs ^ signs).reshape(2, -1)[::-1].ravel(), target.matrix)


def quadrants(matrices: Bits) -> tuple[Bits, Bits, Bits, Bits]:
    """Split symplectic matrices [[A, B], [C, D]] into A, B, C and D."""
    half = matrices.shape[-1] // 2
    top, bottom = matrices[..., :half, :], matrices[..., half:, :]
    return top[..., :half], top[..., half:], bottom[..., :half], bottom[..., half:]


def support(matrix: Bits) -> list[int]:
    """Return the qubits on which a symplectic matrix is not the identity."""
    moved = (matrix ^ gf2.identity(len(matrix))).any(axis=1).reshape(2, -1).any(axis=0)
    return [int(qubit) for qubit in np.flatnonzero(moved)]


def both_halves(qubits: Sequence[int], size: int) -> list[int]:
    """Return the rows of a tableau that belong to these qubits."""
    return [*qubits, *(size + qubit for qubit in qubits)]
