"""Run Clifford circuits on quantum Reed-Muller codes, as a Qiskit transpiler plugin."""

from qiskit_qrm._files import load_circuit, save_circuit
from qiskit_qrm._primitives import QRMJob, QRMSampler, encode_observable
from qiskit_qrm.code import LayerSequence, QRMCode
from qiskit_qrm.decoding._counts import LogicalCounts, decode_counts
from qiskit_qrm.decoding._resources import Resources, count_resources
from qiskit_qrm.decoding._results import decode_result
from qiskit_qrm.synthesis._synthesize import synthesize
from qiskit_qrm.transpiler._device_pass import RoutingWarning
from qiskit_qrm.transpiler._encode import EncodeQRM
from qiskit_qrm.transpiler._register import QRMRegister
from qiskit_qrm.transpiler._stages import generate_qrm_pass_manager
from qiskit_qrm.verification._equivalence import Equivalence, check_equivalence
from qiskit_qrm.verification._logical_action import logical_action

__all__ = [
    "EncodeQRM",
    "Equivalence",
    "LayerSequence",
    "LogicalCounts",
    "QRMCode",
    "QRMJob",
    "QRMRegister",
    "QRMSampler",
    "Resources",
    "RoutingWarning",
    "check_equivalence",
    "count_resources",
    "decode_counts",
    "decode_result",
    "encode_observable",
    "generate_qrm_pass_manager",
    "load_circuit",
    "logical_action",
    "save_circuit",
    "synthesize",
]
