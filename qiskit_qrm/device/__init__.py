"""Fitting an encoded circuit to a device: calibration, regions, routing and translation."""

from qiskit_qrm.device._candidates import best_candidate, detects_every_fault, merit
from qiskit_qrm.device._translation import Translator
from qiskit_qrm.device._warnings import RoutingWarning, routing_warnings
from qiskit_qrm.device.chip import coupling_of

__all__ = [
    "RoutingWarning",
    "Translator",
    "best_candidate",
    "coupling_of",
    "detects_every_fault",
    "merit",
    "routing_warnings",
]
