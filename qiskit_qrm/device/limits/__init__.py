"""What a backend must offer, and what IBM's devices forbid."""

from qiskit_qrm.device.limits._fit import check_fit, check_schedulable, lacks

__all__ = ["check_fit", "check_schedulable", "lacks"]
