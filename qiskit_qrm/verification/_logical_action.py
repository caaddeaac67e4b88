"""The logical action of any physical Clifford circuit."""

from __future__ import annotations

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford

from qiskit_qrm import gf2
from qiskit_qrm.circuits import PauliColumns
from qiskit_qrm.code import LayerSequence, QRMCode, cube
from qiskit_qrm.decoding import has_record, record_of
from qiskit_qrm.lowering import Tableau, lower_circuit
from qiskit_qrm.options import DEFAULT_TOLERANCE
from qiskit_qrm.support import check_circuit
from qiskit_qrm.verification._block_wires import stabilizer_name


def logical_action(physical: QuantumCircuit | LayerSequence, m: int) -> Clifford:
    """Return the logical Clifford of a unitary physical circuit, signs included.

    Args:
        physical: A Clifford circuit on one or more whole blocks, one after another. A layout
            from transpiling is taken into account.
        m: The m of the code.

    Returns:
        The action on k qubits a block.

    Raises:
        TypeError: If ``physical`` is not a circuit, or ``m`` not an integer.
        ValueError: If the circuit does not preserve the code space, with the name of a
            stabilizer that it breaks, or if it is not on whole blocks.
        TranspilerError: If it has an instruction that is not a Clifford gate.

    Examples:
        >>> from qiskit.circuit.library import SGate
        >>> from qiskit.quantum_info import Clifford
        >>> from qiskit_qrm import logical_action, synthesize
        >>> physical = synthesize(Clifford(SGate()), 2).to_circuit()
        >>> logical_action(physical, 2).to_labels(mode="D")
        ['+IY', '+XI']
    """
    physical, code = as_circuit(physical), QRMCode(m)
    start, end = end_positions(physical)
    blocks, spare = divmod(len(start), code.n)
    if spare or not blocks:
        raise ValueError(f"the circuit has {len(start)} qubits, but {code} has {code.n} a block")
    tables, each = cube(code.m), gf2.identity(blocks)
    checks = np.kron(each, code.stabilizer_matrix())
    x_type = np.vstack([checks, np.kron(each, tables.logical_x)])
    z_type = np.vstack([checks, np.kron(each, tables.logical_z)])
    x, z = np.zeros((2, 2 * len(x_type), physical.num_qubits), dtype=np.uint8)
    x[: len(x_type), start], z[len(x_type) :, start] = x_type, z_type
    paulis, wires = PauliColumns.from_rows(x, z), np.reshape(end, (blocks, code.n))
    paulis.apply(lower_circuit(physical, DEFAULT_TOLERANCE))

    # Undoing the encoder leaves each logical qubit, and each X stabilizer, on a wire of its own.
    # All other wires are in zero, the device's spare ones too, so only an X on them matters.
    paulis.apply(("cx", pair) for pair in wires[:, np.vstack(tables.edges)].reshape(-1, 2).tolist())
    x, z, signs = paulis.to_rows(len(x))
    logical, plus = (wires[:, at].ravel() for at in (tables.logical_masks, tables.stabilizer_masks))
    strayed = np.hstack([np.delete(x, [*logical, *plus], axis=1), z[:, plus]]).any(axis=1)
    matrix = np.hstack([x[:, logical], z[:, logical]])
    is_check = np.tile(np.arange(len(x_type)) < len(checks), 2)
    outside = strayed | matrix.any(axis=1)
    if len(broken := np.flatnonzero(is_check & (outside | signs))):
        kind, index = divmod(row := broken[0], len(x_type))
        block, at = divmod(index, len(tables.stabilizer_masks))
        raise ValueError(
            f"the circuit does not preserve the code space of {code}: it takes "
            f"{stabilizer_name('xz'[kind], tables.stabilizer_masks[at], block)} to "
            + ("an operator outside the stabilizer group" if outside[row] else "minus a stabilizer")
        )
    if strayed.any():
        raise ValueError("the circuit entangles a logical qubit with a qubit outside the blocks")
    return Tableau(matrix[~is_check], signs[~is_check]).to_clifford()


def as_circuit(physical: QuantumCircuit | LayerSequence) -> QuantumCircuit:
    """Accept a circuit or a sequence of layers."""
    if isinstance(physical, LayerSequence):
        return physical.to_circuit()
    check_circuit("physical", physical)
    return physical


def end_positions(physical: QuantumCircuit) -> tuple[list[int], list[int]]:
    """Return the wire of each of the code's qubits at the start, and at the end."""
    layout, start = physical.layout, list(range(physical.num_qubits))
    if layout is not None:
        start = layout.initial_index_layout(filter_ancillas=True)
    end = list(start) if layout is None else layout.final_index_layout()
    relabelled = record_of(physical).permutation if has_record(physical) else ()
    return start, [end[wire] for wire in relabelled] or end
