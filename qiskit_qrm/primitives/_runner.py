"""Logical pubs through an inner sampler: encode, check, submit and decode."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2, DataBin, PrimitiveResult, PubResult, SamplerPubResult
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_qrm.decoding import (
    METADATA_KEY,
    check_confidence,
    decode_result,
    has_record,
    record_of,
    resolve_mode,
)
from qiskit_qrm.device.limits import check_job, is_real_device
from qiskit_qrm.gf2 import Floats
from qiskit_qrm.options import MODES, EncodingOptions, Mode, RoutingOptions
from qiskit_qrm.primitives import _runtime as runtime
from qiskit_qrm.primitives._job import QRMJob
from qiskit_qrm.primitives._oversampling import oversampled, predict_acceptance
from qiskit_qrm.primitives._preflight import (
    backend_of,
    check_instruction_set,
    check_simulator,
    runnable,
)
from qiskit_qrm.support import Progress, check_choice, check_flag
from qiskit_qrm.transpiler import pass_manager_for

# For each logical pub, the decoded shots of each circuit and set of parameter values in turn.
Samples = list[list[SamplerPubResult]]
_USUAL_SHOTS = 4096


class _Sweep(NamedTuple):
    """An encoded circuit, and its values in the shape ``(..., parameters)``."""

    physical: QuantumCircuit
    values: Floats | None = None

    @property
    def sets(self) -> int:
        return 1 if self.values is None else self.values[..., 0].size

    def first(self) -> QuantumCircuit:
        """Return the circuit with its first set of values."""
        if self.values is None:
            return self.physical
        return self.physical.assign_parameters(self.values.reshape(self.sets, -1)[0])


class _EncodedPub(NamedTuple):
    """What one logical pub sends, and the most sets of values that one of its circuits had."""

    sweeps: list[_Sweep]
    shots: int | None
    longest_sweep: int


def check_sampler(sampler: object, backend: object, m: object) -> None:
    """Refuse the wrong kind of object, as when the first arguments have changed places."""
    if not isinstance(sampler, BaseSamplerV2):
        raise TypeError(
            f"the first argument must be a BaseSamplerV2, such as SamplerV2(backend), not "
            f"{type(sampler).__name__}"
        )
    if isinstance(m, (BackendV2, Target)):
        raise TypeError("the second argument is m; give a backend as backend=")
    if backend is not None and not isinstance(backend, (BackendV2, Target)):
        raise TypeError(f"backend must be a BackendV2 or a Target, not {type(backend).__name__}")


class Runner:
    """The part that ``QRMSampler`` and ``QRMEstimator`` share, with their arguments."""

    def __init__(
        self,
        sampler: BaseSamplerV2,
        backend: BackendV2 | Target | None,
        encoding: EncodingOptions,
        routing: RoutingOptions,
        mode: Mode | None,
        min_confidence: float,
        oversample: bool,
    ) -> None:
        if mode is not None:
            check_choice("mode", mode, MODES)
        check_confidence(min_confidence, mode)
        self._sampler, self._mode, self._progress = sampler, mode, encoding.progress
        self._decode = partial(decode_result, mode=mode, min_confidence=min_confidence)
        self._oversample = check_flag("oversample", oversample)
        self._symbolic = encoding.rotations and not encoding.fault_tolerant_rotations
        own = backend_of(sampler)
        self._backend = own if backend is None else backend
        # Where a job runs decides IBM's limits, whatever it was compiled for.
        self._device = own if is_real_device(own) else None
        if self._device and routing.measure_2 is None:
            routing = replace(routing, measure_2=True)
        self._manager = pass_manager_for(self._backend, encoding, routing)
        self._warned_of_decoupling = False

    def submit(
        self, pubs: Sequence[Sequence[SamplerPub]], finish: Callable[[Samples], list[PubResult]]
    ) -> QRMJob:
        """Send one job, whose result is what ``finish`` makes of its samples.

        Each logical pub comes as the sampler pubs that it needs, which have the same shots.
        """
        runtime.check_readout(self._sampler)
        with Progress(self._progress) as bar:
            wanted = [self._encode_all(parts, at) for at, parts in enumerate(bar.each(pubs))]
        encoded = self._oversampled(wanted) if self._oversample else wanted
        self._check_job(encoded)
        sent = [(*sweep, pub.shots) for pub in encoded for sweep in pub.sweeps]
        shots = {pub.shots for pub in encoded}
        try:
            job = self._sampler.run(sent, shots=encoded[0].shots if len(shots) == 1 else None)
        except Exception as error:
            if cause := runtime.explanation(error, self._sampler, shots):
                raise ValueError(cause) from error
            raise
        circuits = [physical for physical, _, _ in sent]
        sizes = [sum(sweep.sets for sweep in pub.sweeps) for pub in encoded]

        def decode(result: PrimitiveResult) -> PrimitiveResult:
            entries = (
                self._decode(entry, physical)
                for pub, physical in zip(result, circuits, strict=True)
                for entry in _entries(pub)
            )
            samples = [list(islice(entries, size)) for size in sizes]
            if self._oversample:
                _warn_of_shortfall(samples, wanted)
            return PrimitiveResult(finish(samples), metadata=dict(result.metadata))

        return QRMJob(job, circuits, decode)

    def _encode_all(self, parts: Sequence[SamplerPub], position: int) -> _EncodedPub:
        if not all(np.isfinite(pub.parameter_values.as_array()).all() for pub in parts):
            raise ValueError(f"pub {position} has a parameter value that is not finite")
        sweeps = [sweep for pub in parts for sweep in self._encode(pub)]
        for physical, _ in sweeps:
            resolve_mode(self._mode, record_of(physical))
            _check_measured(physical, position)
        shots = parts[0].shots or runtime.default_shots(self._sampler)
        return _EncodedPub(sweeps, shots, max(part.size for part in parts))

    def _encode(self, pub: SamplerPub) -> Iterator[_Sweep]:
        """Yield sweeps that hold each of the pub's sets of values in turn."""
        parameters = list(pub.circuit.parameters)
        values = pub.parameter_values.as_array(parameters)
        if has_record(pub.circuit) or self._symbolic:
            physical = self._compiled(pub.circuit)
            if columns := [parameters.index(parameter) for parameter in physical.parameters]:
                yield _Sweep(physical, values[..., columns])
            else:
                yield from [_Sweep(physical)] * pub.size
            return
        # The angles decide which Clifford or T gates there are to compile.
        rows = [tuple(row) for row in values.reshape(pub.size, len(parameters)).tolist()]
        compiled = {
            row: self._compiled(pub.circuit.assign_parameters(row)) for row in dict.fromkeys(rows)
        }
        yield from (_Sweep(compiled[row]) for row in rows)

    def _compiled(self, circuit: QuantumCircuit) -> QuantumCircuit:
        if not has_record(circuit):
            circuit = self._manager.run(circuit)
        elif self._backend is not None:
            check_instruction_set(circuit, self._backend)
        # Runtime's client sends what it is given, and IBM would refuse it only later.
        if self._device and self._device is not self._backend:
            check_instruction_set(circuit, self._device)
        return runnable(self._sampler, circuit)

    def _oversampled(self, pubs: list[_EncodedPub]) -> list[_EncodedPub]:
        """Give each pub enough shots, by the worst of its circuits."""
        shots = []
        for position, (sweeps, least, _) in enumerate(pubs):
            if least is None:
                raise ValueError("oversample=True needs shots, as this sampler shows no default")
            distinct = {id(sweep.physical): sweep for sweep in sweeps}.values()
            acceptance = min(self._acceptance(sweep.first()) for sweep in distinct)
            shots.append(needed := oversampled(least, acceptance, f"pub {position}"))
            if (taken := runtime.shots_taken(self._sampler, needed)) < needed:
                raise ValueError(
                    f"oversample=True needs {needed:,} shots, but the twirling options fix them at "
                    f"{taken:,}; set num_randomizations or shots_per_randomization to 'auto'"
                )
        if runtime.is_runtime(self._sampler) and len({pub.shots for pub in pubs}) == 1:
            shots = [max(shots)] * len(shots)
        return [pub._replace(shots=more) for pub, more in zip(pubs, shots, strict=True)]

    def _acceptance(self, physical: QuantumCircuit) -> float:
        post_selects = resolve_mode(self._mode, record_of(physical)) == "detect"
        return predict_acceptance(
            physical, self._sampler, self._backend, self._decode, post_selects=post_selects
        )

    def _check_job(self, pubs: list[_EncodedPub]) -> None:
        runs = []
        for sweeps, asked, longest_sweep in pubs:
            taken = runtime.shots_taken(self._sampler, asked or _USUAL_SHOTS)
            largest = max((sweep.physical for sweep in sweeps), key=QuantumCircuit.size)
            check_simulator(self._sampler, largest, longest_sweep, taken)
            runs += [(sweep.physical, sweep.sets, taken) for sweep in sweeps]
        if not self._device:
            return
        check_job(runs)
        static = not any(physical.has_control_flow_op() for physical, _, _ in runs)
        if static and not runtime.decouples(self._sampler) and not self._warned_of_decoupling:
            warnings.warn(
                f"the sampler for {self._device.name} has dynamical decoupling off, so expect a "
                "lower acceptance rate and more errors than its calibration predicts; set "
                "sampler.options.dynamical_decoupling.enable = True",
                stacklevel=4,
            )
            self._warned_of_decoupling = True


def _check_measured(physical: QuantumCircuit, position: int) -> None:
    record, circuit = record_of(physical), f"the circuit of pub {position}"
    if any(record.outputs):
        return
    if physical.num_clbits > sum(record.readout_sizes):
        raise ValueError(f"{circuit} was measured after encoding; measure the logical circuit")
    if not record.readouts:
        raise ValueError(f"{circuit} measures nothing")
    warnings.warn(f"{circuit} measures nothing, so only its checks are read", stacklevel=5)


def _warn_of_shortfall(samples: Samples, wanted: list[_EncodedPub]) -> None:
    for position, (entries, (_, least, _)) in enumerate(zip(samples, wanted, strict=True)):
        if (fewest := min(entry.metadata["shots"] for entry in entries)) < (least or 0):
            warnings.warn(
                f"pub {position} has {fewest:,} accepted shots, not the {least:,} that "
                "oversample=True aimed at: the acceptance rate was below its prediction. Run it "
                "again for more",
                RuntimeWarning,
                stacklevel=4,
            )


def _entries(pub: SamplerPubResult) -> Iterator[SamplerPubResult]:
    """Split a pub by its sets of values, so that each keeps all the shots that it can."""
    metadata = dict(pub.metadata)
    if isinstance(own := metadata.get("circuit_metadata"), dict):
        metadata["circuit_metadata"] = {key: own[key] for key in own if key != METADATA_KEY}
    for index in np.ndindex(pub.data.shape):
        arrays = {name: array[index] if index else array for name, array in pub.data.items()}
        yield SamplerPubResult(DataBin(**arrays), metadata=metadata)
