"""Circuits from text."""

import tempfile
from pathlib import Path

from qiskit_qrm import load_circuit

HEAD_2 = 'OPENQASM 2.0; include "qelib1.inc"; '
HEAD_3 = 'OPENQASM 3.0; include "stdgates.inc"; '


def loads(text, name="in.qasm"):
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / name).write_text(text, encoding="utf-8")
        return load_circuit(Path(folder) / name)
