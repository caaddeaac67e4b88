"""Circuits in files, with their readout record."""

from qiskit_qrm.files._circuit_files import (
    FORMATS,
    format_for,
    load_circuit,
    load_without_gates,
    save_circuit,
)

__all__ = ["FORMATS", "format_for", "load_circuit", "load_without_gates", "save_circuit"]
