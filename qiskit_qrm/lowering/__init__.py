"""From Qiskit's operations to a few primitive gates, and from those to tableaux.

An operation is read by what it does, never by its name. The one exception is IBM's named
measurements and resets, which have nothing but a name.
"""

from qiskit_qrm.lowering._budget import check_budget
from qiskit_qrm.lowering._clifford_gates import (
    Lowering,
    NotCliffordError,
    lower_circuit,
)
from qiskit_qrm.lowering._flatten import (
    Item,
    flatten,
    flatten_body,
    free_parameters,
    plain_operations,
    wires_of,
)
from qiskit_qrm.lowering._paulis import PauliColumns
from qiskit_qrm.lowering._rotations import (
    Angle,
    Rotation,
    RotationLowering,
    clifford_rotation,
    eighths_of,
    inverse_gates,
    simplified,
    turn_to_z,
    without_inverse_pairs,
)
from qiskit_qrm.lowering._standard import acts_alike, standard_twin
from qiskit_qrm.lowering._tableau import (
    PAULIS,
    PRIMITIVES,
    Primitive,
    Tableau,
    both_halves,
    gates_of,
    pauli_fix,
    quadrants,
    support,
    tableau_of,
    tableau_of_clifford,
)

__all__ = [
    "PAULIS",
    "PRIMITIVES",
    "Angle",
    "Item",
    "Lowering",
    "NotCliffordError",
    "PauliColumns",
    "Primitive",
    "Rotation",
    "RotationLowering",
    "Tableau",
    "acts_alike",
    "both_halves",
    "check_budget",
    "clifford_rotation",
    "eighths_of",
    "flatten",
    "flatten_body",
    "free_parameters",
    "gates_of",
    "inverse_gates",
    "lower_circuit",
    "pauli_fix",
    "plain_operations",
    "quadrants",
    "simplified",
    "standard_twin",
    "support",
    "tableau_of",
    "tableau_of_clifford",
    "turn_to_z",
    "wires_of",
    "without_inverse_pairs",
]
