"""Logical Pauli rotations: fewer of them, Cliffords moved out of their way, and their gates."""

from qiskit_qrm.synthesis.rotations._arrangement import Phase, arrange
from qiskit_qrm.synthesis.rotations._frame import Frame
from qiskit_qrm.synthesis.rotations._representatives import (
    BlockRotation,
    Representative,
    representatives,
)
from qiskit_qrm.synthesis.rotations._stars import Star, fault_labels, star_of

__all__ = [
    "BlockRotation",
    "Frame",
    "Phase",
    "Representative",
    "Star",
    "arrange",
    "fault_labels",
    "representatives",
    "star_of",
]
