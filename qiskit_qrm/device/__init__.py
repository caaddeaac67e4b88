"""Fitting an encoded circuit to a device: regions, routing and translation to its gates."""

from qiskit_qrm.device._regions import compact_regions, coupling_of, region_coupling
from qiskit_qrm.device._routing import Routing, is_complete, route
from qiskit_qrm.device._translation import Translator

__all__ = [
    "Routing",
    "Translator",
    "compact_regions",
    "coupling_of",
    "is_complete",
    "region_coupling",
    "route",
]
