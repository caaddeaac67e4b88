"""What a backend must offer, and what IBM's devices forbid."""

from qiskit_qrm.device.limits._fit import check_fit, check_schedulable, lacks
from qiskit_qrm.device.limits._ibm import MOST_EXECUTIONS, check_job, is_real_device

__all__ = [
    "MOST_EXECUTIONS",
    "check_fit",
    "check_job",
    "check_schedulable",
    "is_real_device",
    "lacks",
]
