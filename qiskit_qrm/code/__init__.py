"""The codes, their automorphisms and layers, and the paper's closed forms."""

from qiskit_qrm.code._automorphism import Automorphism
from qiskit_qrm.code._bounds import counting_floor, depth_lower_bound
from qiskit_qrm.code._closed_forms import fold_action, fold_product, fold_product_action
from qiskit_qrm.code._layer import Layer
from qiskit_qrm.code._qrm_code import QRMCode
from qiskit_qrm.code._sequence import LayerSequence

__all__ = [
    "Automorphism",
    "Layer",
    "LayerSequence",
    "QRMCode",
    "counting_floor",
    "depth_lower_bound",
    "fold_action",
    "fold_product",
    "fold_product_action",
]
