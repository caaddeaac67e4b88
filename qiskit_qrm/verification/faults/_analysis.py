"""Which single faults go undetected, and how many shots are kept and wrong."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_qrm import gf2
from qiskit_qrm.decoding import (
    checked_terms,
    has_record,
    logical_support,
    readout_clbits,
    record_of,
    term_matrix,
)
from qiskit_qrm.gf2 import Bits, Ints
from qiskit_qrm.lowering import DEFAULT_TOLERANCE, check_tolerance
from qiskit_qrm.verification.faults._labels import carry_back
from qiskit_qrm.verification.faults._noise import Channel, noisy_operations
from qiskit_qrm.verification.faults._shares import poisson_rates, shares
from qiskit_qrm.verification.operations import Operation

_WORD = 64
_LISTED = 10
_PAULIS = ["".join(letters) for letters in product("IXYZ", repeat=2)][1:]
# Where each of those Paulis stands among the sums of a channel's four generators.
_SUMS = ["IXZY".index(pauli[0]) << 2 | "IXZY".index(pauli[1]) for pauli in _PAULIS]


class Fault(NamedTuple):
    """One Pauli, with a letter for each of its qubits, at one place of a circuit."""

    place: str
    qubits: tuple[int, ...]
    pauli: str
    probability: float

    def __str__(self) -> str:
        return f"{self.pauli} on {list(self.qubits)} {self.place}: {self.probability:.2g}"


@dataclass(frozen=True, kw_only=True)
class FaultAnalysis:
    """The result of ``analyze_faults``. It prints as a short report.

    Attributes:
        kept: The predicted share of shots in which no check fails.
        wrong: The predicted share of wrong shots among those.
        faults: The number of single faults that the noise can cause.
        undetected: Those that fail no check and make the shot wrong, the likeliest first. Each
            has a ``place``, ``qubits``, ``pauli`` and ``probability``.
    """

    kept: float
    wrong: float
    faults: int
    undetected: tuple[Fault, ...]

    def __str__(self) -> str:
        lines = [
            f"kept shots         {100 * self.kept:.3g}%",
            f"wrong among them   {self.wrong:.2g}",
            f"undetected faults  {len(self.undetected):,} of {self.faults:,}",
            *(f"  {fault}" for fault in self.undetected[:_LISTED]),
        ]
        if len(self.undetected) > _LISTED:
            lines.append(f"  and {len(self.undetected) - _LISTED:,} more")
        return "\n".join(lines)


def analyze_faults(
    physical: QuantumCircuit,
    noise: BackendV2 | Target | float,
    *,
    tolerance: float = DEFAULT_TOLERANCE,
) -> FaultAnalysis:
    """Predict the kept and the wrong shots of a circuit, and list the faults that go undetected.

    Every shot that fails a check counts as dropped, as with ``mode="detect"``. A shot is wrong if
    it flips a parity of logical bits that is fixed without noise, or may have turned a rotation
    the other way. Up to 20 checks and such parities, as for one light QRM(4) block, the shares
    take in any number of faults. Beyond that they come from single faults and pairs.

    Args:
        physical: An encoded circuit, routed or not, or a bare one, which has no checks.
        noise: A backend or its ``Target``, for which the circuit was transpiled; or the rate p of
            ``CircuitNoise``.
        tolerance: As in ``synthesize``.

    Raises:
        ValueError: If the circuit has control flow, lacks its preparation, or is not in the
            backend's instruction set.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_qrm import EncodeQRM, analyze_faults
        >>> logical = QuantumCircuit(6)
        >>> logical.measure_all()
        >>> analysis = analyze_faults(EncodeQRM(4, protection="light")(logical), 1e-3)
        >>> round(analysis.kept, 1), analysis.undetected
        (0.9, ())
    """
    if not isinstance(physical, QuantumCircuit):
        raise TypeError(f"expected a QuantumCircuit, not {type(physical).__name__}")
    check_tolerance(tolerance)
    checks, outputs = _parities(physical)
    steps = noisy_operations(physical, noise, tolerance)
    channels = [step for step in steps if isinstance(step, Channel)]
    probabilities = np.zeros((len(channels), len(_PAULIS)))
    for row, channel in zip(probabilities, channels, strict=True):
        row[: len(channel.probabilities)] = channel.probabilities
    syndromes, effects = _fault_labels(steps, checks, outputs)
    possible = probabilities > 0
    rates = poisson_rates(probabilities)
    kept, wrong = shares(rates[possible], syndromes[possible], effects[possible])
    undetected = []
    for index, pauli in np.argwhere(possible & (syndromes == 0) & (effects > 0)).tolist():
        qubits, chances, when, place = channels[index]
        letters = _PAULIS[pauli][-len(qubits) :]
        undetected.append(Fault(f"{when} {place}", qubits, letters, chances[pauli]))
    undetected.sort(key=lambda fault: -fault.probability)
    return FaultAnalysis(
        kept=kept, wrong=wrong, faults=int(possible.sum()), undetected=tuple(undetected)
    )


def _parities(circuit: QuantumCircuit) -> tuple[list[list[int]], list[list[int]]]:
    """Return the classical bits of each check, and of each logical bit."""
    if not has_record(circuit):
        return [], [[clbit] for clbit in range(circuit.num_clbits)]
    record = record_of(circuit)
    if record.blocks and not record.preparation_barriers:
        raise ValueError(f"circuit '{circuit.name}' has no preparation; use prepare=True")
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


def _fault_labels(
    steps: Sequence[Operation | Channel], checks: list[list[int]], outputs: list[list[int]]
) -> tuple[Ints, Ints]:
    """Return the syndrome and the effect of each fault, as words indexed [channel, Pauli]."""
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
