"""Logical observables on physical qubits."""

from __future__ import annotations

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, PauliList, SparsePauliOp

from qiskit_qrm import gf2
from qiskit_qrm.code import cube
from qiskit_qrm.decoding import record_of


def encode_observable(
    observable: SparsePauliOp | Pauli | str, physical: QuantumCircuit
) -> SparsePauliOp:
    """Return the physical observable that an estimator should measure after an encoded circuit.

    An estimator sees no syndrome, so it neither drops nor mends anything.

    Args:
        observable: An operator on the qubits of the logical circuit.
        physical: The encoded circuit, without final measurements. Its layout is applied.

    Raises:
        ValueError: If the circuit is not encoded, or the widths differ.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_qrm import EncodeQRM, encode_observable
        >>> encode_observable("IZ", EncodeQRM(2)(QuantumCircuit(2))).paulis
        PauliList(['ZZII'])
    """
    record, logical = record_of(physical), SparsePauliOp(observable)
    if logical.num_qubits != len(record.qubits):
        raise ValueError(
            f"the observable has {logical.num_qubits} qubits, but the logical circuit of "
            f"'{physical.name}' has {len(record.qubits)}"
        )
    supports = np.zeros((2, len(record.qubits), sum(1 << m for m in record.blocks)), dtype=np.uint8)
    for qubit, (block, index) in enumerate(record.qubits):
        tables = cube(record.blocks[block])
        supports[:, qubit, record.wires(block)] = tables.logical_x[index], tables.logical_z[index]
    x, z = gf2.matmul(np.array([logical.paulis.x, logical.paulis.z]), supports).astype(bool)
    # Y is iXZ on either side, and the two counts of Y differ by an even number.
    surplus = (logical.paulis.x & logical.paulis.z).sum(axis=1) - (x & z).sum(axis=1)
    encoded = SparsePauliOp(PauliList.from_symplectic(z, x), logical.coeffs * (1 - surplus % 4))
    return encoded.apply_layout(physical.layout)
