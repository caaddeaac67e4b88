"""Physical circuits as the other packages read them: one listing, one Pauli propagator, and one
way to rebuild a circuit through its control flow.
"""

from qiskit_qrm.circuits._listing import (
    Operation,
    fenced_parts,
    list_items,
    operations_of,
)
from qiskit_qrm.circuits._rebuilding import rebuild, with_plain_measurements
from qiskit_qrm.lowering import PauliColumns

__all__ = [
    "Operation",
    "PauliColumns",
    "fenced_parts",
    "list_items",
    "operations_of",
    "rebuild",
    "with_plain_measurements",
]
