"""Decoding of counts."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import accumulate, pairwise
from math import inf
from numbers import Integral, Real
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.result import Counts

from qiskit_qrm.decoding._record import Record, readout_clbits, record_of
from qiskit_qrm.decoding._shots import decode_packed, pack_shots, resolve_mode
from qiskit_qrm.gf2 import Bits


class LogicalCounts(Counts):  # type: ignore[misc]
    """Qiskit ``Counts`` of the shots that were kept.

    Attributes:
        discarded: The number of shots that were dropped.
        corrected: The number of kept shots in which an error was mended.
    """

    def __init__(self, data: Mapping[str, int], discarded: int = 0, corrected: int = 0) -> None:
        super().__init__(dict(data))
        self.discarded = discarded
        self.corrected = corrected


def decode_counts(
    counts: Mapping[str, int], physical: QuantumCircuit, *, mode: str | None = None
) -> LogicalCounts:
    """Turn the counts of an encoded circuit into those of the logical circuit.

    Args:
        counts: The physical counts. Keys are bit strings, with or without spaces between the
            registers, hexadecimal strings or integers.
        physical: The circuit that was run, before or after transpiling for a backend.
        mode: ``"detect"`` drops every shot that shows an error. ``"correct"`` mends up to
            d/2 - 1 flips in each readout and drops the shots that need more. The default is
            ``"detect"`` if the circuit's protection is, and ``"correct"`` otherwise.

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
    record = record_of(physical)
    mode = resolve_mode(mode, record)
    if not isinstance(counts, Mapping):
        raise TypeError(f"counts must be a mapping for one circuit, not {type(counts).__name__}")
    for key, count in counts.items():
        if isinstance(count, bool) or not isinstance(count, (int, Real)) or not 0 <= count < inf:
            raise ValueError(f"the count of {key!r} must be a number from 0 up, not {count!r}")
    if not counts:
        return LogicalCounts({})
    if not record.readouts:
        raise ValueError(f"circuit '{physical.name}' measures nothing, so it has no counts")
    bits = _physical_bits(list(counts), physical)
    readouts = [pack_shots(bits, clbits) for clbits in readout_clbits(physical, record)]
    decoded = decode_packed(record, readouts, mode)
    kept: dict[str, int] = {}
    discarded = corrected = 0
    keys = _logical_keys(decoded.bits, record)
    for key, count, dropped, mended in zip(
        keys, counts.values(), decoded.discarded.tolist(), decoded.corrected.tolist(), strict=True
    ):
        if dropped:
            discarded += count
        else:
            kept[key] = kept.get(key, 0) + count
            corrected += count * mended
    return LogicalCounts(kept, discarded, corrected)


def _physical_bits(keys: list[Any], physical: QuantumCircuit) -> Bits:
    """Return a row for each key, with classical bit 0 first."""
    width = physical.num_clbits
    sizes = [register.size for register in reversed(physical.cregs)]
    texts = []
    for key in keys:
        text = str(key)
        if isinstance(key, (int, Integral)) or text.startswith("0x"):
            text = format(int(text, 0), f"0{width}b")
        parts = text.split(" ")
        text = "".join(parts)
        shape = [len(part) for part in parts]
        if shape not in (sizes, [width]) or text.strip("01"):
            raise ValueError(
                f"the key {key!r} is not an outcome of circuit '{physical.name}', whose keys have "
                f"{' + '.join(map(str, sizes))} binary digits; are these another circuit's counts?"
            )
        texts.append(text)
    digits = np.frombuffer("".join(texts).encode(), dtype=np.uint8).reshape(len(keys), width)
    return digits[:, ::-1] & np.uint8(1)


def _logical_keys(bits: Bits, record: Record) -> list[str]:
    """Format as ``Result.get_counts`` does, which cuts by register sizes from the left."""
    sizes = [len(clbits) for _, clbits in reversed(record.registers)] or [bits.shape[1]]
    digits = bits[:, ::-1] + ord("0")
    space = np.full((len(bits), 1), ord(" "), dtype=np.uint8)
    cuts = pairwise(accumulate(sizes, initial=0))
    columns = np.hstack([part for start, end in cuts for part in (space, digits[:, start:end])])
    return [row.tobytes().decode() for row in columns[:, 1:]]
