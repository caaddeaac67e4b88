"""The readout decoder, working from detection events."""

from __future__ import annotations

from typing import Any

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.decoding import Record, checked_terms, coefficients, decode_words, term_matrix
from qiskit_qrm.gf2 import Bits, Words
from qiskit_qrm.noise._sampled_circuit import parity_words
from qiskit_qrm.options import Mode
from qiskit_qrm.support import require

sinter = require("sinter", "noise")


class ReadoutDecoder(sinter.Decoder, sinter.CompiledDecoder):  # type: ignore[misc,name-defined]
    """It needs no error model, so it is its own compiled form."""

    def __init__(self, record: Record, parities: Bits, mode: Mode, min_confidence: float) -> None:
        self._record, self._parities, self._mode = record, parities, mode
        self._min_confidence = min_confidence
        self._masks = [checked_terms(record, index) for index in range(len(record.readouts))]

    def compile_decoder_for_dem(self, *, dem: Any) -> ReadoutDecoder:
        """Check that the model is one of this decoder's circuit."""
        own = sum(map(len, self._masks)), len(self._parities)
        if (dem.num_detectors, dem.num_observables) != own:
            raise ValueError(
                f"this decoder is for a circuit with {own[0]} detectors and {own[1]} observables, "
                f"not {dem.num_detectors} and {dem.num_observables}"
            )
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        """Predict the observables. An extra last byte marks the shots to drop."""
        packed = bit_packed_detection_event_data
        events = gf2.pack_words(np.unpackbits(packed.T.copy(), axis=0, bitorder="little"))
        words, start = [], 0
        for index, masks in enumerate(self._masks):
            # This word has the same syndrome and no logical part, so it decodes to the flips.
            terms = np.zeros((1 << self._record.readout_m(index), events.shape[1]), dtype=np.uint64)
            terms[masks] = events[start : start + len(masks)]
            words.append(self._word(index, terms))
            start += len(masks)
        decoded = decode_words(
            self._record, words, self._mode, events.shape[1], min_confidence=self._min_confidence
        )
        flips = gf2.unpack_words(parity_words(self._parities, decoded.bits), len(packed))
        dropped = gf2.unpack_words(decoded.discarded, len(packed))
        return np.column_stack([np.packbits(flips.T, axis=1, bitorder="little"), dropped])

    def _word(self, readout: int, terms: Words) -> Words:
        """Return the bits of a readout that has these terms."""
        if not self._record.readouts[readout].labels:
            return coefficients(terms)
        labels = gf2.Basis()
        labels.extend(gf2.pack(term_matrix(self._record, readout).T))
        return parity_words(labels.coordinates(len(terms)).T, terms)
