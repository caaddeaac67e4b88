"""What a physical circuit does to the logical qubits: its action, proofs, and its faults."""

from qiskit_qrm.verification._equivalence import check_equivalence
from qiskit_qrm.verification._logical_action import logical_action
from qiskit_qrm.verification._verdict import Equivalence
from qiskit_qrm.verification.faults import FaultAnalysis, analyze_faults

__all__ = ["Equivalence", "FaultAnalysis", "analyze_faults", "check_equivalence", "logical_action"]
