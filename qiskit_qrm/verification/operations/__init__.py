"""A circuit as a list of primitive operations, which the proofs and the fault analysis read."""

from qiskit_qrm.verification.operations._listing import (
    Action,
    Control,
    Operation,
    actions_of,
    fenced_parts,
    operations_of,
)

__all__ = ["Action", "Control", "Operation", "actions_of", "fenced_parts", "operations_of"]
