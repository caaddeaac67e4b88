"""A sampler of logical circuits."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from qiskit.primitives import BaseSamplerV2, PubResult
from qiskit.primitives.containers.sampler_pub import SamplerPub, SamplerPubLike
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_qrm.decoding import stack_entries
from qiskit_qrm.primitives._job import QRMJob
from qiskit_qrm.primitives._runner import Runner, Samples


class QRMSampler(BaseSamplerV2):  # type: ignore[misc]
    """A sampler that encodes logical circuits, runs them on another sampler, and decodes.

    With ``rotations=True``, a sweep is encoded and routed once, and goes out as one pub. Without
    it, each set of parameter values is bound and encoded by itself. A circuit that is encoded
    already is run as it is. The results are those of ``decode_result``.

    Args:
        sampler: Any V2 sampler.
        m: As in ``EncodeQRM``.
        backend: The backend to transpile for; by default the sampler's, if it shows one.
        mode: As in ``decode_counts``.
        min_confidence: As in ``decode_counts``.
        **options: The other options of ``generate_qrm_pass_manager``.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_aer.primitives import SamplerV2
        >>> from qiskit_qrm import QRMSampler
        >>> logical = QuantumCircuit(2)
        >>> _ = logical.x(0)
        >>> logical.measure_all()
        >>> (result,) = QRMSampler(SamplerV2(), m=4).run([logical], shots=10).result()
        >>> result.data.meas.get_counts(), result.metadata["discarded"]
        ({'01': 10}, 0)
    """

    def __init__(
        self,
        sampler: BaseSamplerV2,
        m: int | None = None,
        *,
        backend: BackendV2 | Target | None = None,
        mode: str | None = None,
        min_confidence: float = 0.0,
        **options: Any,
    ) -> None:
        self._runner = Runner(sampler, m, backend, mode, min_confidence, options)

    def run(self, pubs: Iterable[SamplerPubLike], *, shots: int | None = None) -> QRMJob:
        """Encode the pubs and submit them as one job. After an error, nothing is submitted.

        Raises:
            ValueError: If a circuit measures nothing, is encoded but not for this backend, or
                is too much for the local simulator behind the sampler.
            TranspilerError: If a circuit cannot be encoded for the backend.
        """
        coerced = [SamplerPub.coerce(pub, shots) for pub in pubs]
        for position, pub in enumerate(coerced):
            if not pub.size:
                raise ValueError(f"pub {position} has no set of parameter values")
        return self._runner.submit(coerced, shots, partial(_stack, [pub.shape for pub in coerced]))


def _stack(shapes: Sequence[tuple[int, ...]], samples: Samples) -> list[PubResult]:
    return [stack_entries(entries, shape) for entries, shape in zip(samples, shapes, strict=True)]
