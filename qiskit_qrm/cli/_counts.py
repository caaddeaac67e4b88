"""Counts, as the command reads and prints them."""

from __future__ import annotations

import json
from argparse import Namespace
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit
from qiskit.primitives import SamplerPubResult

from qiskit_qrm.decoding import METADATA_KEY, SCRATCH_KEY, decode_counts, record_of
from qiskit_qrm.support import decode_text, read_bytes


def read_counts(path: Path, max_bytes: int) -> Any:
    """Return the physical counts in a JSON file."""
    text = decode_text(read_bytes(path, max_bytes))
    try:
        counts = json.loads(text, object_pairs_hook=_without_repeats)
    except ValueError as error:
        raise ValueError(f"{path} is not JSON with counts: {error}") from error
    wrapped = isinstance(counts, dict) and isinstance(counts.get("counts"), (dict, list))
    return counts["counts"] if wrapped else counts


def counts_of(result: SamplerPubResult, physical: QuantumCircuit) -> Any:
    """Return the physical counts in a sampler's result."""
    return result.join_data([register.name for register in physical.cregs]).get_counts()


def decoding(options: Namespace) -> dict[str, Any]:
    """Return the arguments that the flags of decoding stand for."""
    return {"mode": options.mode, "min_confidence": options.min_confidence}


def print_counts(counts: Any, physical: QuantumCircuit, options: Namespace) -> None:
    """Decode physical counts, and print the logical ones."""
    logical = decode_counts(counts, _as_declared(physical), **decoding(options))
    ordered = dict(sorted(logical.items()))
    if options.json:
        print(json.dumps({"counts": ordered, "discarded": logical.discarded}))
        return
    for key, count in ordered.items():
        print(f"{key}  {count}")
    print(f"discarded  {logical.discarded}")


def _as_declared(physical: QuantumCircuit) -> QuantumCircuit:
    """Show the bits that the file declares: also those in no register, which Qiskit garbles."""
    record = record_of(physical)
    scratch = dict(record.registers).get(physical.metadata.get(SCRATCH_KEY), ())
    record = replace(record, outputs=record.outputs[: min(scratch, default=None)])
    owner = {bit: name for name, bits in reversed(record.registers) for bit in bits}
    runs = groupby(range(len(record.outputs)), key=owner.get)
    record = replace(record, registers=tuple((name or "", tuple(bits)) for name, bits in runs))
    empty = physical.copy_empty_like()
    empty.metadata = {METADATA_KEY: record.to_json()}
    return empty


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    unique: dict[str, Any] = {}
    for key, value in pairs:
        if key in unique:
            raise ValueError(f"the key {key!r} occurs twice")
        unique[key] = value
    return unique
