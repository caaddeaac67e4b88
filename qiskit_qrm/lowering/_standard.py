"""Recognising Qiskit's standard gates where a file has to define them."""

from __future__ import annotations

from qiskit.circuit import Gate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from qiskit_qrm.code import standard_operations


def standard_twin(gate: Gate) -> Gate | None:
    """Return the standard gate of the same name, if it does the same up to a global phase."""
    model = standard_operations().get(gate.name)
    shape = gate.num_qubits, len(gate.params)
    if not isinstance(model, Gate) or (model.num_qubits, len(model.params)) != shape:
        return None
    twin = model.base_class(*gate.params)
    return twin if acts_alike(gate, twin) else None


def acts_alike(a: object, b: object) -> bool:
    """Return whether two operations have the same matrix, up to a global phase."""
    try:
        return bool(Operator(a).equiv(Operator(b), rtol=0, atol=1e-8))
    except (QiskitError, TypeError):
        return False
