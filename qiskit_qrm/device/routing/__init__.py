"""Swaps for any encoded circuit, taken as it is."""

from qiskit_qrm.device.routing._router import Placed, Routing, awaited_measurements, route

__all__ = ["Placed", "Routing", "awaited_measurements", "route"]
