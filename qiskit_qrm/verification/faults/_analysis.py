"""Which single faults go undetected, and how many shots are accepted and wrong."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_qrm.circuits import Operation
from qiskit_qrm.decoding import measurement_mistake, without_retries
from qiskit_qrm.gf2 import Floats, Words
from qiskit_qrm.options import DEFAULT_TOLERANCE, check_tolerance
from qiskit_qrm.support import check_circuit
from qiskit_qrm.verification.faults._branching import pair_rate, undetected_weights
from qiskit_qrm.verification.faults._channels import Channel, NoisyStep, noisy_operations
from qiskit_qrm.verification.faults._effects import (
    EFFECT,
    PAULIS,
    SYNDROME,
    TracedFaults,
    field_of,
    label_faults,
)
from qiskit_qrm.verification.faults._models import CircuitNoise, as_noise
from qiskit_qrm.verification.faults._rates import (
    acceptance_and_error_rate,
    beyond_pairs,
    poisson_rates,
)

_LISTED = 10
_NO_FAULTS = (0.0,) * len(PAULIS)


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
        kept: The predicted acceptance: the share of shots in which no check fails.
        wrong: The predicted logical error rate: the share of wrong shots among those.
        faults: The number of single faults that the noise can cause.
        undetected: Those that fail no check and make the shot wrong, the most likely first. Each
            has a ``place``, ``qubits``, ``pauli`` and ``probability``.
        avoidable: Those of ``undetected`` that are not the Pauli of an unprotected rotation, which
            no circuit for that rotation can detect.
    """

    kept: float
    wrong: float
    faults: int
    undetected: tuple[Fault, ...]
    avoidable: tuple[Fault, ...] = ()

    def __str__(self) -> str:
        lines = [
            f"acceptance rate     {100 * self.kept:.3g}%",
            f"logical error rate  {self.wrong:.2g}",
            f"undetected faults   {len(self.undetected):,} of {self.faults:,}",
            *(f"  {fault}" for fault in self.undetected[:_LISTED]),
        ]
        if len(self.undetected) > _LISTED:
            lines.append(f"  and {len(self.undetected) - _LISTED:,} more")
        return "\n".join(lines)


def analyze_faults(
    physical: QuantumCircuit,
    noise: BackendV2 | Target | CircuitNoise | float,
    *,
    tolerance: float = DEFAULT_TOLERANCE,
) -> FaultAnalysis:
    """Predict the acceptance and the logical error rate, and list the faults that go undetected.

    Every shot that fails a check counts as rejected, as with ``mode="detect"``, and a preparation
    that repeats counts with its first try alone. A shot is wrong if it flips a parity of logical
    bits that is fixed without noise, or if a logical rotation may have been reversed. Up to 20
    checks and such parities, as for one light QRM(4) block, the rates take in any number of
    faults. Beyond that they come from single faults and pairs.

    A fault-tolerant gadget turns a fault into a superposition of Pauli errors. Whether a single
    fault is detected there is worked out exactly, and the error rate is an estimate.

    Args:
        physical: An encoded circuit, routed or not, or a bare one, which has no checks.
        noise: A backend or its ``Target``, for which the circuit was transpiled; or a
            ``CircuitNoise`` or its rate p.
        tolerance: How far, in radians, an angle may be from one that makes its gate Clifford.

    Raises:
        ValueError: If the circuit has control flow, lacks its preparation, or is not in the
            backend's instruction set.

    Warns:
        RuntimeWarning: If the circuit measures nothing, was measured after encoding, or has
            rotations that leave the code space outside any gadget.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_qrm import EncodeQRM, analyze_faults
        >>> logical = QuantumCircuit(6)
        >>> logical.measure_all()
        >>> analysis = analyze_faults(EncodeQRM(4, protection="light")(logical), 1e-3)
        >>> round(analysis.kept, 1), analysis.undetected
        (0.9, ())
    """
    check_circuit("physical, the first argument,", physical)
    check_tolerance(tolerance)
    analysis = trace_faults(physical, noise, tolerance, warn=True)
    if physical.num_qubits and (mistake := measurement_mistake(physical)):
        warnings.warn(mistake, RuntimeWarning, stacklevel=2)
    return analysis


def trace_faults(
    physical: QuantumCircuit,
    noise: BackendV2 | Target | CircuitNoise | float,
    tolerance: float = DEFAULT_TOLERANCE,
    *,
    warn: bool = False,
) -> FaultAnalysis:
    """Analyse a circuit. One of our own making needs no checks of arguments, and no warnings.

    Raises:
        UntraceableError: If it has control flow, or lacks its preparation.
    """
    physical = without_retries(physical)
    steps = noisy_operations(physical, as_noise(noise), tolerance)
    channels = [step for step in steps if isinstance(step, Channel)]
    sizes = [len(channel.locations) for channel in channels]
    padded = [(*each.probabilities, *_NO_FAULTS)[: len(PAULIS)] for each in channels]
    probabilities = np.repeat(np.reshape(padded, (-1, len(PAULIS))), sizes, axis=0)
    traced, possible = label_faults(physical, steps), probabilities > 0
    rates, syndromes, effects = poisson_rates(probabilities), *map(traced.words, (SYNDROME, EFFECT))
    if warn and (strays := traced.stray_rotations):
        warnings.warn(
            f"{strays} rotations of circuit '{physical.name}' leave the code space and belong to "
            "no gadget, as after an optimizer has rewritten its gates. Faults that meet them are "
            "judged roughly, and may go undetected without being listed; compile with "
            "generate_qrm_pass_manager",
            RuntimeWarning,
            stacklevel=3,
        )
    if traced.gadgets:
        hidden = undetected_weights(traced)
        kept, wrong = _with_gadgets(traced, rates, hidden, syndromes, effects)
    else:
        hidden = np.asarray((syndromes == 0) & (effects > 0), dtype=float)
        kept, wrong = acceptance_and_error_rate(
            rates[possible], syndromes[possible], effects[possible]
        )
    undetected, avoidable, inherent = [], [], _rotations_own(traced, steps)
    found = np.argwhere(possible & (hidden > 0))
    locations = [(c, *each) for c in channels for each in c.locations] if len(found) else []
    for at, pauli in found[np.argsort(-probabilities[tuple(found.T)], kind="stable")].tolist():
        channel, qubits, operation = locations[at]
        place = f"{channel.when} {operation.item and operation.item.place}"
        letters = PAULIS[pauli][-len(qubits) :]
        undetected.append(Fault(place, qubits, letters, channel.probabilities[pauli]))
        if inherent.isdisjoint((int(effects[at, pauli]), qubit) for qubit in qubits):
            avoidable.append(undetected[-1])
    return FaultAnalysis(
        kept=kept,
        wrong=wrong,
        faults=int(possible.sum()),
        undetected=tuple(undetected),
        avoidable=tuple(avoidable),
    )


def _with_gadgets(
    traced: TracedFaults, rates: Floats, hidden: Floats, syndromes: Words, effects: Words
) -> tuple[float, float]:
    """Return the acceptance, which branching hardly changes, and the logical error rate."""
    seen = (rates > 0) & (syndromes > 0)
    accepted = acceptance_and_error_rate(rates[seen], syndromes[seen], effects[seen] * 0)[0]
    wrong = (rates * hidden).sum() + pair_rate(traced, rates)
    wrong += beyond_pairs(rates[seen], syndromes[seen], effects[seen])
    return accepted, float(-np.expm1(-wrong))


def _rotations_own(traced: TracedFaults, steps: Sequence[NoisyStep]) -> set[tuple[int, int]]:
    """Return the effect of each plain rotation's Pauli, with each qubit of that rotation."""
    rotations = (step for step in steps if isinstance(step, Operation) and step.axes)
    own = (field_of(traced.labels.rotations, field).tolist() for field in (SYNDROME, EFFECT))
    return {
        (effect, qubit)
        for rotation, syndrome, effect in zip(rotations, *own, strict=True)
        for qubit in rotation.qubits
        if not syndrome
    }
