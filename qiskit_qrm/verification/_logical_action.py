"""The logical action of any physical Clifford circuit."""

from __future__ import annotations

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford

from qiskit_qrm import gf2
from qiskit_qrm.code import LayerSequence, QRMCode, coordinates_of, cube
from qiskit_qrm.decoding import has_record, record_of
from qiskit_qrm.gf2 import Bits, Ints
from qiskit_qrm.lowering import DEFAULT_TOLERANCE, Tableau, conjugate, lower_circuit
from qiskit_qrm.synthesis import logical_part


def logical_action(physical: QuantumCircuit | LayerSequence, m: int) -> Clifford:
    """Return the logical Clifford of a unitary physical circuit, signs included.

    Args:
        physical: A Clifford circuit on one or more whole blocks, one after another. A layout
            from transpiling is taken into account.
        m: The m of the code.

    Returns:
        The action on k qubits a block.

    Raises:
        ValueError: If the circuit does not preserve the code space, with the name of a
            stabilizer that it breaks, or if it is not on whole blocks.
        TranspilerError: If it has an instruction that is not a Clifford gate.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_qrm import logical_action
        >>> physical = QuantumCircuit(4)
        >>> _ = physical.s(range(4))
        >>> logical_action(physical, 2).to_labels(mode="D")
        ['-ZX', '-XZ']
    """
    code, physical = QRMCode(m), as_circuit(physical)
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
    x, z, signs = conjugate(x, z, lower_circuit(physical, DEFAULT_TOLERANCE))

    # The device's other qubits start in zero, so only an X on them matters.
    strayed = np.asarray(np.delete(x, end, axis=1).any(axis=1))
    exponents = 2 * signs + (x & z).sum(axis=1, dtype=np.uint8)
    x, z = (part[:, end].reshape(len(part), blocks, code.n) for part in (x, z))
    for part in x, z:
        strayed |= gf2.matmul(part, code.stabilizer_matrix().T).any(axis=(1, 2))
    image = logical_part(x, z, exponents, code.m)
    is_check = np.tile(np.arange(len(x_type)) < len(checks), 2)
    _check_stabilizers(
        strayed[is_check] | image.matrix[is_check].any(axis=1), image.signs[is_check], code
    )
    if strayed.any():
        raise ValueError("the circuit entangles a logical qubit with a qubit outside the blocks")
    return Tableau(image.matrix[~is_check], image.signs[~is_check]).to_clifford()


def as_circuit(physical: QuantumCircuit | LayerSequence) -> QuantumCircuit:
    """Accept a circuit or a sequence of layers."""
    if isinstance(physical, LayerSequence):
        return physical.to_circuit()
    if not isinstance(physical, QuantumCircuit):
        raise TypeError(f"physical must be a QuantumCircuit, not {type(physical).__name__}")
    return physical


def end_positions(physical: QuantumCircuit) -> tuple[list[int], list[int]]:
    """Return the wire of each of the code's qubits at the start, and at the end."""
    layout, start = physical.layout, list(range(physical.num_qubits))
    if layout is not None:
        start = layout.initial_index_layout(filter_ancillas=True)
    end = list(start) if layout is None else layout.final_index_layout()
    relabelled = record_of(physical).permutation if has_record(physical) else ()
    return start, [end[wire] for wire in relabelled] or end


def stabilizer_name(kind: str, mask: int) -> str:
    """Return the paper's name for a generator."""
    return f"g_{kind}({{{','.join(map(str, coordinates_of(mask)))}}})"


def _check_stabilizers(broken: Ints, negated: Bits, code: QRMCode) -> None:
    masks = cube(code.m).stabilizer_masks
    faulty = np.argwhere((broken | negated).reshape(2, -1, len(masks)))
    if len(faulty):
        kind, block, index = faulty[0]
        outside = broken.reshape(2, -1, len(masks))[kind, block, index]
        raise ValueError(
            f"the circuit does not preserve the code space of {code}: it takes the stabilizer "
            f"{stabilizer_name('xz'[kind], masks[index])} of block {block} to "
            + ("an operator outside the stabilizer group" if outside else "minus a stabilizer")
        )
