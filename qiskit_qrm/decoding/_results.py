"""Decoding of a sampler's results."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, PubResult, SamplerPubResult

from qiskit_qrm.decoding._counts import decode_counts
from qiskit_qrm.decoding._outcomes import as_circuit, check_order
from qiskit_qrm.decoding._record import METADATA_KEY, Record, check_measured, record_of
from qiskit_qrm.decoding._shots import decode_packed, pack_shots, resolve_mode
from qiskit_qrm.options import Mode, explained_like


@explained_like(decode_counts)
def decode_result(
    result: PrimitiveResult | PubResult,
    physical: QuantumCircuit | Sequence[QuantumCircuit],
    *,
    mode: Mode | None = None,
    min_confidence: float = 0.0,
) -> Any:
    """Turn a V2 sampler's result for encoded circuits into the logical one.

    It needs nothing but the result and the circuits, so both may come from storage.

    Args:
        result: A whole ``PrimitiveResult``, or the result of one pub.
        physical: The circuit of each pub, or the one circuit of them all. A circuit's
            ``metadata`` can stand for it.

    Returns:
        A result of the same kind. Each pub has a ``BitArray`` of the accepted shots under each
        of the logical circuit's register names, and ``"discarded"`` and ``"corrected"`` in its
        metadata. In the mode ``"likeliest"``, ``"confidence"`` there has that of each such shot.
        In a pub with a shape, every entry is cut to the fewest shots that any has, and the two
        figures are summed over the entries.

    Raises:
        ValueError: If a circuit is not encoded, or the result cannot have come from it.
    """
    check_order("decode_result(result, physical)", result)
    if isinstance(result, PubResult):
        return _decode_pub(result, as_circuit(physical), mode, min_confidence)
    if not isinstance(result, PrimitiveResult):
        raise TypeError(
            f"result must come from a V2 sampler, not be a {type(result).__name__}; counts and "
            "a backend's Result go to decode_counts"
        )
    single = isinstance(physical, (QuantumCircuit, Mapping, str)) or not isinstance(
        physical, Iterable
    )
    circuits = [as_circuit(physical)] * len(result) if single else list(map(as_circuit, physical))
    if len(circuits) != len(result):
        raise ValueError(
            f"the result has {len(result)} pubs, but there are {len(circuits)} circuits"
        )
    pubs = [
        _decode_pub(pub, circuit, mode, min_confidence)
        for pub, circuit in zip(result, circuits, strict=True)
    ]
    return PrimitiveResult(pubs, metadata=dict(result.metadata))


def _decode_pub(
    pub: PubResult, physical: QuantumCircuit, mode: Mode | None, min_confidence: float
) -> SamplerPubResult:
    record = record_of(physical)
    mode = resolve_mode(mode, record, min_confidence)
    check_measured(physical)
    _check_origin(pub, physical, record)
    entries = []
    for index in np.ndindex(pub.data.shape):
        arrays = [pub.data[readout.register].array[index] for readout in record.readouts]
        decoded = decode_packed(record, arrays, mode, min_confidence)
        accepted = ~decoded.discarded
        data = {
            name: BitArray(pack_shots(decoded.bits, clbits).compress(accepted, axis=0), len(clbits))
            for name, clbits in record.registers
        }
        figures: dict[str, Any] = {
            "shots": int(accepted.sum()),
            "discarded": int(decoded.discarded.sum()),
            "corrected": int(decoded.corrected.sum()),
        }
        if decoded.confidence is not None:
            figures["confidence"] = decoded.confidence[accepted]
        entries.append(SamplerPubResult(DataBin(**data), metadata={**pub.metadata, **figures}))
    return stack_entries(entries, pub.data.shape)


def _check_origin(pub: PubResult, physical: QuantumCircuit, record: Record) -> None:
    """Refuse a result that is not the measured bits of this circuit."""
    if "evs" in pub.data and not isinstance(pub.data["evs"], BitArray):
        raise TypeError("this is an estimator's result, which has no shots; use QRMEstimator")
    if not all(isinstance(array, BitArray) for array in pub.data.values()):
        raise ValueError(
            "the result holds no bits, as after kerneled readout; run the circuit with "
            "meas_type='classified'"
        )
    if {"discarded", "corrected"} <= pub.metadata.keys():
        raise ValueError("the result is decoded already, as those of QRMSampler are")
    expected = {register.name: register.size for register in physical.cregs}
    found = {name: array.num_bits for name, array in pub.data.items()}
    if found != expected:
        raise ValueError(
            f"the result has the registers {found}, but circuit '{physical.name}' has {expected}; "
            "is it another circuit's result?"
        )
    stored = (pub.metadata.get("circuit_metadata") or {}).get(METADATA_KEY)
    if stored is not None and Record.from_json(stored).decoding != record.decoding:
        raise ValueError(
            f"the result came from a circuit with another readout record than '{physical.name}' "
            "has; pass the circuit that was run, or the result's metadata['circuit_metadata']"
        )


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
    if "confidence" in metadata:
        rows = np.array([entry.metadata["confidence"][:shots] for entry in entries])
        metadata["confidence"] = rows.reshape(*shape, shots)
    return SamplerPubResult(DataBin(**data, shape=shape), metadata=metadata)
