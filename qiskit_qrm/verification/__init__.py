"""What a physical circuit does to the logical qubits: its action, and proofs of equivalence."""

from qiskit_qrm.verification._equivalence import check_equivalence
from qiskit_qrm.verification._logical_action import logical_action
from qiskit_qrm.verification._operations import Operation, fenced_parts, operations_of
from qiskit_qrm.verification._verdict import Equivalence

__all__ = [
    "Equivalence",
    "Operation",
    "check_equivalence",
    "fenced_parts",
    "logical_action",
    "operations_of",
]
