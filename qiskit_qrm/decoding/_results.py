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
        raise ValueError(f"the result has {len(result)} pubs, but there are {len(circuits)} circuits")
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
    arrays = [pub.data[readout.register].array for readout in record.readouts]
    shape, shots = arrays[0].shape[:-2], arrays[0].shape[-2]
    decoded = decode_packed(record, [array.reshape(-1, array.shape[-1]) for array in arrays], mode)
    keep = ~decoded.discarded.reshape(-1, shots)
    kept = int(keep.sum(axis=1).min())
    if len(keep) > 1:
        keep &= np.cumsum(keep, axis=1) <= kept
    bits = decoded.bits[keep.ravel()]
    data = {}
    for name, clbits in record.registers:
        packed = pack_shots(bits[:, list(clbits)])
        data[name] = BitArray(packed.reshape(*shape, kept, packed.shape[-1]), len(clbits))
    metadata = {
        **pub.metadata,
        "shots": kept,
        "discarded": int(decoded.discarded.sum()),
        "corrected": int(decoded.corrected.sum()),
    }
    return SamplerPubResult(DataBin(**data, shape=shape), metadata=metadata)
