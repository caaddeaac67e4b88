"""The syndrome of each fault, and its effect on what the user reads."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import product

import numpy as np
from qiskit import QuantumCircuit

from qiskit_qrm import gf2
from qiskit_qrm.circuits import Operation
from qiskit_qrm.decoding import (
    checked_terms,
    has_record,
    logical_support,
    readout_clbits,
    record_of,
    term_matrix,
)
from qiskit_qrm.gf2 import Bits, Ints
from qiskit_qrm.verification.faults._labels import carry_back
from qiskit_qrm.verification.faults._noise import Channel, UntraceableError, noisy_operations

_WORD = 64
_ANY_RATE = 1e-3
PAULIS = ["".join(letters) for letters in product("IXYZ", repeat=2)][1:]
# Where each of those Paulis stands among the sums of a channel's four generators.
_SUMS = ["IXZY".index(pauli[0]) << 2 | "IXZY".index(pauli[1]) for pauli in PAULIS]


def gate_labels(circuit: QuantumCircuit) -> dict[int, Ints]:
    """Return the labels of one-qubit faults after each two-qubit gate of an encoded circuit.

    By the gate's position, they are indexed [its qubit, Pauli, 0 for syndrome or 1 for effect].
    """
    steps = noisy_operations(circuit, _ANY_RATE)
    alone = [[PAULIS.index(f"{p}I") for p in "XYZ"], [PAULIS.index(f"I{p}") for p in "XYZ"]]
    labels = np.stack(fault_labels(circuit, steps), axis=-1)[:, alone]
    channels = (step for step in steps if isinstance(step, Channel))
    return {c.place.position: row for c, row in zip(channels, labels, strict=True) if c.qubits[1:]}


def _parities(circuit: QuantumCircuit) -> tuple[list[list[int]], list[list[int]]]:
    """Return the classical bits of each check, and of each logical bit."""
    if not has_record(circuit):
        return [], [[clbit] for clbit in range(circuit.num_clbits)]
    record = record_of(circuit)
    if record.blocks and not record.preparation_barriers:
        raise UntraceableError(f"circuit '{circuit.name}' has no preparation; use prepare=True")
    clbits = [np.array(bits) for bits in readout_clbits(circuit, record)]
    checks = [
        bits[row > 0].tolist()
        for readout, bits in enumerate(clbits)
        for row in term_matrix(record, readout)[checked_terms(record, readout)]
    ]
    outputs = [
        clbits[at][
            logical_support(record.readout_m(at), record.readouts[at].labels, index)
        ].tolist()
        for at, index in filter(None, record.outputs)
    ]
    return checks, outputs


def fault_labels(
    circuit: QuantumCircuit, steps: Sequence[Operation | Channel]
) -> tuple[Ints, Ints]:
    """Return the syndrome and the effect of each fault, as words indexed [channel, Pauli]."""
    checks, outputs = _parities(circuit)
    rotations = sum(isinstance(step, Operation) and step.name == "rotation" for step in steps)
    units = [1 << bit for bit in range(len(outputs) + rotations)]
    gauge = gf2.Basis()
    for label in carry_back(steps, _by_clbit(outputs, units), units[len(outputs) :]).gauge:
        gauge.extend([label])
    effects = _words(gauge.coordinates(len(units))[:, len(gauge) :]) if units else []
    syndromes = [word << _WORD for word in _unit_words(len(checks))]
    flips = _by_clbit(checks + outputs, syndromes + effects)
    generators = carry_back(steps, flips, effects[len(outputs) :]).generators
    packed = b"".join(label.to_bytes(_WORD // 4, "little") for four in generators for label in four)
    words = np.frombuffer(packed, dtype="<u8").reshape(-1, 4, 2)  # [channel, generator, half]
    labels = gf2.span(words.transpose(1, 0, 2))[_SUMS]
    return labels[..., 1].T, labels[..., 0].T


def _by_clbit(parities: list[list[int]], labels: Sequence[int]) -> dict[int, int]:
    flips: dict[int, int] = defaultdict(int)
    for clbits, label in zip(parities, labels, strict=False):
        for clbit in clbits:
            flips[clbit] ^= label
    return flips


def _unit_words(count: int) -> list[int]:
    """Return a word for each of some bits. Too many for one word get a random linear hash."""
    if count <= _WORD:
        return [1 << bit for bit in range(count)]
    return list(
        map(int, np.random.default_rng(0).integers(1 << _WORD, size=count, dtype=np.uint64))
    )


def _words(rows: Bits) -> list[int]:
    units = np.array(_unit_words(rows.shape[1]), dtype=np.uint64)
    return [int(np.bitwise_xor.reduce(units[row > 0])) for row in rows]
