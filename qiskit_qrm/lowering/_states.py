"""Stabilizer states given as vectors, as in ``initialize``."""

from __future__ import annotations

from itertools import combinations
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import Initialize, StatePreparation

from qiskit_qrm import gf2

# Wide enough for amplitudes in single precision, which is what stim and Cirq give.
_ROUNDING = 1e-6


def holds_vector(operation: Any) -> bool:
    """Return whether this prepares a state from amplitudes, and not from a label or a number."""
    return (
        isinstance(operation, (Initialize, StatePreparation))
        and len(operation.params) == 1 << operation.num_qubits
    )


def stabilizer_preparation(amplitudes: Any) -> QuantumCircuit | None:
    """Return resets and Clifford gates that give a state, or None if no such gates do.

    A stabilizer state is uniform on an affine space, with a power of i that is quadratic in the
    coordinates (Dehaene and De Moor, arXiv:quant-ph/0304125).
    """
    vector = np.asarray(amplitudes, dtype=np.complex128)
    size = len(vector).bit_length() - 1
    points = np.flatnonzero(np.abs(vector) > np.abs(vector).max() / 2)
    rank = len(points).bit_length() - 1
    # In sorted order, bit j of a point's position is its coordinate along the j-th direction.
    units = 1 << np.arange(rank)
    directions = (points[units] ^ points[0]).tolist()
    turns = np.rint(np.angle(vector[points] / vector[points[0]]) / (np.pi / 2)).astype(int) % 4
    links = [
        (i, j)
        for i, j in combinations(range(rank), 2)
        if turns[units[i] | units[j]] != (turns[units[i]] + turns[units[j]]) % 4
    ]
    coordinates = gf2.from_words(np.arange(1 << rank), rank)
    powers = coordinates @ turns[units]
    for i, j in links:
        powers += 2 * (coordinates[:, i] & coordinates[:, j])
    expected = np.zeros_like(vector)
    spanned = np.bitwise_xor.reduce(coordinates * np.array(directions, dtype=int), axis=1)
    expected[points[0] ^ spanned] = vector[points[0]] * 1j ** (powers % 4)
    if not np.abs(vector - expected).max() <= _ROUNDING * abs(vector[points[0]]):
        return None

    pivots = [direction.bit_length() - 1 for direction in directions]
    circuit = QuantumCircuit(size)
    circuit.reset(range(size))
    for pivot, quarters in zip(pivots, turns[units], strict=True):
        circuit.h(pivot)
        if quarters:
            (circuit.s, circuit.z, circuit.sdg)[quarters - 1](pivot)
    for i, j in links:
        circuit.cz(pivots[i], pivots[j])
    for qubit in range(size):
        for pivot, direction in zip(pivots, directions, strict=True):
            if qubit != pivot and direction >> qubit & 1:
                circuit.cx(pivot, qubit)
        if points[0] >> qubit & 1:
            circuit.x(qubit)
    return circuit
