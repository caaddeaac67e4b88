"""A device's calibration as prices, and the regions of it that suit a circuit."""

from qiskit_qrm.device.chip._calibration import (
    DEAD_ERROR,
    Calibration,
    calibration_of,
    coupling_of,
    shortest_paths,
)
from qiskit_qrm.device.chip._regions import Region, best_regions, given_region

__all__ = [
    "DEAD_ERROR",
    "Calibration",
    "Region",
    "best_regions",
    "calibration_of",
    "coupling_of",
    "given_region",
    "shortest_paths",
]
