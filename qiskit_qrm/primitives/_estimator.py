"""An estimator of logical observables, on any sampler."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from qiskit.primitives import BaseEstimatorV2, BaseSamplerV2
from qiskit.primitives.containers.estimator_pub import EstimatorPub, EstimatorPubLike
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_qrm.options import (
    DEFAULT_EFFORT,
    DEFAULT_SEED,
    DEFAULT_TOLERANCE,
    EncodingOptions,
    Method,
    Mode,
    Preserve,
    ProtectionName,
    RotationMode,
    RoutingOptions,
    explained_like,
)
from qiskit_qrm.primitives._expectations import ExpectationPlan, shots_for
from qiskit_qrm.primitives._job import QRMJob
from qiskit_qrm.primitives._runner import Runner, check_sampler
from qiskit_qrm.primitives._sampler import QRMSampler
from qiskit_qrm.support import DEFAULT_MAX_GATES


@explained_like(QRMSampler)
class QRMEstimator(BaseEstimatorV2):  # type: ignore[misc]
    """An estimator that measures logical observables on encoded circuits, with post-selection.

    Terms that commute share a circuit, which ends with a logical change of basis; a projector is
    one term. Each circuit takes 1 / precision² shots. A result has ``evs``, their standard errors
    ``stds``, which count only accepted shots, and the acceptance rate ``kept`` behind each value.
    Its metadata has that rate over the whole pub, and the ``shots`` that each circuit took.

    Args:
        mode: ``"detect"`` rejects each shot with a syndrome, ``"correct"`` corrects what the code
            can, and ``"likeliest"`` takes the most likely error. By default it is ``"detect"``,
            unless the protection is ``"correct"``.
        default_precision: The precision of a pub that is given none.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_aer.primitives import SamplerV2
        >>> from qiskit_qrm import QRMEstimator
        >>> pub = QuantumCircuit(2), ["ZZ", {"00": 3, "IZ": -1}]
        >>> (result,) = QRMEstimator(SamplerV2(), m=2).run([pub]).result()
        >>> result.data.evs.tolist(), result.metadata["kept"]
        ([1.0, 2.0], 1.0)
    """

    def __init__(
        self,
        sampler: BaseSamplerV2,
        m: int | None = None,
        *,
        backend: BackendV2 | Target | None = None,
        mode: Mode | None = None,
        min_confidence: float = 0.0,
        default_precision: float = 1 / 64,
        oversample: bool = False,
        optimization_level: int = 2,
        seed_transpiler: int | None = None,
        initial_layout: Sequence[int] | None = None,
        scheduling_method: str | None = None,
        measure_2: bool | None = None,
        method: Method = "optimized",
        prepare: bool = True,
        protection: ProtectionName = "none",
        check_every: int | None = None,
        rotations: RotationMode = False,
        preserve: Preserve = "channel",
        relabel: bool = False,
        repeat: bool | int = False,
        seed: int | None = DEFAULT_SEED,
        effort: int = DEFAULT_EFFORT,
        tolerance: float = DEFAULT_TOLERANCE,
        max_gates: int | None = DEFAULT_MAX_GATES,
        progress: bool | None = None,
    ) -> None:
        check_sampler(sampler, backend, m)
        encoding, routing = EncodingOptions.among(locals()), RoutingOptions.among(locals())
        if mode is None and not encoding.scheme.corrects:
            mode = "detect"
        shots_for(default_precision)
        self._default_precision = default_precision
        self._runner = Runner(sampler, backend, encoding, routing, mode, min_confidence, oversample)

    def run(self, pubs: Iterable[EstimatorPubLike], *, precision: float | None = None) -> QRMJob:
        """Encode the pubs and submit them as one job. After an error, nothing is submitted.

        Args:
            pubs: Logical circuits with observables, and perhaps parameter values and a precision.
            precision: That of a pub with none of its own. On Runtime all pubs must have the same.

        Raises:
            ValueError: If a circuit is encoded already, a precision is not above 0, or the job
                passes IBM's limits or is too much for a local simulator.
            TranspilerError: If a circuit cannot be encoded for the backend.
        """
        precision = self._default_precision if precision is None else precision
        plans = [
            ExpectationPlan(EstimatorPub.coerce(pub, precision), position)
            for position, pub in enumerate(pubs)
        ]
        return self._runner.submit(
            [[setting.pub for setting in plan.settings] for plan in plans],
            lambda samples: list(map(ExpectationPlan.result, plans, samples)),
        )
