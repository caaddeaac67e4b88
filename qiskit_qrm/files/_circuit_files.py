"""Saving and loading a circuit, in whichever format."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from numbers import Real
from pathlib import Path
from typing import Literal, TypeAlias, get_args

from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.exceptions import MissingOptionalLibraryError

from qiskit_qrm.decoding import METADATA_KEY, Record, has_record, record_of
from qiskit_qrm.files._comment import has_comment
from qiskit_qrm.files._qasm import from_qasm, qasm_heading, to_qasm
from qiskit_qrm.files._qpy import from_qpy, is_qpy, qpy_heading, to_qpy
from qiskit_qrm.files._round_trip import check_same
from qiskit_qrm.files._stim import from_stim, is_stim
from qiskit_qrm.lowering import check_budget
from qiskit_qrm.support import (
    DEFAULT_MAX_BYTES,
    all_instructions,
    check_choice,
    check_circuit,
    check_memory,
    check_writable,
    decode_text,
    one_line,
    read_bytes,
    write_whole,
)

Format: TypeAlias = Literal["qasm2", "qasm3", "qpy"]
FORMATS: tuple[Format, ...] = get_args(Format)
_SUFFIXES = {".qasm": None, **{f".{name}": name for name in FORMATS}}
# The bytes that writing and reading back take at their peak: for an instruction, for each of its
# qubits, and for a block of control flow.
_MEMORY = {"qasm2": (150, 40, 2000), "qasm3": (0, 500, 8000), "qpy": (550, 50, 4000)}
_MEMORY_FOR_A_BYTE = 10
_MEMORY_BETWEEN_CHECKS = 10_000_000


def save_circuit(
    circuit: QuantumCircuit, path: str | os.PathLike[str], *, format: Format | None = None
) -> None:
    """Write a circuit with its metadata and layout. On failure the file stays as it was.

    What is written is read back and compared first, so ``load_circuit`` gives the same circuit.

    Args:
        circuit: Any circuit.
        path: The file. Its suffix is ``.qpy``, ``.qasm2``, ``.qasm3`` or ``.qasm``, which is
            OpenQASM 2 unless the circuit has control flow, or anything else that needs 3.
        format: ``"qasm2"``, ``"qasm3"`` or ``"qpy"``, whatever the suffix.

    Raises:
        ValueError: If the format is unknown, or cannot express the circuit, or if writing it
            would take more memory than there is.
    """
    if isinstance(path, QuantumCircuit):
        raise TypeError("save_circuit takes the circuit first, and then the path")
    check_circuit("circuit", circuit)
    format = format_for(file := _as_path(path), format)
    check_writable(file)
    with _errors_as(f"{file} cannot be written"):
        check_budget(circuit, encoded=has_record(circuit))
    content = None
    if format is None and not circuit.has_control_flow_op():
        # OpenQASM 3 holds all that 2 does, so a refusal that matters comes again.
        with contextlib.suppress(ValueError):
            content = _content(circuit, file, "qasm2")
    write_whole(file, content or _content(circuit, file, format or "qasm3"))


def load_circuit(
    path: str | os.PathLike[str], *, max_bytes: int | None = DEFAULT_MAX_BYTES
) -> QuantumCircuit:
    """Read one circuit from OpenQASM 2, OpenQASM 3, QPY or stim's format, by the content.

    Args:
        path: The file. Text may be in UTF-8 or UTF-16, and may use Qiskit's legacy gates.
        max_bytes: The largest file to read, or None for no limit. The default does not hold for
            what ``save_circuit`` writes: QPY, and OpenQASM that starts with its comment.

    Raises:
        ValueError: If the file or its circuit is too large, or it is malformed, with the place
            of the fault.
        MissingOptionalLibraryError: For OpenQASM 3 without the ``qasm3`` extra, or stim's format
            without the ``noise`` extra.
    """
    content = _file_content(file := _as_path(path), max_bytes)
    with _errors_as(str(file)):
        return _read_checked(content, file)


def load_without_gates(
    path: str | os.PathLike[str], *, max_bytes: int | None = DEFAULT_MAX_BYTES
) -> QuantumCircuit:
    """Return a circuit with the name, metadata and classical registers of a file, for decoding.

    The gates of an encoded circuit are not parsed, unless it has bits that its record lacks.
    """
    content = _file_content(file := _as_path(path), max_bytes)
    with _errors_as(str(file)):
        heading = qpy_heading(content) if is_qpy(content) else qasm_heading(decode_text(content))
        if heading and METADATA_KEY in heading.metadata:
            record = Record.from_json(heading.metadata[METADATA_KEY])
            names = [readout.register for readout in record.readouts]
            if heading.has_only(list(zip(names, record.readout_sizes, strict=True))):
                registers = map(ClassicalRegister, record.readout_sizes, names)
                return QuantumCircuit(*registers, name=heading.name, metadata=heading.metadata)
        return _read_checked(content, file).copy_empty_like()


def format_for(path: Path, format: Format | None) -> Format | None:
    """Return the format to write, or None if the circuit decides between the two OpenQASMs."""
    if format is not None:
        check_choice("format", format, FORMATS)
        return format
    if path.suffix.lower() not in _SUFFIXES:
        raise ValueError(f"{path}: give a format, or one of the suffixes {', '.join(_SUFFIXES)}")
    return _SUFFIXES[path.suffix.lower()]


def _as_path(path: object) -> Path:
    if not isinstance(path, (str, os.PathLike)):
        raise TypeError(f"path must be a string or a path, not {type(path).__name__}")
    if isinstance(path, str) and path.lstrip().startswith("OPENQASM "):
        raise ValueError("path must name a file, and this is the text of a program")
    return Path(path)


def _file_content(file: Path, max_bytes: int | None) -> bytes:
    if not isinstance(max_bytes, Real | None):
        raise TypeError(f"max_bytes must be a number or None, not {max_bytes!r}")
    size = file.stat().st_size
    if max_bytes == DEFAULT_MAX_BYTES < size:
        with file.open("rb") as stream:
            start = stream.read(64)
        max_bytes = None if is_qpy(start) or has_comment(start) else max_bytes
    if max_bytes is None or size <= max_bytes:
        check_memory(_MEMORY_FOR_A_BYTE * size, f"reading {file}")
    return read_bytes(file, max_bytes)


def _check_room(circuit: QuantumCircuit, format: Format) -> None:
    """Refuse as soon as the instructions so far would not fit, since even counting takes time."""
    each, operand, block = _MEMORY[format]
    size = checked = 0
    for instruction, qubits in all_instructions(circuit):
        size += each + operand * len(qubits) + block * instruction.is_control_flow()
        if size > checked + _MEMORY_BETWEEN_CHECKS:
            check_memory(checked := size, "a part of it alone")


def _content(circuit: QuantumCircuit, file: Path, format: Format) -> bytes:
    """Return a circuit in some format, once that has been read back and compared."""
    cure = "; try " + " or ".join(f".{other}" for other in FORMATS[1:] if other != format)
    with _errors_as(f"{file} cannot be written as {format}"):
        _check_room(circuit, format)
    with _errors_as(f"{file} cannot be written as {format}", cure):
        content = to_qpy(circuit) if format == "qpy" else to_qasm(circuit, int(format[-1])).encode()
        # Writing OpenQASM 3 needs no extra, so without that there is no reader to ask.
        with contextlib.suppress(MissingOptionalLibraryError):
            with _errors_as("it would not read back"):
                check_budget(loaded := _read(content, file), encoded=has_record(circuit))
            check_same(circuit, loaded)
    return content


def _read(content: bytes, file: Path) -> QuantumCircuit:
    if is_qpy(content):
        return from_qpy(content)
    text = decode_text(content)
    return from_stim(text, file) if is_stim(text, file) else from_qasm(text, file)


def _read_checked(content: bytes, file: Path) -> QuantumCircuit:
    circuit = _read(content, file)
    check_budget(circuit, encoded=has_record(circuit))
    if has_record(circuit):
        record_of(circuit)
    return circuit


@contextlib.contextmanager
def _errors_as(start: str, end: str = "") -> Iterator[None]:
    try:
        yield
    except (MissingOptionalLibraryError, KeyboardInterrupt, SystemExit):
        raise
    # The parsers raise errors of every kind, and Rust's panics are not even an Exception.
    except BaseException as error:
        raise ValueError(f"{start}: {one_line(error).rstrip('.')}{end}") from error
