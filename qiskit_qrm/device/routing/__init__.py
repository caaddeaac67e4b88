"""Swaps for any encoded circuit, taken as it is."""

from qiskit_qrm.device.routing._router import Placed, Routing, route

__all__ = ["Placed", "Routing", "route"]
