"""A sampler of logical circuits, and its job."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import islice
from math import prod
from typing import Any

from qiskit import QuantumCircuit
from qiskit.primitives import BasePrimitiveJob, BaseSamplerV2, PrimitiveResult
from qiskit.primitives.containers.sampler_pub import SamplerPub, SamplerPubLike
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_qrm.decoding import (
    METADATA_KEY,
    MODES,
    decode_result,
    has_record,
    record_of,
    stack_entries,
)
from qiskit_qrm.support import check_choice
from qiskit_qrm.transpiler import generate_qrm_pass_manager


class QRMSampler(BaseSamplerV2):  # type: ignore[misc]
    """A sampler that encodes logical circuits, runs them on another sampler, and decodes.

    Each set of parameter values is bound and encoded by itself. A circuit that is encoded
    already is run as it is. The results are those of ``decode_result``.

    Args:
        sampler: Any V2 sampler.
        m: As in ``EncodeQRM``.
        backend: The backend to transpile for; by default the sampler's, if it shows one.
        mode: As in ``decode_counts``.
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
        **options: Any,
    ) -> None:
        if not isinstance(sampler, BaseSamplerV2):
            raise TypeError(f"sampler must be a BaseSamplerV2, not {type(sampler).__name__}")
        if mode is not None:
            check_choice("mode", mode, MODES)
        if backend is None:
            # It is a method on the Runtime sampler, and a property on Qiskit's.
            shown = getattr(sampler, "backend", None)
            backend = shown() if callable(shown) else shown
        self._sampler, self._mode = sampler, mode
        self._manager = generate_qrm_pass_manager(backend, m, **options)

    def run(self, pubs: Iterable[SamplerPubLike], *, shots: int | None = None) -> QRMJob:
        """Encode the pubs and submit them as one job.

        Raises:
            ValueError: If a circuit measures nothing; nothing is submitted then.
            TranspilerError: If a circuit cannot be encoded for the backend.
        """
        coerced = [SamplerPub.coerce(pub, shots) for pub in pubs]
        physical_pubs = []
        for position, pub in enumerate(coerced):
            if not pub.size:
                raise ValueError(f"pub {position} has no set of parameter values")
            for circuit in pub.parameter_values.bind_all(pub.circuit).flat:
                physical = circuit if has_record(circuit) else self._manager.run(circuit)
                if not record_of(physical).readouts:
                    raise ValueError(f"the circuit of pub {position} measures nothing")
                physical_pubs.append((physical, None, pub.shots))
        job = self._sampler.run(physical_pubs, shots=shots)
        circuits = [physical for physical, _, _ in physical_pubs]
        return QRMJob(job, circuits, [pub.shape for pub in coerced], self._mode)


class QRMJob(BasePrimitiveJob):  # type: ignore[misc]
    """The job that ``QRMSampler.run`` returns; do not build one yourself.

    Attributes:
        physical_job: The job of the inner sampler, with the undecoded result.
        physical_circuits: What was submitted. Save these to decode the result later.
    """

    def __init__(
        self,
        physical_job: Any,
        physical_circuits: Sequence[QuantumCircuit],
        shapes: Sequence[tuple[int, ...]],
        mode: str | None,
    ) -> None:
        super().__init__(physical_job.job_id())
        self.physical_job, self.physical_circuits = physical_job, list(physical_circuits)
        self._shapes, self._mode = shapes, mode

    def result(self) -> PrimitiveResult:
        """Wait for the job, and return the logical result."""
        decoded = decode_result(self.physical_job.result(), self.physical_circuits, mode=self._mode)
        entries = iter(decoded)
        pubs = [stack_entries(list(islice(entries, prod(shape))), shape) for shape in self._shapes]
        for pub in pubs:
            if isinstance(own := pub.metadata.get("circuit_metadata"), dict):
                pub.metadata["circuit_metadata"] = {k: own[k] for k in own if k != METADATA_KEY}
        return PrimitiveResult(pubs, metadata=decoded.metadata)

    def status(self) -> Any:
        """Return the status of the inner job."""
        return self.physical_job.status()

    def done(self) -> bool:
        """Return whether the job has run."""
        return bool(self.physical_job.done())

    def running(self) -> bool:
        """Return whether the job is running."""
        return bool(self.physical_job.running())

    def cancelled(self) -> bool:
        """Return whether the job was cancelled."""
        return bool(self.physical_job.cancelled())

    def in_final_state(self) -> bool:
        """Return whether the job has ended, in any way."""
        return bool(self.physical_job.in_final_state())

    def cancel(self) -> Any:
        """Try to cancel the job."""
        return self.physical_job.cancel()
