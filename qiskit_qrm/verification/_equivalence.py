"""The entry to proofs that a physical circuit implements a logical one."""

from __future__ import annotations

from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford

from qiskit_qrm.code import LayerSequence, QRMCode
from qiskit_qrm.decoding import Record, has_record, record_of
from qiskit_qrm.lowering import DEFAULT_TOLERANCE, check_tolerance
from qiskit_qrm.synthesis import LARGEST_M
from qiskit_qrm.verification._aer_experiment import AerExperiment
from qiskit_qrm.verification._logical_action import as_circuit, end_positions
from qiskit_qrm.verification._logical_circuit import compare_bits, gates_and_measurements
from qiskit_qrm.verification._verdict import Differs, Equivalence


def check_equivalence(
    logical: QuantumCircuit | Clifford,
    physical: QuantumCircuit | LayerSequence,
    *,
    m: int | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
) -> Equivalence:
    """Prove that a physical circuit acts as a logical one on every input state.

    For the output of ``EncodeQRM``, transpiled for a backend or not, this also proves that the
    preparation gives logical zero and that the readout gives the logical circuit's bits.

    Args:
        logical: A ``Clifford``, or a circuit whose measurements all come last.
        physical: An encoded circuit, or a unitary one on whole blocks.
        m: The code of a physical circuit without a readout record. By default, the largest m
            whose blocks fit both widths.
        tolerance: As in ``synthesize``.

    Returns:
        A result that is true, or false with ``difference`` saying what differs.

    Raises:
        ValueError: If the logical circuit is dynamic, or the widths fit no code.
        TranspilerError: If either circuit has a gate that is not Clifford.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_qrm import check_equivalence, synthesize
        >>> logical = QuantumCircuit(1)
        >>> _ = logical.s(0)
        >>> print(check_equivalence(logical, synthesize(logical.inverse(), 4)))
        not equivalent: the image of logical X on qubit 0 of block 0 has the wrong sign
    """
    check_tolerance(tolerance)
    physical = as_circuit(physical)
    if isinstance(logical, Clifford):
        logical = logical.to_circuit()
    if not isinstance(logical, QuantumCircuit):
        raise TypeError(
            f"logical must be a QuantumCircuit or Clifford, not {type(logical).__name__}"
        )
    width = len(end_positions(physical)[0])
    record = record_of(physical) if has_record(physical) else _bare(logical.num_qubits, width, m)
    gates, measured = gates_and_measurements(
        logical, tolerance, starts_in_zero=record.preparation_barriers > 0
    )
    try:
        compare_bits(logical, measured, record)
        AerExperiment(physical, record, tolerance).run(gates)
    except Differs as difference:
        return Equivalence(str(difference))
    return Equivalence()


def _bare(logical_width: int, width: int, m: int | None) -> Record:
    """Describe a physical circuit that came without a record."""
    for code in map(QRMCode, range(LARGEST_M, 0, -2) if m is None else [m]):
        blocks, spare = divmod(width, code.n)
        if not spare and logical_width <= blocks * code.k:
            return Record(
                protection="none",
                blocks=(code.m,) * blocks,
                data_blocks=blocks,
                preparation_barriers=0,
                depth=0,
                qubits=tuple(divmod(qubit, code.k) for qubit in range(logical_width)),
                registers=(),
                outputs=(),
                readouts=(),
                history=(),
            )
    raise ValueError(
        f"{width} physical qubits are not whole blocks for {logical_width} logical ones"
    )
