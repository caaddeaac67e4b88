"""The terms of a readout: its logical bits and its checks, as parities of the measured bits.

Term A is logical if |A| = m/2, and a Z check above that. In a plain readout it is the coefficient
of v_A, and the terms below m/2 are random. In a light readout those are the X checks.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import cube
from qiskit_qrm.decoding._record import Record
from qiskit_qrm.gf2 import Bits, Ints, Words


def term_matrix(record: Record, readout: int) -> Bits:
    """Return the bits of a readout that each term adds up, indexed [term, bit]."""
    return _matrix(record.readout_m(readout), record.readouts[readout].labels)


def checked_terms(record: Record, readout: int) -> Ints:
    """Return the terms of a readout that are zero if nothing went wrong."""
    tables, entry = cube(record.readout_m(readout)), record.readouts[readout]
    checked = tables.weights != tables.r if entry.labels else tables.weights > tables.r
    return np.flatnonzero(checked | (tables.weights == tables.r) & (entry.role == "zero"))


def logical_support(m: int, labels: tuple[int, ...], index: int) -> list[int]:
    """Return the bits of a readout, with these labels if any, whose parity is one logical bit."""
    return [int(bit) for bit in np.flatnonzero(_matrix(m, labels)[cube(m).logical_masks[index]])]


def read_light(
    words: Words, record: Record, readout: int, *, correct: bool
) -> tuple[Words, Words, Words]:
    """Return the logical bits of a light readout, its damaged shots, and its corrected ones.

    Only a syndrome that one flipped bit explains, and no other does, is corrected.
    """
    matrix, checked = term_matrix(record, readout), checked_terms(record, readout)
    terms = np.array([np.bitwise_xor.reduce(words[row > 0]) for row in matrix])
    corrected = np.zeros_like(words[0])
    # QRM(2) has distance 2, so no syndrome there points to one error.
    if correct and record.readout_m(readout) > 2:
        syndromes, bits, counts = np.unique(
            matrix[checked].T, axis=0, return_index=True, return_counts=True
        )
        telling = (counts == 1) & syndromes.any(axis=1)
        for syndrome, bit in zip(syndromes[telling] > 0, bits[telling], strict=True):
            differs = np.where(syndrome[:, None], ~terms[checked], terms[checked])
            matches = ~np.bitwise_or.reduce(differs)
            terms[matrix[:, bit] > 0] ^= matches
            corrected |= matches
    logical = terms[cube(record.readout_m(readout)).logical_masks]
    return logical, np.bitwise_or.reduce(terms[checked]), corrected


@lru_cache(maxsize=64)
def _matrix(m: int, labels: tuple[int, ...]) -> Bits:
    if labels:
        return gf2.unpack(labels, 1 << m).T
    return cube(m).vectors(np.arange(1 << m)).T
