"""The code of an OpenQASM program, as both readers take it, and the file and line of each part."""

from qiskit_qrm.files.source._scanner import DIRECTIVE, Source

__all__ = ["DIRECTIVE", "Source"]
