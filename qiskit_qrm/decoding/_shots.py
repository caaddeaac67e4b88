"""Decoding all readouts of many shots: checks, corrections and the Pauli frame."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import Step, propagate
from qiskit_qrm.decoding._record import Prepared, Record
from qiskit_qrm.decoding._reed_muller import find_errors, read
from qiskit_qrm.decoding._terms import read_light
from qiskit_qrm.gf2 import Bits, Ints
from qiskit_qrm.support import check_choice

MODES = ("correct", "detect")
_CHUNK_BITS = 1 << 22


class Decoded(NamedTuple):
    """The logical bits, and whether each shot was dropped or mended."""

    bits: Ints
    discarded: Ints
    corrected: Ints


def resolve_mode(mode: str | None, record: Record) -> str:
    """Return the mode, which by default follows the circuit's protection."""
    if mode is None:
        return "detect" if record.protection in ("light", "detect") else "correct"
    check_choice("mode", mode, MODES)
    return mode


def rejected(words: Ints, role: str, m: int) -> Ints:
    """Return the shots in which a readout is not what an error-free block gives."""
    logical, damaged = read(words, m)
    return np.asarray(damaged | np.bitwise_or.reduce(logical) if role == "zero" else damaged)


def decode_words(record: Record, readouts: Sequence[Ints | None], mode: str, width: int) -> Decoded:
    """Decode word arrays of a given width, one for each readout; None is a check known to pass.

    Each row of the result has the shots packed in the same way.
    """
    discarded, corrected = np.zeros((2, width), dtype=np.uint64)
    words = {index: readout for index, readout in enumerate(readouts) if readout is not None}
    mended: dict[int, Ints] = {}

    def mend(index: int, frame: Ints | int) -> Ints:
        word = words[index] ^ frame
        errors, failed = find_errors(word, record.readout_m(index))
        discarded[:] |= failed
        corrected[:] |= np.bitwise_or.reduce(errors)
        mended[index] = word ^ errors
        return errors

    if mode == "correct" and record.history:
        x, z = ([np.zeros((1 << m, width), dtype=np.uint64) for m in record.blocks] for _ in "xz")
        for event in record.history:
            if isinstance(event, Step):
                propagate(event, x, z)
            elif isinstance(event, Prepared):
                x[event.block][:] = z[event.block][:] = 0
            else:
                _, role, block, _ = record.readouts[event.readout]
                frame = z[block] if role == "z_errors" else x[block]
                frame ^= mend(event.readout, frame)
    logical: dict[int, Ints] = {}
    for index in words.keys() - mended.keys():
        _, role, _, labels = record.readouts[index]
        if labels:
            light = read_light(words[index], record, index, mend=mode == "correct")
            logical[index] = light[0]
            discarded |= light[1]
            corrected |= light[2]
        elif mode == "correct" and role == "data":
            mend(index, 0)
        else:
            discarded |= rejected(words[index], role, record.readout_m(index))
    for index in {output[0] for output in record.outputs if output} - logical.keys():
        logical[index] = read(mended.get(index, words[index]), record.readout_m(index))[0]
    bits = np.zeros((len(record.outputs), width), dtype=np.uint64)
    for row, output in zip(bits, record.outputs, strict=True):
        if output:
            row[:] = logical[output[0]][output[1]]
    return Decoded(bits, discarded, corrected & ~discarded)


def decode_packed(record: Record, readouts: Sequence[Bits], mode: str) -> Decoded:
    """Decode readouts laid out as in Qiskit's ``BitArray``: a row of big-endian bytes a shot.

    The result has a row of logical bits for each shot, and a Boolean for each shot.
    """
    shots, sizes = len(readouts[0]), record.readout_sizes
    bits = np.empty((shots, len(record.outputs)), dtype=np.uint8)
    discarded, corrected = np.empty((2, shots), dtype=bool)
    step = max(4096, _CHUNK_BITS // sum(sizes))
    for start in range(0, shots, step):
        part, count = slice(start, start + step), min(step, shots - start)
        words = [
            gf2.pack_words(np.unpackbits(packed[part].T.copy(), axis=0)[::-1][:size])
            for packed, size in zip(readouts, sizes, strict=True)
        ]
        decoded = decode_words(record, words, mode, words[0].shape[1])
        bits[part], discarded[part], corrected[part] = (
            gf2.unpack_words(rows, count).T for rows in decoded
        )
    return Decoded(bits, discarded, corrected)


def pack_shots(bits: Bits, columns: Sequence[int]) -> Bits:
    """Pack some columns of rows of bits, lowest first, as Qiskit's ``BitArray`` holds them."""
    packed = np.empty((len(bits), -(-len(columns) // 8)), dtype=np.uint8)
    # In one piece, picking the columns would outgrow the cache.
    step = max(1, _CHUNK_BITS // max(1, bits.shape[1]))
    for start in range(0, len(bits), step):
        part = bits[start : start + step, list(columns)]
        packed[start : start + step, ::-1] = np.packbits(part, axis=1, bitorder="little")
    return packed
