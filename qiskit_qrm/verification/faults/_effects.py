"""The syndrome of each fault, and its effect on what the user reads."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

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
from qiskit_qrm.gf2 import Words
from qiskit_qrm.options import DEFAULT_TOLERANCE
from qiskit_qrm.verification.faults._channels import (
    Channel,
    NoisyStep,
    UntraceableError,
    noisy_operations,
)
from qiskit_qrm.verification.faults._gadgets import RotationGroup, find_gadgets, sum_of
from qiskit_qrm.verification.faults._labels import Labels, carry_back
from qiskit_qrm.verification.faults._models import CircuitNoise

WORD = 64
# Where the fields of a label start. See TracedFaults.
EFFECT, SYNDROME, CHANGE, REVERSED = range(0, 4 * WORD, WORD)
PAULIS = ["".join(letters) for letters in product("IXYZ", repeat=2)][1:]
# Where each of those Paulis stands among the sums of a location's four generators.
_SUMS = ["IXZY".index(pauli[0]) << 2 | "IXZY".index(pauli[1]) for pauli in PAULIS]
_ANY_NOISE = CircuitNoise(1e-3)


class WatchedParities(NamedTuple):
    """The classical bits of each check, by (readout, term), and those of each logical bit."""

    checks: dict[tuple[int, int], list[int]]
    outputs: list[list[int]]


class TracedFaults(NamedTuple):
    """The labels of a circuit's faults. Their fields are linear hashes, a word each:

    - ``EFFECT``: the logical bits that flip, and the logical rotations that are reversed. It is
      zero if a fault that does nothing has the same effect.
    - ``SYNDROME``: the checks that fail.
    - ``CHANGE``: like the effect, but with each rotation of a gadget counted for itself.
    - From ``REVERSED`` on, a bit for each rotation of each gadget in turn.

    Attributes:
        labels: Those of the faults.
        reversals: The label of reversing each rotation.
        gadgets: The gadgets.
    """

    labels: Labels
    reversals: list[int]
    gadgets: list[RotationGroup]

    @property
    def stray_rotations(self) -> int:
        """The number of rotations that have a syndrome, but are in no gadget."""
        leaving = np.count_nonzero(field_of(self.labels.rotations, SYNDROME))
        return int(leaving) - sum(len(gadget.members) for gadget in self.gadgets)

    def words(self, field: int, locations: slice = slice(None), bits: int = WORD) -> Words:
        """Return one field of each fault, indexed [location, Pauli]."""
        generators = [label for four in self.labels.generators[locations] for label in four]
        return gf2.span(field_of(generators, field, bits).reshape(-1, 4).T)[_SUMS].T

    def at(self, location: int) -> list[int]:
        """Return the whole label of each Pauli at one location."""
        sums = [0]
        for generator in self.labels.generators[location]:
            sums += [generator ^ other for other in sums]
        return [sums[index] for index in _SUMS]


def field_of(labels: Sequence[int], start: int, bits: int = WORD) -> Words:
    """Return one field of some labels."""
    mask = (1 << bits) - 1
    return np.fromiter([label >> start & mask for label in labels], np.uint64, len(labels))


def watched_parities(circuit: QuantumCircuit) -> WatchedParities:
    """Return the checks and the outputs of an encoded circuit, or the bits of a bare one.

    Raises:
        UntraceableError: If it lacks its preparation.
    """
    if not has_record(circuit):
        return WatchedParities({}, [[clbit] for clbit in range(circuit.num_clbits)])
    record = record_of(circuit)
    if record.blocks and not record.preparation_barriers:
        raise UntraceableError(f"circuit '{circuit.name}' has no preparation; use prepare=True")
    clbits = [np.array(bits) for bits in readout_clbits(circuit, record)]
    checks = {
        (readout, term): bits[matrix[term]].tolist()
        for readout, bits in enumerate(clbits)
        for matrix in [term_matrix(record, readout) > 0]
        for term in checked_terms(record, readout).tolist()
    }

    def output(at: int, index: int) -> list[int]:
        support = logical_support(record.readout_m(at), record.readouts[at].labels, index)
        return list(clbits[at][support].tolist())

    return WatchedParities(checks, [output(*each) if each else [] for each in record.outputs])


def gate_labels(circuit: QuantumCircuit) -> dict[int, Words]:
    """Return the labels of one-qubit faults after each two-qubit gate of an encoded circuit.

    By the gate's position, they are indexed [its qubit, Pauli, 0 for syndrome or 1 for effect].
    """
    steps = noisy_operations(circuit, _ANY_NOISE, DEFAULT_TOLERANCE)
    alone = [[PAULIS.index(f"{p}I") for p in "XYZ"], [PAULIS.index(f"I{p}") for p in "XYZ"]]
    traced = label_faults(circuit, steps)
    labels = np.stack([traced.words(SYNDROME), traced.words(EFFECT)], axis=-1)[:, alone]
    locations = (each for step in steps if isinstance(step, Channel) for each in step.locations)
    return {
        gate.item.place.position: row
        for (qubits, gate), row in zip(locations, labels, strict=True)
        if qubits[1:] and gate.item
    }


def label_faults(circuit: QuantumCircuit, steps: Sequence[NoisyStep]) -> TracedFaults:
    """Label the faults. A first pass, without them, finds the gadgets and what is harmless."""
    checks, outputs = watched_parities(circuit)
    operations = [step for step in steps if isinstance(step, Operation)]
    angles = [each.angle for each in operations if each.name == "rotation"]
    syndromes = [word << SYNDROME for word in _unit_words(len(checks))]

    def carried(steps: Sequence[NoisyStep], of_checks: list[int], results: list[int]) -> Labels:
        """``results`` has the label of reversing each rotation, and of flipping each output."""
        flips: dict[int, int] = defaultdict(int)
        labels = [*results[len(angles) :], *of_checks]
        for clbits, label in zip([*outputs, *checks.values()], labels, strict=True):
            for clbit in clbits:
                flips[clbit] ^= label
        return carry_back(steps, circuit.num_qubits, flips, results[: len(angles)])

    count = len(angles) + len(outputs)
    units = [1 << bit for bit in range(count)]
    ideal = carried(operations, [each << count if angles else 0 for each in syndromes], units)
    harmless = {label & (1 << count) - 1 for label in ideal.start.x}
    own_syndromes = [label >> count for label in ideal.rotations]
    gadgets = find_gadgets(ideal.start, angles, own_syndromes) if any(own_syndromes) else []
    results = _quotient(units, harmless, count)
    if gadgets:
        members = [member for gadget in gadgets for member in gadget.members]
        logicals = [units[j] for j in sorted(set(range(count)).difference(members))]
        for gadget in gadgets:
            logicals += [sum_of([units[j] for j in gadget.members], m) for m in gadget.logicals]
        effects = _quotient(logicals, harmless, count)
        results = [effect | own << CHANGE for effect, own in zip(effects, results, strict=True)]
        for bit, member in enumerate(members, REVERSED):
            results[member] |= 1 << bit
    return TracedFaults(carried(steps, syndromes, results), results[: len(angles)], gadgets)


def _quotient(parities: Sequence[int], harmless: set[int], count: int) -> list[int]:
    """Return a word for each of some bits, such that a sum of words is zero just if the sum of
    the bits has the parities of a sum of harmless ones.
    """
    if not count:
        return []
    matrix, basis = gf2.unpack(parities, count).T, gf2.Basis()
    for label in gf2.pack(gf2.matmul(gf2.unpack(list(harmless), count), matrix)):
        basis.extend([label])
    rows = gf2.matmul(matrix, basis.coordinates(len(parities))[:, len(basis) :])
    units = np.array(_unit_words(rows.shape[1]), dtype=np.uint64)
    return [int(np.bitwise_xor.reduce(units[row > 0])) for row in rows]


def _unit_words(count: int) -> list[int]:
    """Return a word for each of some bits. Too many for one word get a random linear hash."""
    if count <= WORD:
        return [1 << bit for bit in range(count)]
    return list(np.random.default_rng(0).integers(1 << WORD, size=count, dtype=np.uint64).tolist())
