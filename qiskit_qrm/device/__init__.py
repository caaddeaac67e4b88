"""Fitting an encoded circuit to a device: calibration, regions, routing and translation."""

from qiskit_qrm.device._candidates import Candidate, best_candidate, gate_faults
from qiskit_qrm.device._translation import Translator
from qiskit_qrm.device.block import LARGEST_BLOCK_M, BlockCompiler
from qiskit_qrm.device.chip import (
    Calibration,
    Region,
    best_regions,
    calibration_of,
    coupling_of,
    given_region,
)
from qiskit_qrm.device.routing import route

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
    "coupling_of",
    "gate_faults",
    "given_region",
    "route",
]
