"""Decoding of counts."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.result import Counts

from qiskit_qrm.decoding._outcomes import as_circuit, as_counts, check_order, physical_bits
from qiskit_qrm.decoding._record import Record, check_measured, readout_clbits, record_of
from qiskit_qrm.decoding._shots import decode_packed, pack_shots, resolve_mode
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.options import Mode


class LogicalCounts(Counts):  # type: ignore[misc]
    """Qiskit ``Counts`` of the shots that were accepted.

    Attributes:
        discarded: The number of shots that were rejected.
        corrected: The number of accepted shots in which an error was corrected.
        confidence: In the mode ``"likeliest"``, the confidence of each physical outcome.
    """

    def __init__(
        self,
        data: Mapping[str, int],
        discarded: int = 0,
        corrected: int = 0,
        *,
        confidence: Mapping[Any, float] | None = None,
    ) -> None:
        super().__init__(dict(data))
        self.discarded = discarded
        self.corrected = corrected
        self.confidence = dict(confidence or {})


def decode_counts(
    counts: Any,
    physical: QuantumCircuit | Mapping[str, Any] | Record,
    *,
    mode: Mode | None = None,
    min_confidence: float = 0.0,
) -> LogicalCounts:
    """Turn the counts of an encoded circuit into those of the logical circuit.

    Args:
        counts: The physical counts, a list with each shot's outcome, a ``BitArray`` of all bits,
            or a backend's ``Result``. An outcome is a bit string, with or without spaces between
            the registers, or an integer, which may be text: decimal, ``0x`` or ``0b``.
        physical: The circuit that was run, before or after transpiling for a backend, or just
            its ``metadata``.
        mode: ``"detect"`` rejects every shot that shows an error. ``"correct"`` corrects up to
            d/2 - 1 flips in each readout and rejects the shots that need more. ``"likeliest"``
            takes the most likely error, and rejects no shot for a tie. The default is ``"detect"``
            if the circuit's protection is that or ``"light"``, and ``"correct"`` otherwise.
        min_confidence: In the mode ``"likeliest"``, reject the shots whose estimated probability
            of being right is below this.

    Returns:
        Counts with the keys that the logical circuit would give.

    Raises:
        ValueError: If the circuit is not encoded, or the counts cannot have come from it.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_qrm import EncodeQRM, decode_counts
        >>> logical = QuantumCircuit(2)
        >>> logical.measure_all()
        >>> counts = decode_counts({"1010": 7, "0001": 1}, EncodeQRM(2)(logical))
        >>> counts, counts.discarded
        ({'01': 7}, 1)
    """
    check_order("decode_counts(counts, physical)", counts)
    physical = as_circuit(physical)
    record = record_of(physical)
    mode = resolve_mode(mode, record, min_confidence)
    counts = as_counts(counts, physical)
    if not counts:
        return LogicalCounts({})
    check_measured(physical)
    bits = physical_bits(list(counts), physical)
    readouts = [pack_shots(bits, clbits) for clbits in readout_clbits(physical, record)]
    weights = np.array(list(counts.values()), dtype=float)
    decoded = decode_packed(record, readouts, mode, min_confidence, weights)
    accepted: dict[str, int] = {}
    discarded = corrected = 0
    keys = _logical_keys(decoded.bits, record)
    for key, count, rejected, changed in zip(
        keys, counts.values(), decoded.discarded.tolist(), decoded.corrected.tolist(), strict=True
    ):
        if rejected:
            discarded += count
        else:
            accepted[key] = accepted.get(key, 0) + count
            corrected += count * changed
    confidence = None
    if decoded.confidence is not None:
        confidence = dict(zip(counts, decoded.confidence.tolist(), strict=True))
    return LogicalCounts(accepted, discarded, corrected, confidence=confidence)


def _logical_keys(bits: Bits, record: Record) -> list[str]:
    """Format as ``Result.get_counts`` does, which cuts by register sizes from the left."""
    sizes = [len(clbits) for _, clbits in reversed(record.registers)] or [bits.shape[1]]
    digits = bits[:, ::-1] + ord("0")
    space = np.full((len(bits), 1), ord(" "), dtype=np.uint8)
    cuts = pairwise(accumulate(sizes, initial=0))
    columns = np.hstack([part for start, end in cuts for part in (space, digits[:, start:end])])
    return [row.tobytes().decode() for row in columns[:, 1:]]
