"""Decoding all readouts of many shots: checks, corrections and the Pauli frame."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import Step, propagate
from qiskit_qrm.decoding._history import events_of
from qiskit_qrm.decoding._most_likely import revise
from qiskit_qrm.decoding._record import Prepared, Record
from qiskit_qrm.decoding._retries import PREPARATION_ROLES
from qiskit_qrm.decoding._terms import read_light
from qiskit_qrm.decoding.reed_muller import find_errors, read
from qiskit_qrm.gf2 import Bits, Bools, Floats, Words
from qiskit_qrm.options import MODES, PROTECTIONS, Mode
from qiskit_qrm.support import check_choice

_CHUNK_BITS = 1 << 22
_BIT_MASKS = np.uint8(1) << np.arange(8, dtype=np.uint8)[:, None]
# A warning needs so many shots, and so large a share of them with a failed preparation.
_TELLING_SHOTS, _NEARLY_ALL = 10, 0.95


class DecodedWords(NamedTuple):
    """Packed shots: the logical bits, and whether each shot was rejected or corrected.

    In the mode ``"likeliest"`` there is a confidence too: a float for each shot, never packed.
    """

    bits: Words
    discarded: Words
    corrected: Words
    confidence: Floats | None


class DecodedShots(NamedTuple):
    """The same, with a row or an entry for each shot."""

    bits: Bits
    discarded: Bools
    corrected: Bools
    confidence: Floats | None


def resolve_mode(mode: Mode | None, record: Record, min_confidence: float = 0.0) -> Mode:
    """Check the decoder's options. Return the mode, which by default follows the protection."""
    protection = PROTECTIONS[record.protection]
    if mode is not None:
        check_choice("mode", mode, MODES)
    if mode == "likeliest" and protection.safe_encoders:
        raise ValueError(
            f"mode='likeliest' cannot decode protection='{protection.name}', whose one syndrome "
            "shows that a fault happened but not where; use mode='detect', or encode with "
            "protection='correct'"
        )
    check_confidence(min_confidence, mode)
    return mode or protection.default_mode


def check_confidence(min_confidence: object, mode: Mode | None) -> None:
    """Refuse a least confidence that is no probability, or that the mode cannot apply."""
    if isinstance(min_confidence, bool) or not isinstance(min_confidence, Real):
        raise TypeError(f"min_confidence must be a number, not {min_confidence!r}")
    if not 0 <= float(min_confidence) <= 1:
        raise ValueError(f"min_confidence must be from 0 to 1, not {min_confidence}")
    if min_confidence and mode != "likeliest":
        raise ValueError("min_confidence needs mode='likeliest', which gives shots a confidence")


def rejected(words: Words, role: str, m: int) -> Words:
    """Return the shots in which a readout is not what an error-free block gives."""
    logical, damaged = read(words, m)
    return np.asarray(damaged | np.bitwise_or.reduce(logical) if role == "zero" else damaged)


def decode_words(
    record: Record,
    readouts: Sequence[Words | None],
    mode: Mode,
    width: int,
    *,
    min_confidence: float = 0.0,
) -> DecodedWords:
    """Decode word arrays of a given width, one for each readout; None is a check known to pass.

    Each row of the result has the shots packed in the same way.
    """
    discarded, corrected, ties = np.zeros((3, width), dtype=np.uint64)
    words = {index: readout for index, readout in enumerate(readouts) if readout is not None}
    logical: dict[int, Words] = {}
    errors: dict[int, Words] = {}
    for index, word, flips, failed in (
        _corrections(record, words, width) if mode != "detect" else ()
    ):
        words[index], errors[index] = word, flips
        ties |= failed
        corrected |= np.bitwise_or.reduce(flips)
    for index in words.keys() - errors.keys():
        _, role, _, labels = record.readouts[index]
        if labels:
            light = read_light(words[index], record, index, correct=mode == "correct")
            logical[index] = light[0]
            discarded |= light[1]
            corrected |= light[2]
        else:
            discarded |= rejected(words[index], role, record.readout_m(index))
    for index in {output[0] for output in record.outputs if output} - logical.keys():
        logical[index] = read(words[index], record.readout_m(index))[0]
    bits = np.zeros((len(record.outputs), width), dtype=np.uint64)
    for row, output in zip(bits, record.outputs, strict=True):
        if output:
            row[:] = logical[output[0]][output[1]]
    confidence = None
    if mode == "likeliest":
        turns, confidence = revise(record, errors, ~discarded)
        bits ^= turns
        discarded |= gf2.pack_words(np.asarray(confidence < min_confidence, dtype=np.uint8))
    else:
        discarded |= ties
    return DecodedWords(bits, discarded, corrected & ~discarded, confidence)


def _corrections(
    record: Record, words: Mapping[int, Words], width: int
) -> Iterator[tuple[int, Words, Words, Words]]:
    """Yield each readout that can be corrected, with its codeword, its flips and its ties."""
    x, z = ([np.zeros((1 << m, width), dtype=np.uint64) for m in record.blocks] for _ in "xz")
    for event in events_of(record):
        if isinstance(event, Step):
            propagate(event, x, z)
        elif isinstance(event, Prepared):
            x[event.block][:] = z[event.block][:] = 0
        else:
            _, role, block, _ = record.readouts[event.readout]
            frame = z[block] if role == "z_errors" else x[block]
            flips, ties = find_errors(words[event.readout] ^ frame, record.blocks[block])
            frame ^= flips
            yield event.readout, words[event.readout] ^ frame, flips, ties


def decode_packed(
    record: Record,
    readouts: Sequence[Bits],
    mode: Mode,
    min_confidence: float,
    counts: Floats | None = None,
) -> DecodedShots:
    """Decode readouts laid out as in Qiskit's ``BitArray``: a row of big-endian bytes a shot.

    ``counts`` has the number of shots that each row stands for, if that is not one.
    """
    shots, sizes = len(readouts[0]), record.readout_sizes
    bits = np.empty((shots, len(record.outputs)), dtype=np.uint8)
    discarded, corrected = np.empty((2, shots), dtype=bool)
    confidence = np.empty(shots) if mode == "likeliest" else None
    step = max(4096, _CHUNK_BITS // sum(sizes))
    for start in range(0, shots, step):
        part, count = slice(start, start + step), min(step, shots - start)
        words = [_words(packed[part], size) for packed, size in zip(readouts, sizes, strict=True)]
        decoded = decode_words(
            record, words, mode, words[0].shape[1], min_confidence=min_confidence
        )
        bits[part], discarded[part], corrected[part] = (
            gf2.unpack_words(rows, count).T for rows in decoded[:3]
        )
        if confidence is not None and decoded.confidence is not None:
            confidence[part] = decoded.confidence[:count]
    counts = np.broadcast_to(1.0, shots) if counts is None else counts
    _warn_of_failed_preparations(record, readouts, discarded, counts)
    return DecodedShots(bits, discarded, corrected, confidence)


def _warn_of_failed_preparations(
    record: Record, readouts: Sequence[Bits], discarded: Bools, counts: Floats
) -> None:
    """Warn if they cost nearly all shots, given how many shots each row stands for."""
    shots = counts.sum()
    if shots < _TELLING_SHOTS or counts.sum(where=discarded) < _NEARLY_ALL * shots:
        return
    failed = np.zeros(len(counts), dtype=np.uint8)
    for packed, readout in zip(readouts, record.readouts, strict=True):
        if readout.role in PREPARATION_ROLES:
            m = record.blocks[readout.block]
            failed |= gf2.unpack_words(
                rejected(_words(packed, 1 << m), readout.role, m), len(failed)
            )
    if (lost := counts.sum(where=failed > 0)) >= _NEARLY_ALL * shots:
        cure = (
            "Give it more tries, as with repeat=30"
            if record.repeat
            else "Encode with repeat=True to try each again, on a backend with control flow"
        )
        warnings.warn(
            f"{lost:,.0f} of {shots:,.0f} shots were dropped because a preparation failed. {cure}",
            RuntimeWarning,
            stacklevel=4,
        )


def _words(packed: Bits, size: int) -> Words:
    """Masking is many times faster than ``unpackbits`` along the first axis."""
    planes = packed.T[::-1, None].copy() & _BIT_MASKS
    return gf2.pack_words(planes.reshape(-1, len(packed))[:size])


def pack_shots(bits: Bits, columns: Sequence[int]) -> Bits:
    """Pack some columns of rows of bits, lowest first, as Qiskit's ``BitArray`` holds them."""
    packed = np.empty((len(bits), -(-len(columns) // 8)), dtype=np.uint8)
    # In one piece, picking the columns would outgrow the cache.
    step = max(1, _CHUNK_BITS // max(1, bits.shape[1]))
    for start in range(0, len(bits), step):
        part = bits[start : start + step, list(columns)]
        packed[start : start + step, ::-1] = np.packbits(part, axis=1, bitorder="little")
    return packed
