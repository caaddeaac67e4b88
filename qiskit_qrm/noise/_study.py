"""Sweeps of the error rate, on this machine or on a Dask cluster."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_qrm.decoding import (
    Record,
    check_confidence,
    check_measured,
    decode_counts,
    has_record,
    record_of,
)
from qiskit_qrm.noise._bare import best_bare
from qiskit_qrm.noise._results import BARE, Study, journal, study_of
from qiskit_qrm.noise._sampled_circuit import Parities, SampledCircuit
from qiskit_qrm.noise._task import StudyTask
from qiskit_qrm.options import (
    DEFAULT_SEED,
    DEFAULT_TOLERANCE,
    PROTECTIONS,
    Mode,
    check_tolerance,
    explained_like,
)
from qiskit_qrm.support import Progress, check_circuit, check_integer
from qiskit_qrm.verification.faults import CircuitNoise, Noise, as_noise

DEFAULT_MAX_SHOTS = 10_000_000
DEFAULT_MAX_ERRORS = 200
_FIRST_BATCH = 4096
# Shots times operations in the largest batch, which then takes a few seconds.
_BATCH_WORK = 20_000_000_000


@explained_like(decode_counts)
def run_study(
    logical: QuantumCircuit,
    encoded: QuantumCircuit | Mapping[str, QuantumCircuit],
    ps: Iterable[float] = (),
    *,
    backend: BackendV2 | Target | None = None,
    idle: float = 0.0,
    repeat: bool | None = None,
    mode: Mode | None = None,
    min_confidence: float = 0.0,
    max_shots: int = DEFAULT_MAX_SHOTS,
    max_errors: int = DEFAULT_MAX_ERRORS,
    path: str | os.PathLike[str] | None = None,
    client: Any = None,
    seed: int | None = DEFAULT_SEED,
    tolerance: float = DEFAULT_TOLERANCE,
    progress: bool | None = None,
) -> Study:
    """Measure the logical error rate and the acceptance of a circuit, bare and encoded.

    A shot is wrong if the noiseless circuit could never give it.

    Args:
        logical: The logical circuit, without control flow. It is also the bare one.
        encoded: Its encoded circuit, or several by label.
        ps: The error rates, each the p of a ``CircuitNoise``.
        backend: In place of ``ps``, the backend whose calibration gives the noise. The encoded
            circuits must be compiled for it. The bare one is the best of three at level 3.
        idle: The noise of a qubit that waits for one time step, as a multiple of p.
        repeat: Whether each verified preparation is repeated, beside the data, until it passes.
            Otherwise a failed one rejects the shot. By default ``"correct"`` repeats, and
            so does a circuit that was encoded with ``repeat=True``.
        max_shots: The most shots for a point.
        max_errors: A point ends with the batch in which it reaches this many wrong shots.
        path: A CSV file in sinter's format. Each batch is added to it, and what it holds already
            counts, so a study that was killed resumes.
        client: A ``distributed.Client`` whose workers take the shots.
        seed: Studies whose files will be merged need different seeds.
        tolerance: How far, in radians, an angle may be from one that makes its gate Clifford.
        progress: Whether to draw a progress bar. By default, long runs in a terminal or a
            notebook do.

    Returns:
        The points of the bare circuit, and then those of each encoded one.

    Raises:
        ValueError: If a circuit has control flow, no shot of it could be wrong, an encoded
            circuit has other outcomes than the logical one or is not compiled for the backend,
            a simulation of rotations cannot fit, or the file is not a study's.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_qrm import EncodeQRM
        >>> from qiskit_qrm.noise import run_study
        >>> logical = QuantumCircuit(6)
        >>> logical.measure_all()
        >>> encoded = EncodeQRM(4, protection="detect")(logical)
        >>> bare, protected = run_study(logical, encoded, [1e-3], max_shots=50_000).points
        >>> protected.interval[1] < bare.interval[0] / 10
        True
    """
    check_circuit("logical, the first argument,", logical)
    check_tolerance(tolerance)
    limits = check_integer("max_shots", max_shots, 1), check_integer("max_errors", max_errors, 1)
    seed = DEFAULT_SEED if seed is None else check_integer("seed", seed, 0)
    check_confidence(min_confidence, mode)
    noises = _noises(ps, idle, backend)
    bare, parities = _bare_circuit(logical, tolerance)
    if backend is not None:
        bare = SampledCircuit(best_bare(logical, backend), tolerance)
    circuits = [(BARE, bare, False)]
    for label, physical in encoded.items() if isinstance(encoded, Mapping) else [("", encoded)]:
        check_measured(physical)
        record, sampled = record_of(physical), SampledCircuit(physical, tolerance)
        if not sampled.obeys(parities):
            raise ValueError(f"circuit '{physical.name}' is not an encoding of '{logical.name}'")
        codes = "+".join(f"QRM({m})" for m in sorted(set(record.blocks)))
        name = label or f"{codes} {record.protection}"
        circuits.append((name, sampled, _repeats(sampled, record, repeat, backend is not None)))
    first = min(_FIRST_BATCH, max_shots)
    tasks = [
        StudyTask(
            label,
            sampled,
            parities,
            noise,
            mode=mode,
            min_confidence=min_confidence,
            repeat=repeated,
            first_batch=first,
        )
        for label, sampled, repeated in circuits
        for noise in noises
    ]
    with journal(None if path is None else Path(path)) as (stored, add), Progress(progress) as bar:
        known = {stats.strong_id: stats for stats in stored}
        tallies = {
            each.strong_id: _Tally(each, known.get(each.strong_id), seed, *limits) for each in tasks
        }
        for stats in _collect(list(tallies.values()), client):
            add(stats)
            tallies[stats.strong_id].add(stats)
            percent = sum(tally.share for tally in tallies.values()) * 100 / len(tallies)
            bar.update("sampling", int(percent), 100)
    return study_of(tally.stats for tally in tallies.values())


def _noises(ps: Iterable[float], idle: float, backend: BackendV2 | Target | None) -> list[Noise]:
    if isinstance(ps, (BackendV2, Target)):
        raise TypeError("ps takes error rates; pass the backend as backend=...")
    if isinstance(ps, str) or not isinstance(ps, Iterable):
        raise TypeError(f"ps must be a list of error rates, as in [1e-3], not {ps!r}")
    noises: list[Noise] = list(dict.fromkeys(CircuitNoise(p, idle) for p in ps))
    if backend is None:
        if not noises:
            raise ValueError("ps holds no error rate, and there is no backend")
        return noises
    if not isinstance(backend, (BackendV2, Target)):
        raise TypeError(f"backend must be a BackendV2 or a Target, not {backend!r}")
    if noises or idle:
        raise ValueError("a backend brings its own noise, so it takes no error rate and no idle")
    return [as_noise(backend)]


def _bare_circuit(logical: QuantumCircuit, tolerance: float) -> tuple[SampledCircuit, Parities]:
    if has_record(logical):
        raise ValueError(f"circuit '{logical.name}' is already encoded; pass the logical one first")
    bare = SampledCircuit(logical, tolerance)
    parities = bare.fixed_parities()
    if not len(parities.rows):
        raise ValueError(
            f"no shot of circuit '{logical.name}' could be wrong, since it measures nothing or "
            "has every outcome; append a barrier, its inverse and measurements"
        )
    return bare, parities


def _repeats(sampled: SampledCircuit, record: Record, repeat: bool | None, on_device: bool) -> bool:
    possible = not (record.routing or on_device or sampled.rotates)
    if repeat is None:
        repeat = bool(record.repeat) or (possible and PROTECTIONS[record.protection].corrects)
    if repeat and not possible:
        raise ValueError(
            "a study cannot repeat preparations on a device, after routing or with rotations; "
            "use repeat=False"
        )
    return repeat


class _Tally:
    """The statistics of one point, and the batches that it still needs."""

    def __init__(
        self, task: StudyTask, stats: Any, seed: int, max_shots: int, max_errors: int
    ) -> None:
        self.stats = stats
        self._task, self._max_shots, self._max_errors = task, max_shots, max_errors
        self._ordered = stats.shots if stats else 0
        # A run that stored any batch changes this seed, so no later one repeats a stored batch.
        self._seed = int(task.strong_id, 16), seed, self._ordered

    @property
    def share(self) -> float:
        if not self.stats:
            return 0
        shares = self.stats.shots / self._max_shots, self.stats.errors / self._max_errors
        return float(min(1, max(shares)))

    def add(self, stats: Any) -> None:
        self.stats = self.stats + stats if self.stats else stats

    def batches(self) -> Iterator[tuple[StudyTask, int, tuple[int, ...]]]:
        while self.share < 1 and self._ordered < self._max_shots:
            done = self.stats.shots if self.stats else 0
            size = max(_FIRST_BATCH, min(done // 2, _BATCH_WORK // self._task.size))
            shots = min(size, self._max_shots - self._ordered)
            self._ordered += shots
            yield self._task, shots, (*self._seed, self._ordered)


def _collect(tallies: list[_Tally], client: Any) -> Iterator[Any]:
    """Yield each batch once. Dask reruns a batch that a worker took down with it."""
    batches = (batch for tally in tallies for batch in tally.batches())
    if client is None:
        yield from (StudyTask.sample(*batch) for batch in batches)
        return
    executor = client.get_executor(pure=False)
    running: set[Future[Any]] = set()
    try:
        while True:
            room = 2 * max(1, sum(client.nthreads().values()))
            while len(running) < room and (batch := next(batches, None)):
                running.add(executor.submit(StudyTask.sample, *batch))
            if not running:
                return
            finished, running = wait(running, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in finished)
    finally:
        for future in running:
            future.cancel()
