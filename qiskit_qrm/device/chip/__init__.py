"""A device's calibration as prices, and the regions of it that suit a circuit."""

from qiskit_qrm.device.chip._calibration import (
    DEAD_ERROR,
    Calibration,
    calibration_of,
    coupling_of,
    shortest_paths,
)
from qiskit_qrm.device.chip._regions import Region, best_regions, given_region
from qiskit_qrm.device.chip._tilings import Demand, best_tilings, given_tiling

__all__ = [
    "DEAD_ERROR",
    "Calibration",
    "Demand",
    "Region",
    "best_regions",
    "best_tilings",
    "calibration_of",
    "coupling_of",
    "given_region",
    "given_tiling",
    "shortest_paths",
]
