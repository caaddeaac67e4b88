"""Fitting an encoded circuit to a device: calibration, regions, routing and translation."""

from qiskit_qrm.device._calibration import Calibration, calibration_of, coupling_of
from qiskit_qrm.device._candidates import Candidate, best_candidate, gate_faults
from qiskit_qrm.device._limits import check_fit, lacks
from qiskit_qrm.device._regions import Region, best_regions, given_region
from qiskit_qrm.device._routing import route
from qiskit_qrm.device._translation import Translator
from qiskit_qrm.device.block import LARGEST_BLOCK_M, BlockCompiler

__all__ = [
    "LARGEST_BLOCK_M",
    "BlockCompiler",
    "Calibration",
    "Candidate",
    "Region",
    "Translator",
    "best_candidate",
    "best_regions",
    "calibration_of",
    "check_fit",
    "coupling_of",
    "gate_faults",
    "given_region",
    "lacks",
    "route",
]
