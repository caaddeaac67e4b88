"""The job of a logical primitive."""

from __future__ import annotations

import inspect
import time
from collections.abc import Callable, Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit.primitives import BasePrimitiveJob, PrimitiveResult
from qiskit.providers import JobTimeoutError

_POLL_SECONDS = 0.02


class QRMJob(BasePrimitiveJob):  # type: ignore[misc]
    """The job that ``QRMSampler`` and ``QRMEstimator`` return; do not build one yourself.

    Attributes:
        physical_job: The job of the inner sampler, with the undecoded result.
        physical_circuits: What was submitted. Save these to decode the result later.
    """

    def __init__(
        self,
        physical_job: Any,
        physical_circuits: Sequence[QuantumCircuit],
        decode: Callable[[PrimitiveResult], PrimitiveResult],
    ) -> None:
        super().__init__(physical_job.job_id())
        self.physical_job, self.physical_circuits = physical_job, list(physical_circuits)
        self._decode = decode
        self._result: PrimitiveResult | None = None

    def result(self, timeout: float | None = None) -> PrimitiveResult:
        """Wait for the job, and return the logical result.

        Args:
            timeout: The most seconds to wait. The job goes on after them.

        Raises:
            JobTimeoutError: If the job has not ended in that time.
        """
        # Runtime's local job gives a twirled result only once.
        if self._result is None:
            self._result = self._decode(self._physical_result(timeout))
        return self._result

    def _physical_result(self, timeout: float | None) -> PrimitiveResult:
        if timeout is not None:
            if "timeout" in inspect.signature(self.physical_job.result).parameters:
                return self.physical_job.result(timeout=timeout)
            self._wait(timeout)
        return self.physical_job.result()

    def _wait(self, timeout: float) -> None:
        deadline = time.monotonic() + timeout
        # Qiskit's local job reports an error for as long as its thread has not started.
        time.sleep(_POLL_SECONDS)
        while not self.in_final_state():
            if time.monotonic() >= deadline:
                raise JobTimeoutError(f"job {self.job_id()} has not ended after {timeout} s")
            time.sleep(_POLL_SECONDS)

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
