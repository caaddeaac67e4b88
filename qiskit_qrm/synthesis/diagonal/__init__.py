"""One diagonal stage as layers: folds within a block, and transversal gates between two."""

from qiskit_qrm.synthesis.diagonal._between_blocks import (
    cross_layers,
    likely_cross_depth,
    rough_cross_depths,
)
from qiskit_qrm.synthesis.diagonal._dense_stages import light_combinations, outside_span
from qiskit_qrm.synthesis.diagonal._optimal_tables import (
    LAYER_COST,
    all_involutions,
    cheapest_filling,
    diagonal_costs,
)
from qiskit_qrm.synthesis.diagonal._partial_maps import terms_agreeing
from qiskit_qrm.synthesis.diagonal._recognition import recognise, swap_layers
from qiskit_qrm.synthesis.diagonal._runs import DiagonalRun, gate_steps
from qiskit_qrm.synthesis.diagonal._settings import LARGEST_EFFORT, SearchSettings
from qiskit_qrm.synthesis.diagonal._sparse_folds import entry_depths
from qiskit_qrm.synthesis.diagonal._within_block import (
    dense_depth,
    diagonal_layers,
    likely_depth,
    rough_depths,
)

__all__ = [
    "LARGEST_EFFORT",
    "LAYER_COST",
    "DiagonalRun",
    "SearchSettings",
    "all_involutions",
    "cheapest_filling",
    "cross_layers",
    "dense_depth",
    "diagonal_costs",
    "diagonal_layers",
    "entry_depths",
    "gate_steps",
    "light_combinations",
    "likely_cross_depth",
    "likely_depth",
    "outside_span",
    "recognise",
    "rough_cross_depths",
    "rough_depths",
    "swap_layers",
    "terms_agreeing",
]
