"""T, CS and CCZ on logical Paulis, as circuits in which every single fault is detected.

``_polynomials`` chooses the physical rotations, ``_faults`` says which gates are safe among them,
and ``_networks`` writes the gates. ``_couplings`` does that on a device, and ``_slots`` places the
logical qubits so that the gadgets are small.
"""

from qiskit_qrm.synthesis.gadgets._couplings import (
    PairLayer,
    layer_of,
    t_gadget_along,
    unsafe_pairs,
)
from qiskit_qrm.synthesis.gadgets._networks import gadget_of
from qiskit_qrm.synthesis.gadgets._polynomials import PhaseGate
from qiskit_qrm.synthesis.gadgets._slots import cheaper_slots

__all__ = [
    "PairLayer",
    "PhaseGate",
    "cheaper_slots",
    "gadget_of",
    "layer_of",
    "t_gadget_along",
    "unsafe_pairs",
]
