"""Small dense unitaries: which are Clifford, and which are products."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from qiskit_qrm import gf2
from qiskit_qrm.code import standard_operations
from qiskit_qrm.lowering._tableau import Primitive, Tableau, gates_of

Matrix: TypeAlias = NDArray[np.complex128]

# What rounding alone can leave after a few hundred small matrix products.
_ROUNDING = 1e-12


@cache
def primitive_matrix(name: str) -> Matrix:
    """Return the matrix of a standard gate without parameters."""
    return np.asarray(standard_operations()[name].to_matrix())


def clifford_gates(unitary: Matrix, tolerance: float) -> list[Primitive] | None:
    """Return gates equal to a unitary up to phase, or None if it is not Clifford."""
    size = len(unitary).bit_length() - 1
    states, bits = np.arange(len(unitary)), 1 << np.arange(size)
    state_bits = gf2.from_words(states, size)
    rows, signs = [], []
    moved = [unitary[:, states ^ bit] for bit in bits]
    moved += [unitary * np.where(states & bit, -1, 1) for bit in bits]
    for left in moved:
        image = left @ unitary.conj().T
        x = int(np.abs(image[:, 0]).argmax())
        entries = image[states ^ x, states]
        z_bits = ((entries[bits] * entries[0].conj()).real < 0).astype(np.uint8)
        pauli = 1j ** int((state_bits[x] & z_bits).sum()) * (-1.0) ** gf2.matmul(state_bits, z_bits)
        sign = (entries[0] / pauli[0]).real < 0
        image[states ^ x, states] -= -pauli if sign else pauli
        if not np.abs(image).max() <= tolerance + _ROUNDING:
            return None
        rows.append(np.concatenate([state_bits[x], z_bits]))
        signs.append(sign)
    return gates_of(Tableau(np.array(rows), np.array(signs, dtype=np.uint8)))


def split_nearest_clifford(unitary: Matrix) -> tuple[list[str], Matrix]:
    """Write a one-qubit unitary as Clifford gates, then the smallest rotation that is left."""
    words, matrices = _one_qubit_cliffords()
    nearest = int(np.abs(np.einsum("cij,ij->c", matrices.conj(), unitary)).argmax())
    return words[nearest], unitary @ matrices[nearest].conj().T


def kron(a: Matrix, b: Matrix) -> Matrix:
    """Return the tensor product, without the overhead of ``np.kron`` on small matrices."""
    return (a[:, None, :, None] * b[None, :, None, :]).reshape(len(a) * len(b), -1)


def embed(unitary: Matrix, positions: Sequence[int], size: int) -> Matrix:
    """Return a unitary that acts on some of ``size`` qubits, in Qiskit's order."""
    if list(positions) == list(range(size)):
        return unitary
    order = [*positions, *(qubit for qubit in range(size) if qubit not in positions)]
    states = gf2.to_words(gf2.from_words(np.arange(1 << size), size)[:, order])
    wide = kron(np.eye(1 << size - len(positions), dtype=np.complex128), unitary)
    return np.asarray(wide[np.ix_(states, states)], dtype=np.complex128)


def split_qubit(unitary: Matrix, position: int) -> tuple[Matrix, Matrix] | None:
    """Return the factors on one qubit and on the others, if the unitary is their product."""
    low = 1 << position
    high = len(unitary) // (2 * low)
    tensor = unitary.reshape(high, 2, low, high, 2, low).transpose(1, 4, 0, 2, 3, 5)
    one, weights, others = np.linalg.svd(tensor.reshape(4, -1), full_matrices=False)
    if weights[1] > _ROUNDING * weights[0]:
        return None
    rest = high * low
    return one[:, 0].reshape(2, 2) * 2**0.5, others[0].reshape(rest, rest) * rest**0.5


@cache
def _one_qubit_cliffords() -> tuple[list[list[str]], Matrix]:
    words = [
        (turn + " " + pauli).split()
        for turn, pauli in product(["", "h", "s", "h s", "s h", "s h s"], ["", "x", "y", "z"])
    ]
    matrices = np.array([np.eye(2, dtype=np.complex128)] * len(words))
    for matrix, word in zip(matrices, words, strict=True):
        for name in word:
            matrix[:] = primitive_matrix(name) @ matrix
    return words, matrices
