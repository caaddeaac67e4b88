"""The readout decoder, working from detection events."""

from __future__ import annotations

from typing import Any

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.decoding import Record, coefficients, decode_words
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.noise._outcomes import parity_words, syndrome_masks
from qiskit_qrm.support import require

sinter = require("sinter", "noise")


class Decoder(sinter.Decoder, sinter.CompiledDecoder):  # type: ignore[misc,name-defined]
    """It needs no error model, so it is its own compiled form."""

    def __init__(self, record: Record, parities: Bits, mode: str) -> None:
        self._record, self._parities, self._mode = record, parities, mode
        self._masks = [
            syndrome_masks(readout.role, record.blocks[readout.block])
            for readout in record.readouts
        ]

    def compile_decoder_for_dem(self, *, dem: Any) -> Decoder:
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
        for masks, size in zip(self._masks, self._record.readout_sizes, strict=True):
            # This word has the same syndrome and no logical part, so it decodes to the flips.
            terms = np.zeros((size, events.shape[1]), dtype=np.uint64)
            terms[masks] = events[start : start + len(masks)]
            words.append(coefficients(terms))
            start += len(masks)
        decoded = decode_words(self._record, words, self._mode, events.shape[1])
        flips = gf2.unpack_words(parity_words(self._parities, decoded.bits), len(packed))
        dropped = gf2.unpack_words(decoded.discarded, len(packed))
        return np.column_stack([np.packbits(flips.T, axis=1, bitorder="little"), dropped])
