"""Sampling and decoding one circuit under one noise model."""

from __future__ import annotations

import hashlib
import json
import time
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.decoding import Decoded, decode_words, resolve_mode
from qiskit_qrm.noise._model import CircuitNoise, write_script
from qiskit_qrm.noise._outcomes import Subject, parity_words
from qiskit_qrm.noise._preparations import (
    Preparation,
    frame_simulator,
    frames,
    take_out_preparations,
)
from qiskit_qrm.noise._results import STUDY_VERSION
from qiskit_qrm.support import require
from qiskit_qrm.verification import Operation

_CHUNK_SHOTS = 1 << 16
_CHUNK_BITS = 1 << 30


class Experiment:
    """All that a worker needs. It holds no stim object, since those lose digits in a pickle.

    Attributes:
        size: The number of operations, as a measure of the work in a shot.
        metadata: The ``json_metadata`` of its results.
        strong_id: A hash of all that decides the outcome of a shot.
    """

    def __init__(
        self, label: str, subject: Subject, noise: CircuitNoise, mode: str | None, repeat: bool
    ) -> None:
        self._record = record = subject.record
        self._mode = resolve_mode(mode, record) if record else "none"
        operations = subject.operations
        preparations: dict[Operation, Preparation] = {}
        if record and repeat:
            operations, preparations = take_out_preparations(subject, record, noise)
        self._parts, deliveries, measurement_of = write_script(operations, noise)
        self._deliveries = [(each.qubits, preparations[each]) for each in deliveries]
        self._rows = [
            [measurement_of[clbit] for clbit in clbits if clbit in measurement_of]
            for clbits in (subject.readouts if record else subject.outputs)
        ]
        self._parities = subject.parities
        self._width = 1 + max(max(operation.qubits, default=0) for operation in operations)
        self.size = len(subject.operations)
        self.metadata = {
            "qiskit_qrm_study": STUDY_VERSION,
            "label": label,
            "p": noise.p,
            "idle": noise.idle,
            "mode": self._mode,
            "repeat": bool(preparations),
        }
        decoding = record and [record.to_json()[key] for key in ("readouts", "outputs", "history")]
        content = [self.metadata, self._parts, self._deliveries, self._rows, decoding]
        self.strong_id = hashlib.sha256(json.dumps(content).encode()).hexdigest()

    def sample(self, shots: int, seed: Sequence[int]) -> Any:
        """Return the ``sinter.TaskStats`` of so many shots."""
        start, rng = time.monotonic(), np.random.default_rng(seed)
        parts = [require("stim", "noise").Circuit(part) for part in self._parts]
        chunk = min(_CHUNK_SHOTS, max(256, _CHUNK_BITS // sum(map(len, self._rows))))
        totals: Counter[str] = Counter()
        for done in range(0, shots, chunk):
            totals += self._sample_chunk(parts, min(chunk, shots - done), rng)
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

    def _sample_chunk(self, parts: list[Any], shots: int, rng: np.random.Generator) -> Counter[str]:
        simulator = frame_simulator(shots, self._width, rng)
        simulator.do(parts[0])
        tries = 0
        for (qubits, preparation), part in zip(self._deliveries, parts[1:], strict=True):
            tries += preparation.deliver(simulator, qubits, shots, rng)
            simulator.do(part)
        # The decoder treats all codewords alike, so it can work on the flips alone.
        (flips,) = frames(simulator)
        if self._record:
            words = [flips[rows] if rows else None for rows in self._rows]
            decoded = decode_words(self._record, words, self._mode, flips.shape[1])
        else:
            bits = np.array([np.bitwise_xor.reduce(flips[rows]) for rows in self._rows])
            decoded = Decoded(bits, np.zeros_like(bits[0]), np.zeros_like(bits[0]))
        wrong = np.bitwise_or.reduce(parity_words(self._parities, decoded.bits))
        errors, discards = (
            int(np.count_nonzero(gf2.unpack_words(row, shots)))
            for row in (wrong & ~decoded.discarded, decoded.discarded)
        )
        preparations = shots * len(self._deliveries)
        return Counter(errors=errors, discards=discards, preparations=preparations, tries=tries)
