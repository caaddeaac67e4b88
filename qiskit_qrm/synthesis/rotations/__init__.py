"""Logical Pauli rotations: fewer of them, Cliffords moved out of their way, and their gates."""

from qiskit_qrm.synthesis.rotations._arrangement import Phase, arrange
from qiskit_qrm.synthesis.rotations._frame import Frame, SignedPauli, products
from qiskit_qrm.synthesis.rotations._representatives import (
    LARGEST_LISTED_M,
    BlockRotation,
    Masks,
    representatives,
)
from qiskit_qrm.synthesis.rotations._stars import Star, fault_labels, star_of

__all__ = [
    "LARGEST_LISTED_M",
    "BlockRotation",
    "Frame",
    "Masks",
    "Phase",
    "SignedPauli",
    "Star",
    "arrange",
    "fault_labels",
    "products",
    "representatives",
    "star_of",
]
