"""The noise models, where their faults occur, and what those do, worked out without sampling."""

from qiskit_qrm.verification.faults._analysis import FaultAnalysis, analyze_faults, trace_faults
from qiskit_qrm.verification.faults._channels import (
    DELIVERY,
    TICK,
    Channel,
    NoisyStep,
    UntraceableError,
    first_errors,
    noisy_instruction,
    noisy_operations,
    scheduled_at_rate,
)
from qiskit_qrm.verification.faults._effects import gate_labels, watched_parities
from qiskit_qrm.verification.faults._models import (
    LARGEST_RATE,
    NOISELESS,
    ONE_QUBIT_SHARE,
    CircuitNoise,
    DeviceRates,
    Noise,
    as_noise,
)

__all__ = [
    "DELIVERY",
    "LARGEST_RATE",
    "NOISELESS",
    "ONE_QUBIT_SHARE",
    "TICK",
    "Channel",
    "CircuitNoise",
    "DeviceRates",
    "FaultAnalysis",
    "Noise",
    "NoisyStep",
    "UntraceableError",
    "analyze_faults",
    "as_noise",
    "first_errors",
    "gate_labels",
    "noisy_instruction",
    "noisy_operations",
    "scheduled_at_rate",
    "trace_faults",
    "watched_parities",
]
