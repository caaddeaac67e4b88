"""The most likely error for many shots: only those with a doubtful readout take the slow path."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.decoding._history import fault_sites, logical_effects
from qiskit_qrm.decoding._record import Record
from qiskit_qrm.decoding.likeliest import FaultModel, MostLikelyDecoder
from qiskit_qrm.gf2 import Floats, Ints, Words


def revise(record: Record, errors: Mapping[int, Words], wanted: Words) -> tuple[Words, Floats]:
    """Return the logical bits to turn, as a word array, and the confidence of each shot.

    Args:
        record: The circuit's record.
        errors: For each readout that was corrected, the word array of the bits that were flipped.
        wanted: The shots to look at, packed. The others get a confidence of 0.
    """
    stride = max(record.readout_sizes, default=1)
    decoder = _decoder(record, stride)
    confidence = gf2.unpack_words(wanted, 64 * len(wanted)).astype(float)
    turns = np.zeros((len(record.outputs), len(wanted)), dtype=np.uint64)
    shots, flips = _sparse(errors, wanted, stride)
    readouts = len(record.readouts)
    places, counts = np.unique(shots * readouts + flips // stride, return_counts=True)
    doubtful = np.unique(
        places[counts >= np.take(decoder.thresholds, places % readouts)] // readouts
    )
    bounds = np.searchsorted(shots, [doubtful, doubtful + 1]).tolist()
    for shot, start, end in zip(doubtful.tolist(), *bounds, strict=True):
        turned, confidence[shot] = decoder.revise(tuple(flips[start:end].tolist()))
        if turned:
            rows = gf2.unpack([turned], len(turns))[0].astype(bool)
            turns[rows, shot // 64] ^= np.uint64(1 << shot % 64)
    return turns, confidence


@lru_cache(maxsize=2)
def _decoder(record: Record, stride: int) -> MostLikelyDecoder:
    ms = [record.readout_m(readout) for readout in range(len(record.readouts))]
    return MostLikelyDecoder(
        FaultModel(fault_sites(record, stride), stride), ms, logical_effects(record)
    )


def _sparse(errors: Mapping[int, Words], wanted: Words, stride: int) -> tuple[Ints, Ints]:
    """Return the shot and the number of each flip, in order of the shots."""
    found = [np.zeros((2, 0), dtype=np.int64)]
    for readout, words in errors.items():
        octets = (words & wanted).view(np.uint8)
        bits, columns = np.nonzero(octets)
        which, places = np.nonzero(gf2.from_words(octets[bits, columns], 8))
        found.append(np.array([8 * columns[which] + places, readout * stride + bits[which]]))
    shots, flips = np.hstack(found)
    order = np.argsort(shots, kind="stable")
    return shots[order], flips[order]
