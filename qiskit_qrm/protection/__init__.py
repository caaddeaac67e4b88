"""Preparation, syndrome rounds and readout around the layers, written to a tape of gates."""

from qiskit_qrm.protection._gadgets import Event, Gadgets
from qiskit_qrm.protection._retries import retry_loop, tries_of
from qiskit_qrm.protection._tape import Fence, Measurement, Retry, Tape, Turn, Wait

__all__ = [
    "Event",
    "Fence",
    "Gadgets",
    "Measurement",
    "Retry",
    "Tape",
    "Turn",
    "Wait",
    "retry_loop",
    "tries_of",
]
