"""What noise does to a circuit, worked out from the label of each fault and not by sampling."""

from qiskit_qrm.verification.faults._analysis import FaultAnalysis, analyze_faults, trace_faults
from qiskit_qrm.verification.faults._effects import gate_labels
from qiskit_qrm.verification.faults._noise import (
    LARGEST_RATE,
    ONE_QUBIT_SHARE,
    Channel,
    UntraceableError,
    noisy_operations,
)
from qiskit_qrm.verification.faults._rates import DeviceRates

__all__ = [
    "LARGEST_RATE",
    "ONE_QUBIT_SHARE",
    "Channel",
    "DeviceRates",
    "FaultAnalysis",
    "UntraceableError",
    "analyze_faults",
    "gate_labels",
    "noisy_operations",
    "trace_faults",
]
