"""The public entry to synthesis."""

from __future__ import annotations

from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford

from qiskit_qrm.code import LayerSequence, QRMCode
from qiskit_qrm.lowering import lower_circuit, tableau_of, tableau_of_clifford
from qiskit_qrm.options import (
    DEFAULT_EFFORT,
    DEFAULT_SEED,
    DEFAULT_TOLERANCE,
    LARGEST_M,
    Method,
    check_tolerance,
)
from qiskit_qrm.support import DEFAULT_MAX_GATES, Progress, check_flag, check_m, check_size
from qiskit_qrm.synthesis._synthesizer import Synthesizer
from qiskit_qrm.synthesis.diagonal import SearchSettings


def synthesize(
    op: Clifford | QuantumCircuit,
    m: int,
    *,
    method: Method = "optimized",
    seed: int | None = DEFAULT_SEED,
    effort: int = DEFAULT_EFFORT,
    tolerance: float = DEFAULT_TOLERANCE,
    max_gates: int | None = DEFAULT_MAX_GATES,
    progress: bool | None = None,
) -> LayerSequence:
    """Write a logical Clifford on one block as layers, exact up to global phase.

    Args:
        op: A ``Clifford`` or a unitary circuit on at most k qubits; the others are left alone.
        m: The m of the code, even and at most 10.
        method: ``"optimized"`` factors the whole Clifford and searches for few layers.
            ``"paper"`` builds it gate by gate, by the paper's construction.
        seed: The seed of the searches. Equal input and seed give equal output.
        effort: From 0 to 3. Each step searches eight times as widely for fewer layers.
        tolerance: How far, in radians, a gate may be from a Clifford gate and count as one.
        max_gates: The most physical gates to build, or None for no limit.
        progress: Whether to draw a progress bar. By default, long runs in a terminal or a
            notebook do.

    Returns:
        The layers, each of which preserves the code space.

    Raises:
        TranspilerError: If a gate is not Clifford, or the output would pass ``max_gates``.
        TypeError: If an argument is of another type.
        ValueError: If ``op`` is wider than the block, or an option is out of range.

    Examples:
        >>> from qiskit.quantum_info import Clifford
        >>> from qiskit_qrm import synthesize
        >>> s_on_qubit_0 = Clifford.from_label("S")
        >>> print(synthesize(s_on_qubit_0, 4, method="paper"))
        U_P(e) ; U_P(Q(1,3)) ; U_P(Q(2,4)) ; U_P(Q(1,3)Q(2,4))

    References:
        Tansuwannont, Chan and Takagi, arXiv:2602.09788.
    """
    if not isinstance(op, (Clifford, QuantumCircuit)):
        raise TypeError(
            "op, the first argument, must be a Clifford or a QuantumCircuit, "
            f"not {type(op).__name__}"
        )
    code = QRMCode(check_m(m, LARGEST_M))
    if op.num_qubits > code.k:
        raise ValueError(
            f"op has {op.num_qubits} qubits, but {code} holds {code.k}; "
            "use a larger m, or EncodeQRM for several blocks"
        )
    synthesizer = Synthesizer(method, SearchSettings(seed=seed, effort=effort), max_gates)
    check_tolerance(tolerance)
    check_flag("progress", progress)
    with Progress(progress):
        gates = None if isinstance(op, Clifford) else lower_circuit(op, tolerance)
        target = tableau_of_clifford(op, code.k) if gates is None else tableau_of(gates, code.k)
        steps, paulis, _ = synthesizer.one_block(target, gates, code.m)
    x, z = paulis[0].reshape(2, -1)
    label = "".join("IXZY"[letter] for letter in (x + 2 * z)[::-1])
    sequence = LayerSequence(code.m, (step.layer for step in steps), label)
    # Counting would take a fifth of the time of a short sequence.
    if max_gates is not None and (sequence.depth + 2) * code.n > max_gates:
        check_size(sum(sequence.count_ops().values()), max_gates)
    return sequence
