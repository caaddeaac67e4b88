"""Which single faults go undetected, and how many shots are kept and wrong."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_qrm.decoding import without_retries
from qiskit_qrm.lowering import DEFAULT_TOLERANCE, check_tolerance
from qiskit_qrm.verification.faults._effects import PAULIS, fault_labels
from qiskit_qrm.verification.faults._noise import Channel, noisy_operations
from qiskit_qrm.verification.faults._shares import poisson_rates, shares

_LISTED = 10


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

    Every shot that fails a check counts as dropped, as with ``mode="detect"``, and a preparation
    that repeats counts with its first try alone. A shot is wrong if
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
    return trace_faults(physical, noise, tolerance)


def trace_faults(
    physical: QuantumCircuit,
    noise: BackendV2 | Target | float,
    tolerance: float = DEFAULT_TOLERANCE,
) -> FaultAnalysis:
    """Analyse a circuit of our own making, without a word if it measures nothing.

    Raises:
        UntraceableError: If it has control flow, or lacks its preparation.
    """
    physical = without_retries(physical)
    steps = noisy_operations(physical, noise, tolerance)
    channels = [step for step in steps if isinstance(step, Channel)]
    probabilities = np.zeros((len(channels), len(PAULIS)))
    for row, channel in zip(probabilities, channels, strict=True):
        row[: len(channel.probabilities)] = channel.probabilities
    syndromes, effects = fault_labels(physical, steps)
    possible = probabilities > 0
    rates = poisson_rates(probabilities)
    kept, wrong = shares(rates[possible], syndromes[possible], effects[possible])
    undetected = []
    for index, pauli in np.argwhere(possible & (syndromes == 0) & (effects > 0)).tolist():
        qubits, chances, when, place = channels[index]
        letters = PAULIS[pauli][-len(qubits) :]
        undetected.append(Fault(f"{when} {place}", qubits, letters, chances[pauli]))
    undetected.sort(key=lambda fault: -fault.probability)
    return FaultAnalysis(
        kept=kept, wrong=wrong, faults=int(possible.sum()), undetected=tuple(undetected)
    )
