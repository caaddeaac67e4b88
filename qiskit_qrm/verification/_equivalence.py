"""The entry to proofs that a physical circuit implements a logical one."""

from __future__ import annotations

from functools import partial
from typing import Literal

from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford

from qiskit_qrm.circuits import operations_of
from qiskit_qrm.code import LayerSequence, QRMCode
from qiskit_qrm.decoding import Record, has_record, record_of
from qiskit_qrm.lowering import check_budget
from qiskit_qrm.options import DEFAULT_TOLERANCE, LARGEST_M, check_tolerance
from qiskit_qrm.support import check_choice
from qiskit_qrm.verification._listed_circuit import ListedCircuit
from qiskit_qrm.verification._logical_action import as_circuit, end_positions
from qiskit_qrm.verification._logical_circuit import LogicalCircuit
from qiskit_qrm.verification._physical_circuit import PhysicalCircuit
from qiskit_qrm.verification._proof import Compare, Proof
from qiskit_qrm.verification._verdict import Differs, Equivalence
from qiskit_qrm.verification.comparison import UnpairedError, difference_on_aer, exact_difference

_ORDER = "check_equivalence takes the logical circuit first, and the physical one second"


def check_equivalence(
    logical: QuantumCircuit | Clifford,
    physical: QuantumCircuit | LayerSequence,
    *,
    m: int | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    method: Literal["exact", "aer"] = "exact",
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
        tolerance: How far apart, in radians, two angles may be and still count as equal.
        method: ``"exact"``, or ``"aer"`` for a second opinion from Aer's stabilizer method. That
            is slower, and takes only Clifford circuits whose measurements all come last.

    Returns:
        A result that is true, or false with ``difference`` saying what differs.

    Raises:
        TypeError: If an argument is not a circuit.
        ValueError: If the circuits are in the wrong order, if the widths fit no code, or if it
            cannot tell, with the reason.

    Examples:
        >>> from qiskit.circuit.library import SGate
        >>> from qiskit.quantum_info import Clifford
        >>> from qiskit_qrm import check_equivalence, synthesize
        >>> logical = Clifford(SGate())
        >>> print(check_equivalence(logical, synthesize(logical, 4)))
        equivalent
        >>> print(check_equivalence(logical, synthesize(logical.adjoint(), 4)))
        not equivalent: the image of logical X on qubit 0 of block 0 has the wrong sign
    """
    check_tolerance(tolerance)
    check_choice("method", method, ("exact", "aer"))
    if not isinstance(logical, (QuantumCircuit, Clifford)):
        kind = type(logical).__name__
        raise TypeError(f"logical must be a QuantumCircuit or Clifford, not {kind}: {_ORDER}")
    logical = logical.to_circuit() if isinstance(logical, Clifford) else logical
    physical = as_circuit(physical)
    width = len(end_positions(physical)[0])
    if logical.num_qubits > width and not has_record(physical):
        raise ValueError(f"{logical.num_qubits} logical qubits exceed {width} physical: {_ORDER}")
    check_budget(logical)
    record = record_of(physical) if has_record(physical) else _bare(logical.num_qubits, width, m)
    exactly = partial(exact_difference, tolerance=tolerance)
    judge = partial(_judge, record, exactly if method == "exact" else difference_on_aer)

    def listed(circuit: QuantumCircuit, *, fuse: bool = True) -> ListedCircuit:
        rotations = record.rotations > 0 or None
        operations = operations_of(circuit, tolerance, rotations=rotations, fuse=fuse)
        return ListedCircuit(circuit, operations, tolerance)

    fused, encoded = listed(logical), listed(physical)
    try:
        difference = judge(fused, encoded)
    except UnpairedError:
        # If parameters were bound after encoding, no run of one-qubit rotations was fused.
        as_written = listed(logical, fuse=False) if record.rotations else fused
        if as_written.operations == fused.operations:
            raise
        difference = judge(as_written, encoded)
    except Differs as error:
        difference = str(error)
    if difference and physical.num_clbits > sum(record.readout_sizes) and has_record(physical):
        difference += ". If measurements were added after encoding, add them before it instead"
    return Equivalence(difference, record.preserve)


def _judge(
    record: Record, compare: Compare, logical: ListedCircuit, physical: ListedCircuit
) -> str | None:
    wanted = LogicalCircuit(logical, starts_in_zero=record.preparation_barriers > 0)
    for retrying in (False, True)[: 1 + record.repeat]:
        found = PhysicalCircuit(physical, record, is_static=wanted.is_static, retrying=retrying)
        wanted.compare_bits(record, found.read_last)
        if has_record(physical.circuit):
            wanted.compare_registers(record)
        proof = Proof(wanted, found, record, compare)
        if difference := proof.state() if record.preserve == "state" else proof.channel():
            return "when preparations are repeated, " * retrying + difference
    return None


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
