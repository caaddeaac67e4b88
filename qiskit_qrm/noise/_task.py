"""Sampling and decoding one circuit under one noise model."""

from __future__ import annotations

import hashlib
import json
import time
from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.circuits import Operation
from qiskit_qrm.decoding import decode_words, resolve_mode
from qiskit_qrm.gf2 import Words
from qiskit_qrm.noise._preparations import (
    RepeatedPreparation,
    frame_simulator,
    frames,
    take_out_preparations,
)
from qiskit_qrm.noise._results import describe
from qiskit_qrm.noise._sampled_circuit import Parities, SampledCircuit, parity_words
from qiskit_qrm.noise._simulation import Simulation
from qiskit_qrm.noise._stim_text import last_measurements, stim_text
from qiskit_qrm.options import Mode
from qiskit_qrm.support import require
from qiskit_qrm.verification.faults import DELIVERY, CircuitNoise, Noise, scheduled_at_rate

_CHUNK_SHOTS = 1 << 16
_CHUNK_BITS = 1 << 30
# An operation on one amplitude, against one on a Pauli frame.
_DENSE_COST = 4


class StudyTask:
    """All that a worker needs. It holds no stim object, since those lose digits in a pickle.

    Attributes:
        size: The work in a shot, in operations on a Pauli frame.
        metadata: The ``json_metadata`` of its results.
        strong_id: A hash of all that decides the outcome of a shot.
    """

    def __init__(
        self,
        label: str,
        sampled: SampledCircuit,
        parities: Parities,
        noise: Noise,
        *,
        mode: Mode | None,
        min_confidence: float,
        repeat: bool,
        first_batch: int,
    ) -> None:
        self._record = record = sampled.record
        self._mode = resolve_mode(mode, record) if record else None
        self._min_confidence = min_confidence if record else 0.0
        preparations: dict[Operation, RepeatedPreparation] = {}
        if record and repeat and isinstance(noise, CircuitNoise):
            operations, preparations = take_out_preparations(sampled, record, noise)
            steps = list(scheduled_at_rate(operations, noise))
        else:
            operations, steps = sampled.operations, sampled.steps(noise)
        cuts = {
            at: s for at, s in enumerate(steps) if isinstance(s, Operation) and s.name == DELIVERY
        }
        self._parts = [stim_text(steps[a + 1 : b]) for a, b in pairwise([-1, *cuts, len(steps)])]
        self._deliveries = [(each.qubits, preparations[each]) for each in cuts.values()]
        # Only rotations need more than the text, for the simulators that do not read it.
        self._steps, measurement_of = steps if sampled.rotates else [], last_measurements(steps)
        self._rows = [
            [measurement_of[clbit] for clbit in clbits if clbit in measurement_of]
            for clbits in (sampled.readouts if record else sampled.outputs)
        ]
        self._parities, self._rotates = parities, sampled.rotates
        self._width = 1 + max(max(operation.qubits, default=0) for operation in operations)
        self.size = len(sampled.operations)
        if sampled.rotates:
            self.size *= _DENSE_COST << Simulation(self._steps, first_batch).check().qubits
        self.metadata = describe(
            label, noise, self._mode or "none", self._min_confidence, bool(preparations)
        )
        decoding = record and [record.to_json()[key] for key in ("readouts", "outputs", "history")]
        content = [self.metadata, self._parts, self._deliveries, self._rows, decoding]
        self.strong_id = hashlib.sha256(json.dumps(content).encode()).hexdigest()

    def sample(self, shots: int, seed: Sequence[int]) -> Any:
        """Return the ``sinter.TaskStats`` of so many shots."""
        start, rng = time.monotonic(), np.random.default_rng(seed)
        if self._rotates:
            flips_of = partial(self._results, Simulation(self._steps, shots))
        else:
            stim = require("stim", "noise")
            flips_of = partial(self._flips, [stim.Circuit(part) for part in self._parts])
        chunk = min(_CHUNK_SHOTS, max(256, _CHUNK_BITS // sum(map(len, self._rows))))
        totals: Counter[str] = Counter()
        for done in range(0, shots, chunk):
            size = min(chunk, shots - done)
            flips, tries = flips_of(size, rng)
            totals += self._count_failures(flips, size)
            totals += Counter(preparations=size * len(self._deliveries), tries=tries)
        return require("sinter", "noise").TaskStats(
            strong_id=self.strong_id,
            decoder="qiskit-qrm",
            json_metadata=self.metadata,
            shots=shots,
            errors=totals.pop("errors", 0),
            discards=totals.pop("discards", 0),
            seconds=time.monotonic() - start,
            custom_counts=totals,
        )

    def _flips(self, parts: list[Any], shots: int, rng: np.random.Generator) -> tuple[Words, int]:
        """The decoder treats all codewords alike, so it can work on the flips alone."""
        simulator = frame_simulator(shots, self._width, rng)
        simulator.do(parts[0])
        tries = 0
        for (qubits, preparation), part in zip(self._deliveries, parts[1:], strict=True):
            tries += preparation.deliver(simulator, qubits, shots, rng)
            simulator.do(part)
        return frames(simulator)[0], tries

    def _results(
        self, simulation: Simulation, shots: int, rng: np.random.Generator
    ) -> tuple[Words, int]:
        """A rotation takes a Pauli frame to no other, so these are the results themselves."""
        results = simulation.sample(shots, int(rng.integers(1 << 62)))
        return gf2.pack_words(np.ascontiguousarray(results.T)), 0

    def _count_failures(self, flips: Words, shots: int) -> Counter[str]:
        if self._record and self._mode:
            words = [flips[rows] if rows else None for rows in self._rows]
            bits, rejected, *_ = decode_words(
                self._record, words, self._mode, flips.shape[1], min_confidence=self._min_confidence
            )
        else:
            bits = np.array([np.bitwise_xor.reduce(flips[rows]) for rows in self._rows])
            rejected = np.zeros_like(bits[0])
        changed = parity_words(self._parities.rows, bits)
        if self._rotates:
            changed[self._parities.values > 0] ^= ~np.uint64(0)
        wrong = np.bitwise_or.reduce(changed)
        errors, discards = (
            int(np.count_nonzero(gf2.unpack_words(row, shots)))
            for row in (wrong & ~rejected, rejected)
        )
        return Counter(errors=errors, discards=discards)
