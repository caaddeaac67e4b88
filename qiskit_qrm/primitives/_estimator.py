"""An estimator of logical observables, on any sampler."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import islice
from math import ceil, inf
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.primitives import BaseEstimatorV2, BaseSamplerV2, DataBin, PubResult, SamplerPubResult
from qiskit.primitives.containers.estimator_pub import EstimatorPub, EstimatorPubLike
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers import BackendV2
from qiskit.quantum_info import PauliList, SparsePauliOp
from qiskit.transpiler import Target

from qiskit_qrm import gf2
from qiskit_qrm.decoding import has_record
from qiskit_qrm.gf2 import Bits, Ints
from qiskit_qrm.primitives._job import QRMJob
from qiskit_qrm.primitives._pauli_groups import basis_change, commuting_groups
from qiskit_qrm.primitives._runner import Runner, Samples

Floats = NDArray[np.float64]


class QRMEstimator(BaseEstimatorV2):  # type: ignore[misc]
    """An estimator that measures logical observables on encoded circuits, and drops flagged shots.

    Terms that commute share a circuit, which ends with a logical change of basis. Each circuit
    takes 1 / precision² shots. A result has ``evs``, their standard errors ``stds``, which count
    only the shots that were kept, and the share ``kept`` behind each value. Its metadata has that
    share over the whole pub.

    Args:
        sampler: Any V2 sampler.
        m: As in ``EncodeQRM``.
        backend: As in ``QRMSampler``.
        mode: As in ``decode_counts``, but ``"detect"`` by default, unless the protection is
            ``"correct"``.
        min_confidence: As in ``decode_counts``.
        default_precision: The precision of a pub that is given none.
        **options: The other options of ``generate_qrm_pass_manager``.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_aer.primitives import SamplerV2
        >>> from qiskit_qrm import QRMEstimator
        >>> bell = QuantumCircuit(2)
        >>> _ = bell.h(0), bell.cx(0, 1)
        >>> (result,) = QRMEstimator(SamplerV2(), m=2).run([(bell, ["XX", "YY"])]).result()
        >>> result.data.evs.tolist(), result.metadata["kept"]
        ([1.0, -1.0], 1.0)
    """

    def __init__(
        self,
        sampler: BaseSamplerV2,
        m: int | None = None,
        *,
        backend: BackendV2 | Target | None = None,
        mode: str | None = None,
        min_confidence: float = 0.0,
        default_precision: float = 1 / 64,
        **options: Any,
    ) -> None:
        if mode is None and options.get("protection") != "correct":
            mode = "detect"
        _shots_for(default_precision)
        self._runner = Runner(sampler, m, backend, mode, min_confidence, options)
        self._default_precision = default_precision

    def run(self, pubs: Iterable[EstimatorPubLike], *, precision: float | None = None) -> QRMJob:
        """Encode the pubs and submit them as one job. After an error, nothing is submitted.

        Raises:
            ValueError: If a circuit is encoded already, a precision is not above 0, or as for
                ``QRMSampler.run``.
            TranspilerError: If a circuit cannot be encoded for the backend.
        """
        precision = self._default_precision if precision is None else precision
        plans = [_Plan(EstimatorPub.coerce(pub, precision), at) for at, pub in enumerate(pubs)]
        sent = [setting.pub for plan in plans for setting in plan.settings]
        return self._runner.submit(sent, None, partial(_estimate, plans))


class _Setting(NamedTuple):
    """One group of terms.

    Attributes:
        pub: The circuit that measures it, with those sets of values that need it.
        sets: The index of each of those sets.
        parities: For each term, the measured bits whose parity it is.
        weights: For each observable and term, the coefficient of that parity.
    """

    pub: SamplerPub
    sets: Ints
    parities: Bits
    weights: Floats


class _Plan:
    """The circuits that one pub needs, and the way from their shots to its values."""

    def __init__(self, pub: EstimatorPub, position: int) -> None:
        if has_record(pub.circuit):
            raise ValueError(
                f"the circuit of pub {position} is already encoded; pass the logical one"
            )
        if not pub.size:
            raise ValueError(f"pub {position} has no observable or no set of parameter values")
        self._pub, self._shots = pub, _shots_for(pub.precision)
        # Which observable and which set of values each entry of the flattened result takes.
        self._observable, self._set = (
            np.broadcast_to(np.arange(each.size).reshape(each.shape), pub.shape).ravel()
            for each in (pub.observables, pub.parameter_values)
        )
        self._terms = [
            dict(SparsePauliOp.from_sparse_observable(each).simplify(atol=0).to_list())
            for each in pub.observables.sparse_observables_array().flat
        ]
        paulis = PauliList(sorted({label for terms in self._terms for label in terms}))
        self.settings = [self._setting(group) for group in commuting_groups(paulis)]

    def _setting(self, group: PauliList) -> _Setting:
        change, labels = basis_change(group), group.to_labels()
        diagonal = group.evolve(change, frame="s")
        weights = np.real([[terms.get(label, 0) for label in labels] for terms in self._terms])
        sets = np.unique(self._set[self._needing(weights)])
        qubits = np.flatnonzero(diagonal.z.any(axis=0)).tolist() or [0]
        circuit, values = self._pub.circuit, self._pub.parameter_values
        rows = values.as_array(circuit.parameters).reshape(values.size, circuit.num_parameters)
        pub = _measured(circuit.compose(change), qubits), rows[sets] if rows.size else None
        return _Setting(
            SamplerPub.coerce(pub, self._shots),
            sets,
            diagonal.z[:, qubits].astype(np.uint8),
            weights * np.where(diagonal.phase, -1, 1),
        )

    def _needing(self, weights: Floats) -> NDArray[np.bool_]:
        """Return whether each entry's observable has a term in a group."""
        return np.isin(self._observable, np.flatnonzero(weights.any(axis=1)))

    def result(self, samples: Samples) -> PubResult:
        """Return the values, given the decoded shots of each setting."""
        means, variances, kept, taken = np.zeros((4, self._pub.size))
        total = discarded = 0
        for setting, entries in zip(self.settings, samples, strict=True):
            needed = self._needing(setting.weights)
            for index, entry in zip(setting.sets, entries, strict=False):
                at = np.flatnonzero(needed & (self._set == index))
                mean, variance = _moments(entry, setting, self._observable[at])
                shots = entry.metadata["shots"] + entry.metadata["discarded"]
                means[at] += mean
                variances[at] += variance
                kept[at] += entry.metadata["shots"]
                taken[at] += shots
                total, discarded = total + shots, discarded + entry.metadata["discarded"]
        if np.isnan(means).any():
            warnings.warn(
                "every shot of a circuit was dropped, so its values are NaN; ask for a finer "
                "precision, which takes more shots",
                RuntimeWarning,
                stacklevel=2,
            )
        arrays = {"evs": means, "stds": np.sqrt(variances), "kept": kept / taken}
        shape = self._pub.shape
        data = DataBin(**{name: flat.reshape(shape) for name, flat in arrays.items()}, shape=shape)
        metadata = {
            "target_precision": self._pub.precision,
            "shots": self._shots,
            "kept": 1 - discarded / total,
            "discarded": discarded,
            "circuit_metadata": self._pub.circuit.metadata,
        }
        return PubResult(data, metadata=metadata)


def _estimate(plans: Sequence[_Plan], samples: Samples) -> list[PubResult]:
    remaining = iter(samples)
    return [plan.result(list(islice(remaining, len(plan.settings)))) for plan in plans]


def _shots_for(precision: object) -> int:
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


def _moments(entry: SamplerPubResult, setting: _Setting, observables: Ints) -> tuple[Any, Any]:
    """Return the mean of each observable's part in a setting, and the variance of that mean."""
    bits = entry.data[setting.pub.circuit.cregs[-1].name]
    if not bits.num_shots:
        return np.nan, np.nan
    packed, counts = np.unique(bits.array, axis=0, return_counts=True)
    outcomes = np.unpackbits(packed[:, ::-1], axis=1, count=bits.num_bits, bitorder="little")
    # Terms are summed shot by shot, so the variance has their covariances in it.
    values = (1.0 - 2 * gf2.matmul(outcomes, setting.parities.T)) @ setting.weights[observables].T
    mean = counts @ values / bits.num_shots
    spread = counts @ (values - mean) ** 2 / (bits.num_shots - 1 or np.nan)
    return mean, spread / bits.num_shots
