"""What a physical circuit does to the logical qubits: its action, proofs, and its faults."""

from qiskit_qrm.circuits import Operation, fenced_parts, operations_of  # TRANSITIONAL
from qiskit_qrm.verification._equivalence import check_equivalence
from qiskit_qrm.verification._logical_action import logical_action
from qiskit_qrm.verification._verdict import Equivalence
from qiskit_qrm.verification.faults import (
    LARGEST_RATE,
    ONE_QUBIT_SHARE,
    Channel,
    DeviceRates,
    FaultAnalysis,
    analyze_faults,
    gate_labels,
    noisy_operations,
)

__all__ = [
    "LARGEST_RATE",
    "ONE_QUBIT_SHARE",
    "Channel",
    "DeviceRates",
    "Equivalence",
    "FaultAnalysis",
    "Operation",
    "analyze_faults",
    "check_equivalence",
    "fenced_parts",
    "gate_labels",
    "logical_action",
    "noisy_operations",
    "operations_of",
]
