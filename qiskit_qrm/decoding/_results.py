"""Decoding of a sampler's results."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, PubResult, SamplerPubResult

from qiskit_qrm.decoding._record import record_of
from qiskit_qrm.decoding._shots import decode_packed, pack_shots, resolve_mode


def decode_result(
    result: PrimitiveResult | PubResult,
    physical: QuantumCircuit | Sequence[QuantumCircuit],
    *,
    mode: str | None = None,
) -> Any:
    """Turn a V2 sampler's result for encoded circuits into the logical one.

    It needs nothing but the result and the circuits, so both may come from storage.

    Args:
        result: A whole ``PrimitiveResult``, or the result of one pub.
        physical: The circuit of each pub, or the one circuit of them all.
        mode: As in ``decode_counts``.

    Returns:
        A result of the same kind. Each pub has a ``BitArray`` of the kept shots under each of
        the logical circuit's register names, and ``"discarded"`` and ``"corrected"`` in its
        metadata. In a pub with a shape, every entry is cut to the fewest shots that any kept,
        and the two figures are summed over the entries.

    Raises:
        ValueError: If a circuit is not encoded, or the result cannot have come from it.
    """
    if isinstance(result, PubResult):
        return _decode_pub(result, physical, mode)
    if not isinstance(result, PrimitiveResult):
        raise TypeError(f"result must come from a V2 sampler, not be a {type(result).__name__}")
    circuits = [physical] * len(result) if isinstance(physical, QuantumCircuit) else list(physical)
    if len(circuits) != len(result):
        raise ValueError(
            f"the result has {len(result)} pubs, but there are {len(circuits)} circuits"
        )
    pubs = [_decode_pub(pub, circuit, mode) for pub, circuit in zip(result, circuits, strict=True)]
    return PrimitiveResult(pubs, metadata=dict(result.metadata))


def _decode_pub(pub: PubResult, physical: QuantumCircuit, mode: str | None) -> SamplerPubResult:
    record = record_of(physical)
    mode = resolve_mode(mode, record)
    if not record.readouts:
        raise ValueError(f"circuit '{physical.name}' measures nothing, so it has no samples")
    expected = {register.name: register.size for register in physical.cregs}
    found = {name: getattr(array, "num_bits", None) for name, array in pub.data.items()}
    if found != expected:
        raise ValueError(
            f"the result has the registers {found}, but circuit '{physical.name}' has {expected}; "
            "is it another circuit's result?"
        )
    entries = []
    for index in np.ndindex(pub.data.shape):
        arrays = [pub.data[readout.register].array[index] for readout in record.readouts]
        decoded = decode_packed(record, arrays, mode)
        kept = ~decoded.discarded
        data = {
            name: BitArray(pack_shots(decoded.bits, clbits).compress(kept, axis=0), len(clbits))
            for name, clbits in record.registers
        }
        figures = {
            "shots": int(kept.sum()),
            "discarded": int(decoded.discarded.sum()),
            "corrected": int(decoded.corrected.sum()),
        }
        entries.append(SamplerPubResult(DataBin(**data), metadata={**pub.metadata, **figures}))
    return stack_entries(entries, pub.data.shape)


def stack_entries(entries: Sequence[SamplerPubResult], shape: tuple[int, ...]) -> SamplerPubResult:
    """Join decoded results into one pub with a shape."""
    if not shape:
        return entries[0]
    shots = min(entry.metadata["shots"] for entry in entries)
    data = {}
    for name, first in entries[0].data.items():
        rows = np.array([entry.data[name].array[:shots] for entry in entries])
        data[name] = BitArray(rows.reshape(*shape, *rows.shape[1:]), first.num_bits)
    totals = {key: sum(e.metadata[key] for e in entries) for key in ("discarded", "corrected")}
    metadata = {**entries[0].metadata, "shots": shots, **totals}
    return SamplerPubResult(DataBin(**data, shape=shape), metadata=metadata)
