"""Saving and loading a circuit, in whichever format."""

from __future__ import annotations

import io
import os
from pathlib import Path

from qiskit import QuantumCircuit, qpy
from qiskit.exceptions import MissingOptionalLibraryError

from qiskit_qrm.decoding import has_record, record_of
from qiskit_qrm.files._qasm import from_qasm, to_qasm
from qiskit_qrm.support import (
    DEFAULT_MAX_BYTES,
    check_choice,
    decode_text,
    one_line,
    read_bytes,
    write_whole,
)

FORMATS = ("qasm2", "qasm3", "qpy")
_SUFFIXES = {".qasm": None, **{f".{name}": name for name in FORMATS}}


def save_circuit(
    circuit: QuantumCircuit, path: str | os.PathLike[str], *, format: str | None = None
) -> None:
    """Write a circuit with its metadata and layout. On failure the file stays as it was.

    Args:
        circuit: Any circuit.
        path: The file. Its suffix is ``.qpy``, ``.qasm2``, ``.qasm3`` or ``.qasm``, which is
            OpenQASM 2 unless the circuit has control flow or delays.
        format: ``"qasm2"``, ``"qasm3"`` or ``"qpy"``, whatever the suffix.

    Raises:
        ValueError: If the format is unknown, or cannot express the circuit.
    """
    if not isinstance(circuit, QuantumCircuit):
        raise TypeError(f"circuit must be a QuantumCircuit, not {type(circuit).__name__}")
    file = Path(path)
    format = format_for(file, format)
    if format is None:
        needs_3 = circuit.has_control_flow_op() or "delay" in circuit.count_ops()
        format = "qasm3" if needs_3 else "qasm2"
    stream = io.BytesIO()
    try:
        if format == "qpy":
            qpy.dump(circuit, stream)
        else:
            stream.write(to_qasm(circuit, int(format[-1])).encode())
    except Exception as error:
        raise ValueError(f"{file} cannot be written as {format}: {one_line(error)}") from error
    write_whole(file, stream.getvalue())


def load_circuit(
    path: str | os.PathLike[str], *, max_bytes: int | None = DEFAULT_MAX_BYTES
) -> QuantumCircuit:
    """Read one circuit from OpenQASM 2, OpenQASM 3 or QPY, whichever the content is.

    Args:
        path: The file. Text may be in UTF-8 or UTF-16, and may use Qiskit's legacy gates.
        max_bytes: The largest file to read, or None for no limit.

    Raises:
        ValueError: If the file is too large or malformed, with the place of the fault.
        MissingOptionalLibraryError: For OpenQASM 3 without the ``qasm3`` extra.
    """
    file = Path(path)
    content = read_bytes(file, max_bytes)
    try:
        is_qpy = content.startswith(b"QISKIT")
        circuit = _from_qpy(content) if is_qpy else from_qasm(decode_text(content), file)
        if has_record(circuit):
            record_of(circuit)
    except (MissingOptionalLibraryError, KeyboardInterrupt, SystemExit):
        raise
    # The parsers raise errors of every kind, and Rust's panics are not even an Exception.
    except BaseException as error:
        raise ValueError(f"{file}: {one_line(error)}") from error
    return circuit


def format_for(path: Path, format: str | None) -> str | None:
    """Return the format to write, or None if the circuit decides between the two OpenQASMs."""
    if format is not None:
        check_choice("format", format, FORMATS)
        return format
    if path.suffix.lower() not in _SUFFIXES:
        raise ValueError(f"{path}: give a format, or one of the suffixes {', '.join(_SUFFIXES)}")
    return _SUFFIXES[path.suffix.lower()]


def _from_qpy(content: bytes) -> QuantumCircuit:
    try:
        circuits = qpy.load(io.BytesIO(content))
    except Exception as error:
        raise ValueError(f"the QPY is damaged or too new: {one_line(error)}") from error
    if len(circuits) != 1:
        raise ValueError(f"it holds {len(circuits)} circuits, and must hold one")
    return circuits[0]
