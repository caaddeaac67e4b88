"""The entry to proofs that a physical circuit implements a logical one."""

from __future__ import annotations

from functools import partial

from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford

from qiskit_qrm.code import LayerSequence, QRMCode
from qiskit_qrm.decoding import Record, has_record, record_of
from qiskit_qrm.lowering import DEFAULT_TOLERANCE, check_budget, check_tolerance
from qiskit_qrm.support import check_choice
from qiskit_qrm.synthesis import LARGEST_M
from qiskit_qrm.verification._logical_action import as_circuit, end_positions
from qiskit_qrm.verification._logical_circuit import LogicalCircuit
from qiskit_qrm.verification._lowered import Lowered, lowered
from qiskit_qrm.verification._physical_circuit import PhysicalCircuit
from qiskit_qrm.verification._proof import Compare, Proof
from qiskit_qrm.verification._verdict import Differs, Equivalence
from qiskit_qrm.verification.comparison import UnpairedError, difference_on_aer, exact_difference


def check_equivalence(
    logical: QuantumCircuit | Clifford,
    physical: QuantumCircuit | LayerSequence,
    *,
    m: int | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    method: str = "exact",
) -> Equivalence:
    """Prove that a physical circuit acts as a logical one on every input state.

    For the output of ``EncodeQRM``, transpiled for a backend or not, this also proves that the
    preparation gives logical zero, that every check passes without noise, and that decoding gives
    the logical circuit's bits and registers. If it was encoded with ``preserve="state"``, that
    promise is proved instead, and the verdict says so.

    Args:
        logical: A ``Clifford``, or a circuit. It may have rotations, with parameters too,
            measurements and resets anywhere, and branches that apply Paulis.
        physical: An encoded circuit, or a unitary one on whole blocks.
        m: The code of a physical circuit without a readout record. By default, the largest m
            whose blocks fit both widths.
        tolerance: As in ``synthesize``.
        method: ``"exact"``, or ``"aer"`` for a second opinion from Aer's stabilizer method. That
            is slower, and takes only Clifford circuits whose measurements all come last.

    Returns:
        A result that is true, or false with ``difference`` saying what differs.

    Raises:
        ValueError: If the widths fit no code, or if it cannot tell, with the reason.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_qrm import check_equivalence, synthesize
        >>> logical = QuantumCircuit(1)
        >>> _ = logical.s(0)
        >>> print(check_equivalence(logical, synthesize(logical.inverse(), 4)))
        not equivalent: the image of logical X on qubit 0 of block 0 has the wrong sign
    """
    check_tolerance(tolerance)
    check_choice("method", method, ("exact", "aer"))
    physical = as_circuit(physical)
    if isinstance(logical, Clifford):
        logical = logical.to_circuit()
    if not isinstance(logical, QuantumCircuit):
        raise TypeError(
            f"logical must be a QuantumCircuit or Clifford, not {type(logical).__name__}"
        )
    check_budget(logical)
    check_budget(physical, encoded=True)
    width = len(end_positions(physical)[0])
    record = record_of(physical) if has_record(physical) else _bare(logical.num_qubits, width, m)
    lower = partial(lowered, tolerance=tolerance, rotations=record.rotations > 0)
    exactly = partial(exact_difference, tolerance=tolerance)
    judge = partial(_judge, record, exactly if method == "exact" else difference_on_aer)
    fused, encoded = lower(logical), lower(physical)
    try:
        return judge(fused, encoded)
    except UnpairedError:
        # If parameters were bound after encoding, no run of one-qubit rotations was fused.
        as_written = lower(logical, fuse=False) if record.rotations else fused
        if as_written.operations == fused.operations:
            raise
    return judge(as_written, encoded)


def _judge(record: Record, compare: Compare, logical: Lowered, physical: Lowered) -> Equivalence:
    wanted = LogicalCircuit(logical, starts_in_zero=record.preparation_barriers > 0)
    try:
        found = PhysicalCircuit(physical, record, is_static=wanted.is_static)
        wanted.compare_bits(record, found.read_last)
        if has_record(physical.circuit):
            wanted.compare_registers(record)
    except Differs as error:
        return Equivalence(str(error), record.preserve)
    proof = Proof(wanted, found, record, compare)
    difference = proof.state() if record.preserve == "state" else proof.channel()
    return Equivalence(difference, record.preserve)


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
