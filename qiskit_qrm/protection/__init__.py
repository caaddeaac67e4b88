"""Preparation, syndrome rounds and readout around the layers, written to a tape of gates."""

from qiskit_qrm.protection._gadgets import Event, Gadgets
from qiskit_qrm.protection._tape import Fence, Measurement, Tape, Turn, Wait

__all__ = ["Event", "Fence", "Gadgets", "Measurement", "Tape", "Turn", "Wait"]
