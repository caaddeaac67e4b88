"""Logical pubs through an inner sampler: encode, check, submit and decode."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2, DataBin, PrimitiveResult, PubResult, SamplerPubResult
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_qrm.decoding import (
    METADATA_KEY,
    MODES,
    check_confidence,
    decode_result,
    has_record,
    record_of,
    resolve_mode,
)
from qiskit_qrm.primitives._job import QRMJob
from qiskit_qrm.primitives._preflight import (
    backend_of,
    check_instruction_set,
    check_simulator,
    runnable,
)
from qiskit_qrm.support import check_choice
from qiskit_qrm.transpiler import generate_qrm_pass_manager

# For each logical pub, the decoded shots of each set of its parameter values.
Samples = list[list[SamplerPubResult]]
_USUAL_SHOTS = 4096


class Runner:
    """The part that ``QRMSampler`` and ``QRMEstimator`` share, with their arguments."""

    def __init__(
        self,
        sampler: BaseSamplerV2,
        m: int | None,
        backend: BackendV2 | Target | None,
        mode: str | None,
        min_confidence: float,
        options: dict[str, Any],
    ) -> None:
        if not isinstance(sampler, BaseSamplerV2):
            raise TypeError(f"sampler must be a BaseSamplerV2, not {type(sampler).__name__}")
        if mode is not None:
            check_choice("mode", mode, MODES)
        check_confidence(min_confidence, mode)
        self._sampler, self._mode = sampler, mode
        self._decode = partial(decode_result, mode=mode, min_confidence=min_confidence)
        self._backend = backend_of(sampler) if backend is None else backend
        self._manager = generate_qrm_pass_manager(self._backend, m, **options)
        self._symbolic = bool(options.get("rotations"))

    def submit(
        self,
        pubs: Sequence[SamplerPub],
        shots: int | None,
        finish: Callable[[Samples], list[PubResult]],
    ) -> QRMJob:
        """Send the pubs as one job, whose result is what ``finish`` makes of their samples."""
        sent = []
        for position, pub in enumerate(pubs):
            for physical, values in self._encode(pub):
                if not (record := record_of(physical)).readouts:
                    raise ValueError(f"the circuit of pub {position} measures nothing")
                resolve_mode(self._mode, record)
                sent.append((runnable(self._sampler, physical), values, pub.shots))
            expected = pub.shots or getattr(self._sampler, "default_shots", _USUAL_SHOTS)
            check_simulator(self._sampler, physical, pub.size, expected)
        circuits = [physical for physical, _, _ in sent]
        decode = partial(_decode_job, self._decode, circuits, [pub.size for pub in pubs], finish)
        return QRMJob(self._sampler.run(sent, shots=shots), circuits, decode)

    def _encode(self, pub: SamplerPub) -> Iterator[tuple[QuantumCircuit, Any]]:
        """Yield physical circuits and their values, which hold each of the pub's sets in turn."""
        if has_record(pub.circuit):
            physical = pub.circuit
            if self._backend is not None:
                check_instruction_set(physical, self._backend)
        elif self._symbolic:
            physical = self._manager.run(pub.circuit)
        else:
            # Without rotations, the angles decide which Clifford there is to compile.
            for bound in pub.parameter_values.bind_all(pub.circuit).flat:
                yield self._manager.run(bound), None
            return
        if physical.parameters:
            yield physical, pub.parameter_values.as_array(physical.parameters)
        else:
            yield from [(physical, None)] * pub.size


def _decode_job(
    decode: Callable[[SamplerPubResult, QuantumCircuit], SamplerPubResult],
    circuits: Sequence[QuantumCircuit],
    sizes: Sequence[int],
    finish: Callable[[Samples], list[PubResult]],
    result: PrimitiveResult,
) -> PrimitiveResult:
    entries = (
        decode(entry, physical)
        for pub, physical in zip(result, circuits, strict=True)
        for entry in _entries(pub)
    )
    samples = [list(islice(entries, size)) for size in sizes]
    return PrimitiveResult(finish(samples), metadata=dict(result.metadata))


def _entries(pub: SamplerPubResult) -> Iterator[SamplerPubResult]:
    """Split a pub by its sets of values, so that each keeps all the shots that it can."""
    metadata = dict(pub.metadata)
    if isinstance(own := metadata.get("circuit_metadata"), dict):
        metadata["circuit_metadata"] = {key: own[key] for key in own if key != METADATA_KEY}
    for index in np.ndindex(pub.data.shape):
        arrays = {name: array[index] if index else array for name, array in pub.data.items()}
        yield SamplerPubResult(DataBin(**arrays), metadata=metadata)
