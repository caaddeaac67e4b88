"""The register, the passes and the plugin. No other package knows a DAG."""

from qiskit_qrm.device import RoutingWarning
from qiskit_qrm.transpiler._encode import EncodeQRM
from qiskit_qrm.transpiler._pass_manager import generate_qrm_pass_manager, pass_manager_for
from qiskit_qrm.transpiler._register import QRMRegister, code_of, is_physical

__all__ = [
    "EncodeQRM",
    "QRMRegister",
    "RoutingWarning",
    "code_of",
    "generate_qrm_pass_manager",
    "is_physical",
    "pass_manager_for",
]
