"""The codes, their automorphisms and layers, and the paper's closed forms."""

from qiskit_qrm.code._automorphism import Automorphism
from qiskit_qrm.code._bounds import counting_floor, depth_lower_bound
from qiskit_qrm.code._closed_forms import fold_action, fold_product, fold_product_action
from qiskit_qrm.code._layer import Layer
from qiskit_qrm.code._qrm_code import QRMCode
from qiskit_qrm.code._sequence import LayerSequence

# isort: split
# For the other packages only; users get what __all__ lists.
from qiskit_qrm.code._automorphism import (
    coordinate_order as coordinate_order,
    linear_action as linear_action,
    phase_action as phase_action,
    random_automorphism as random_automorphism,
    random_fold as random_fold,
)
from qiskit_qrm.code._closed_forms import (
    folds_between as folds_between,
    subset_folds as subset_folds,
)
from qiskit_qrm.code._cube import (
    coordinates_of as coordinates_of,
    cube as cube,
    masks_of_size as masks_of_size,
)
from qiskit_qrm.code._gates import (
    Gates as Gates,
    count_two_qubit_gates as count_two_qubit_gates,
    instructions_of as instructions_of,
    pauli_gates as pauli_gates,
    primitive_instruction as primitive_instruction,
    standard_operations as standard_operations,
    two_qubit_cost as two_qubit_cost,
)
from qiskit_qrm.code._layer import (
    LayerKind as LayerKind,
    Step as Step,
    layer_gates as layer_gates,
    logical_matrix as logical_matrix,
    propagate as propagate,
)
from qiskit_qrm.code._schedule import (
    Lanes as Lanes,
    connected_blocks as connected_blocks,
    moments as moments,
)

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
