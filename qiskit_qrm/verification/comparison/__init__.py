"""Whether two experiments on qubits in zero end in the same state. Nothing here knows a code."""

from qiskit_qrm.verification.comparison._aer import difference_on_aer
from qiskit_qrm.verification.comparison._exact import UnpairedError, exact_difference
from qiskit_qrm.verification.comparison._experiment import ZeroExperiment

__all__ = ["UnpairedError", "ZeroExperiment", "difference_on_aer", "exact_difference"]
