"""Run Qiskit circuits on quantum Reed-Muller codes, as a Qiskit transpiler plugin."""

from qiskit_qrm.code import LayerSequence, QRMCode
from qiskit_qrm.decoding import (
    LogicalCounts,
    Resources,
    count_resources,
    decode_counts,
    decode_result,
)
from qiskit_qrm.files import load_circuit, save_circuit
from qiskit_qrm.primitives import QRMEstimator, QRMJob, QRMSampler, encode_observable
from qiskit_qrm.synthesis import synthesize
from qiskit_qrm.transpiler import EncodeQRM, QRMRegister, RoutingWarning, generate_qrm_pass_manager
from qiskit_qrm.verification import (
    Equivalence,
    FaultAnalysis,
    analyze_faults,
    check_equivalence,
    logical_action,
)

__version__ = "0.2.0"

__all__ = [
    "EncodeQRM",
    "Equivalence",
    "FaultAnalysis",
    "LayerSequence",
    "LogicalCounts",
    "QRMCode",
    "QRMEstimator",
    "QRMJob",
    "QRMRegister",
    "QRMSampler",
    "Resources",
    "RoutingWarning",
    "analyze_faults",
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
