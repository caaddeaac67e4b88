"""QPY, Qiskit's own format."""

from __future__ import annotations

import io
import json
import struct

from qiskit import QuantumCircuit, qpy

from qiskit_qrm.decoding import METADATA_KEY
from qiskit_qrm.files._heading import Heading
from qiskit_qrm.support import Budget, one_line

# The headers of the file and of a circuit, as ``qiskit.qpy`` documents them for these versions.
_KNOWN_VERSIONS = range(12, 19)
_FIRST_WITH_OFFSETS = 16
_FILE = struct.Struct("!6xB3xQ2x")
_OFFSET = struct.Struct("!Q")
_CIRCUIT = struct.Struct("!HxHIIQ4xQ4x")


def is_qpy(content: bytes) -> bool:
    """Return whether a file is in this format."""
    return content.startswith(b"QISKIT")


def to_qpy(circuit: QuantumCircuit) -> bytes:
    """Return the content of a file."""
    stream = io.BytesIO()
    qpy.dump(circuit, stream)
    return stream.getvalue()


def from_qpy(content: bytes) -> QuantumCircuit:
    """Return the one circuit in a file."""
    qpy_heading(content)
    try:
        circuits = qpy.load(io.BytesIO(content))
    except Exception as error:
        raise ValueError(f"the QPY is damaged or too new: {one_line(error)}") from error
    _check_count(len(circuits))
    return circuits[0]


def qpy_heading(content: bytes) -> Heading | None:
    """Read the headers alone, and refuse a size past the budget. None is for other versions."""
    try:
        version, circuits = _FILE.unpack_from(content)
        if version not in _KNOWN_VERSIONS:
            return None
        has_offsets = version >= _FIRST_WITH_OFFSETS
        start = _OFFSET.unpack_from(content, _FILE.size)[0] if has_offsets else _FILE.size
        name_size, phase_size, qubits, clbits, size, length = _CIRCUIT.unpack_from(content, start)
        start += _CIRCUIT.size
        name = content[start : start + name_size].decode()
        start += name_size + phase_size
        metadata = json.loads(content[start : start + size]) or {}
    except (struct.error, OverflowError, UnicodeDecodeError, json.JSONDecodeError) as error:
        raise ValueError(f"the QPY is damaged: {error}") from None
    _check_count(circuits)
    budget = Budget(METADATA_KEY in metadata)
    budget.declare(qubits, clbits, f"{qubits:,} qubits and {clbits:,} classical bits")
    budget.spend(length, f"{length:,} instructions")
    return Heading(name, metadata, clbits)


def _check_count(circuits: int) -> None:
    if circuits != 1:
        raise ValueError(f"it holds {circuits} circuits, and must hold one")
