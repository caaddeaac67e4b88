"""The encoder that light protection uses when all qubits are connected."""

from __future__ import annotations

from functools import cache
from itertools import count, islice

import numpy as np

from qiskit_qrm.protection.light._couplings import Couplings
from qiskit_qrm.protection.light._encoder import Encoder
from qiskit_qrm.protection.light._encoder_search import CssState, search_encoders
from qiskit_qrm.protection.light._greedy_search import greedy_encoder

_BEAM_WIDTH = 300
# Just enough to prefer the shallower of two encoders with equally many gates.
_WAIT = 0.02
_GREEDY_TRIES = {6: 8, 8: 1}


@cache
def safe_encoder(m: int) -> Encoder:
    """Return the shortest encoder that a seeded search finds. It is safe from m = 4 on."""
    rng, n = np.random.default_rng(m), 1 << m
    if m <= 4:
        couplings = Couplings.of(np.where(np.eye(n), np.inf, 1), np.full(n, _WAIT))
        start = np.arange(n, dtype=np.int16)[None], np.zeros(1, dtype=np.float32)
        results = search_encoders(CssState(m), couplings, *start, _BEAM_WIDTH, rng)
        encoders = [encoder for cost, _, encoder in results if cost < results[0][0] + 1]
    else:
        tries = (greedy_encoder(m, rng) for _ in count())
        encoders = list(islice(filter(None, tries), _GREEDY_TRIES[m]))
    return min(encoders, key=lambda encoder: (len(encoder.pairs), encoder.weak_pairs()))
