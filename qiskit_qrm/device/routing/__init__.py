"""Swaps for any encoded circuit, taken as it is."""

from qiskit_qrm.device.routing._candidate import Candidate
from qiskit_qrm.device.routing._hazards import hazards
from qiskit_qrm.device.routing._router import Router, awaited_measurements, route
from qiskit_qrm.device.routing._routing import Placed, Routing, merge_swaps
from qiskit_qrm.device.routing._swap_search import NoSafeRouteError, Pair

__all__ = [
    "Candidate",
    "NoSafeRouteError",
    "Pair",
    "Placed",
    "Router",
    "Routing",
    "awaited_measurements",
    "hazards",
    "merge_swaps",
    "route",
]
