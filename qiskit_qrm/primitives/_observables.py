"""Logical observables on physical qubits."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives.containers.observables_array import ObservablesArray
from qiskit.quantum_info import Pauli, PauliList, SparseObservable, SparsePauliOp

from qiskit_qrm import gf2
from qiskit_qrm.code import cube
from qiskit_qrm.decoding import Record, record_of
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.support import check_circuit
from qiskit_qrm.transpiler import is_physical

_CURE = "encode the logical circuit without its measurements, or use QRMEstimator"
_MOST_PAULIS = 1 << 22


def encode_observable(observable: Any, physical: QuantumCircuit) -> Any:
    """Return the physical observable that an estimator should measure after an encoded circuit.

    Such an estimator sees no syndrome, so it neither post-selects nor corrects; ``QRMEstimator``
    does. A projector on n logical qubits is no product of physical ones, so it becomes 2ⁿ Paulis.

    Args:
        observable: An operator on the qubits of the logical circuit, in any form that Qiskit's
            estimators take, or an array of them.
        physical: The encoded circuit, transpiled at most once. Its layout is applied.

    Returns:
        A ``SparsePauliOp``, or for an array, nested lists of them in its shape.

    Raises:
        ValueError: If the circuit is not encoded, the widths differ, a measurement has destroyed
            the value, transpiling again has lost the places of the qubits, or projectors come to
            more than 2²² Paulis.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_qrm import EncodeQRM, encode_observable
        >>> encode_observable("IZ", EncodeQRM(2)(QuantumCircuit(2))).paulis
        PauliList(['ZZII'])
    """
    check_circuit("physical, the second argument,", physical)
    record = record_of(physical)
    supports, places = _supports(record), _places(physical, record)

    def encode(each: Any) -> Any:
        if isinstance(each, (ObservablesArray, np.ndarray)):
            return encode(each.tolist())
        if isinstance(each, (list, tuple, PauliList)):
            return [encode(part) for part in each]
        logical = _operator(each, len(record.qubits))
        if logical.num_qubits != len(record.qubits):
            raise ValueError(
                f"the observable has {logical.num_qubits} qubits, but the logical circuit of "
                f"'{physical.name}' has {len(record.qubits)}"
            )
        _check_unmeasured(logical.paulis, physical, record)
        return _encode(logical, supports).apply_layout(places, physical.num_qubits)

    return encode(observable)


def _operator(observable: Any, width: int) -> SparsePauliOp:
    # Before a letter for each qubit, + or - is a sign; as one of them, it is a projector.
    if isinstance(observable, str) and len(observable) > width and observable[0] in "+-i":
        return SparsePauliOp(observable)
    if isinstance(observable, (str, Mapping)):
        observable = ObservablesArray.coerce_observable(observable)
    if isinstance(observable, SparseObservable):
        labels = (label for label, _, _ in observable.to_sparse_list())
        if sum(1 << sum(c not in "XYZ" for c in label) for label in labels) > _MOST_PAULIS:
            raise ValueError(
                f"the projectors of this observable come to more than {_MOST_PAULIS:,} Paulis, the "
                "limit; use QRMEstimator, which measures a projector as one term"
            )
        return SparsePauliOp.from_sparse_observable(observable)
    if not isinstance(observable, (Pauli, SparsePauliOp)):
        raise TypeError(f"expected an observable or an array of them, not {observable!r}")
    return SparsePauliOp(observable)


def _supports(record: Record) -> Bits:
    """Return the physical support of logical X and of logical Z, for each logical qubit."""
    supports = np.zeros((2, len(record.qubits), sum(1 << m for m in record.blocks)), dtype=np.uint8)
    for qubit, (block, index) in enumerate(record.qubits):
        tables = cube(record.blocks[block])
        supports[:, qubit, record.wires(block)] = tables.logical_x[index], tables.logical_z[index]
    return supports


def _encode(logical: SparsePauliOp, supports: Bits) -> SparsePauliOp:
    x, z = gf2.matmul(np.array([logical.paulis.x, logical.paulis.z]), supports).astype(bool)
    # Y is iXZ on either side, and the two counts of Y differ by an even number.
    surplus = (logical.paulis.x & logical.paulis.z).sum(axis=1) - (x & z).sum(axis=1)
    return SparsePauliOp(PauliList.from_symplectic(z, x), logical.coeffs * (1 - surplus % 4))


def _places(physical: QuantumCircuit, record: Record) -> list[int]:
    """Return the qubit of the circuit on which each physical qubit of the blocks ends."""
    width, layout = sum(1 << m for m in record.blocks), physical.layout
    places = layout.final_index_layout() if layout else list(range(physical.num_qubits))
    # A layout leads back only to the input of the last transpiling, which must be the blocks.
    registers = layout.initial_layout.get_registers() if layout else physical.qregs
    if len(places) != width or (
        width == physical.num_qubits and not all(map(is_physical, registers))
    ):
        raise ValueError(
            f"circuit '{physical.name}' does not show where its blocks' qubits end, as after "
            "transpiling twice; encode the observable for the first output, and apply the second "
            "layout to that"
        )
    return [places[wire] for wire in record.permutation or range(width)]


def _check_unmeasured(paulis: PauliList, physical: QuantumCircuit, record: Record) -> None:
    """A block is measured whole, and only the logical Z of a plain readout outlives that."""
    if physical.num_clbits > sum(record.readout_sizes):
        raise ValueError(
            f"circuit '{physical.name}' has measurements that were added after encoding; {_CURE}"
        )
    if any(readout.labels and readout.block < record.data_blocks for readout in record.readouts):
        raise ValueError(f"circuit '{physical.name}' takes its blocks out of the code; {_CURE}")
    measured = {readout.block for readout in record.readouts if readout.role == "data"}
    if paulis.x[:, [block in measured for block, _ in record.qubits]].any():
        raise ValueError(
            f"circuit '{physical.name}' measures a whole block, which destroys the value of this "
            f"observable; {_CURE}"
        )
