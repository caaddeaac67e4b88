"""From an estimator's pub to the circuits that it needs, and from their shots to its values.

An observable is a sum of terms, each a product of Paulis and one-qubit projectors. A change of
basis makes a group of terms diagonal. In a shot, a term is then 0 unless the bits of its
projectors are as it asks, and otherwise the sign of a parity of bits. So the cost is the distinct
outcomes times the terms, however many projectors a term has.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from math import ceil, inf
from numbers import Real
from typing import NamedTuple

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.primitives import DataBin, PubResult, SamplerPubResult
from qiskit.primitives.containers.estimator_pub import EstimatorPub
from qiskit.primitives.containers.sampler_pub import SamplerPub

from qiskit_qrm.decoding import has_record
from qiskit_qrm.gf2 import Bools, Floats, Ints
from qiskit_qrm.primitives._pauli_groups import bases_of, basis_change, commuting_groups


class _Setting(NamedTuple):
    """One group of terms.

    Attributes:
        pub: The circuit that measures it, with those sets of values that need it.
        sets: The index of each of those sets.
        parities: For each measured bit and term, whether the bit is in the term's parity.
        projectors: For each measured bit and term, 1 if the bit must be 0, and -1 if it must be 1.
        weights: For each observable and term, the coefficient.
    """

    pub: SamplerPub
    sets: Ints
    parities: Bools
    projectors: Floats
    weights: Floats


class ExpectationPlan:
    """The circuits that one pub needs, and the way from their shots to its values."""

    def __init__(self, pub: EstimatorPub, position: int) -> None:
        if has_record(pub.circuit):
            raise ValueError(
                f"the circuit of pub {position} is already encoded; pass the logical one"
            )
        if not pub.size:
            raise ValueError(f"pub {position} has no observable or no set of parameter values")
        self._pub, self._shots = pub, shots_for(pub.precision)
        # Which observable and which set of values each entry of the flattened result takes.
        self._observable, self._set = (
            np.broadcast_to(np.arange(each.size).reshape(each.shape), pub.shape).ravel()
            for each in (pub.observables, pub.parameter_values)
        )
        self._terms = pub.observables.ravel().tolist()
        labels = sorted({label for terms in self._terms for label in terms})
        self.settings = [self._setting(group) for group in commuting_groups(labels)]

    def _setting(self, labels: list[str]) -> _Setting:
        bases = bases_of(labels)
        change = basis_change(bases)
        diagonal = bases.evolve(change, frame="s")
        weights = np.array([[terms.get(label, 0.0) for label in labels] for terms in self._terms])
        sets = np.unique(self._set[self._needing(weights)])
        qubits = np.flatnonzero(diagonal.z.any(axis=0)).tolist() or [0]
        letters = np.array([list(label[::-1]) for label in labels]).T[qubits]
        projectors = 1.0 * np.isin(letters, list("0+r")) - np.isin(letters, list("1-l"))
        circuit, values = self._pub.circuit, self._pub.parameter_values
        rows = values.as_array(circuit.parameters).reshape(values.size, circuit.num_parameters)
        return _Setting(
            SamplerPub.coerce(
                (_measured(circuit.compose(change), qubits), rows[sets]), self._shots
            ),
            sets,
            diagonal.z.T[qubits] & (projectors == 0),
            projectors,
            weights * np.where(diagonal.phase, -1, 1),
        )

    def _needing(self, weights: Floats) -> Bools:
        """Return whether each entry's observable has a term in a group."""
        return np.isin(self._observable, np.flatnonzero(weights.any(axis=1)))

    def result(self, samples: Sequence[SamplerPubResult]) -> PubResult:
        """Return the values, given the decoded shots of each setting and set of values in turn."""
        means, variances, kept, taken = np.zeros((4, self._pub.size))
        accepted, discarded = (
            sum(entry.metadata[key] for entry in samples) for key in ("shots", "discarded")
        )
        entries = iter(samples)
        for setting in self.settings:
            needed = self._needing(setting.weights)
            for index in setting.sets:
                entry, at = next(entries), np.flatnonzero(needed & (self._set == index))
                mean, variance = _moments(entry, setting, self._observable[at])
                means[at] += mean
                variances[at] += variance
                kept[at] += entry.metadata["shots"]
                taken[at] += entry.metadata["shots"] + entry.metadata["discarded"]
        if np.isnan(means).any():
            warnings.warn(
                "every shot of a circuit was rejected, so its values are NaN; ask for a finer "
                "precision, which takes more shots",
                RuntimeWarning,
                stacklevel=2,
            )
        arrays = {"evs": means, "stds": np.sqrt(variances), "kept": kept / taken}
        shape = self._pub.shape
        data = DataBin(**{name: flat.reshape(shape) for name, flat in arrays.items()}, shape=shape)
        metadata = {
            "target_precision": self._pub.precision,
            # Twirling and oversampling take other numbers than the precision asks for.
            "shots": (accepted + discarded) // len(samples),
            "kept": accepted / (accepted + discarded),
            "discarded": discarded,
            "circuit_metadata": self._pub.circuit.metadata,
        }
        return PubResult(data, metadata=metadata)


def shots_for(precision: object) -> int:
    """Return the shots at which a Pauli's standard error is at most this."""
    if not isinstance(precision, Real) or not 0 < float(precision) < inf:
        raise ValueError(f"precision must be a number above 0, not {precision!r}")
    return ceil(round(float(precision) ** -2, 6)) or 1


def _measured(circuit: QuantumCircuit, qubits: list[int]) -> QuantumCircuit:
    """Measure into a last register, whose name is none of the circuit's."""
    name = "basis"
    while name in {register.name for register in (*circuit.qregs, *circuit.cregs)}:
        name += "_"
    circuit.add_register(register := ClassicalRegister(len(qubits), name))
    circuit.measure(qubits, register)
    return circuit


def _moments(
    entry: SamplerPubResult, setting: _Setting, observables: Ints
) -> tuple[Floats | float, Floats | float]:
    """Return the mean of each observable's part in a setting, and the variance of that mean."""
    bits = entry.data[setting.pub.circuit.cregs[-1].name]
    if not bits.num_shots:
        return np.nan, np.nan
    packed, counts = np.unique(bits.array, axis=0, return_counts=True)
    ones = 1.0 * np.unpackbits(packed[:, ::-1], axis=1, count=bits.num_bits, bitorder="little")
    terms = 1 - 2 * (ones @ setting.parities % 2)
    terms *= (1 - 2 * ones) @ setting.projectors == abs(setting.projectors).sum(axis=0)
    # Terms are summed shot by shot, so the variance has their covariances in it.
    values = terms @ setting.weights[observables].T
    mean = counts @ values / bits.num_shots
    spread = counts @ (values - mean) ** 2 / (bits.num_shots - 1 or np.nan)
    return mean, spread / bits.num_shots
