"""A sampler of logical circuits."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from qiskit.primitives import BaseSamplerV2
from qiskit.primitives.containers.sampler_pub import SamplerPub, SamplerPubLike
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_qrm.decoding import stack_entries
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
from qiskit_qrm.primitives._job import QRMJob
from qiskit_qrm.primitives._runner import Runner, check_sampler
from qiskit_qrm.support import DEFAULT_MAX_GATES
from qiskit_qrm.transpiler import generate_qrm_pass_manager


@explained_like(generate_qrm_pass_manager)
class QRMSampler(BaseSamplerV2):  # type: ignore[misc]
    """A sampler that encodes logical circuits, runs them on another sampler, and decodes.

    With ``rotations=True``, a sweep is encoded and routed once, and goes out as one pub.
    Otherwise each set of parameter values is bound and encoded by itself. A circuit that is encoded
    already is run as it is. The results are those of ``decode_result``.

    Args:
        sampler: Any V2 sampler. Its options are never changed. If it is for a real IBM device and
            has dynamical decoupling off, the first job gives a warning.
        backend: The backend to transpile for; by default the sampler's, if it shows one.
        mode: ``"detect"`` rejects each shot with a syndrome, ``"correct"`` corrects what the code
            can, and ``"likeliest"`` takes the most likely error. By default it is ``"detect"``
            under the protections ``"light"`` and ``"detect"``, and otherwise ``"correct"``.
        min_confidence: With ``mode="likeliest"``, shots that are less sure than this are rejected.
        oversample: Whether to take more shots, by the predicted acceptance rate, so that as many
            are accepted as were asked for. It takes at most 100 times as many, and refuses a
            circuit of which less than 1% would be accepted.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_aer.primitives import SamplerV2
        >>> from qiskit_qrm import QRMSampler
        >>> logical = QuantumCircuit(2)
        >>> logical.measure_all()
        >>> (result,) = QRMSampler(SamplerV2(), m=4).run([logical], shots=10).result()
        >>> result.data.meas.get_counts(), result.metadata["discarded"]
        ({'00': 10}, 0)
    """

    def __init__(
        self,
        sampler: BaseSamplerV2,
        m: int | None = None,
        *,
        backend: BackendV2 | Target | None = None,
        mode: Mode | None = None,
        min_confidence: float = 0.0,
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
        self._runner = Runner(sampler, backend, encoding, routing, mode, min_confidence, oversample)

    def run(self, pubs: Iterable[SamplerPubLike], *, shots: int | None = None) -> QRMJob:
        """Encode the pubs and submit them as one job. After an error, nothing is submitted.

        Args:
            pubs: Logical or encoded circuits, each alone or with parameter values and shots.
            shots: The shots of a pub that has none of its own; by default the inner sampler's.

        Raises:
            ValueError: If a circuit measures nothing or is encoded but not for this backend, or if
                the job passes IBM's limits or is too much for a local simulator.
            TranspilerError: If a circuit cannot be encoded for the backend.
        """
        coerced = [SamplerPub.coerce(pub, shots) for pub in pubs]
        for position, pub in enumerate(coerced):
            if not pub.size:
                raise ValueError(f"pub {position} has no set of parameter values")
        shapes = [pub.shape for pub in coerced]
        return self._runner.submit(
            [[pub] for pub in coerced], lambda samples: list(map(stack_entries, samples, shapes))
        )
