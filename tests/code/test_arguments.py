"""A mistaken argument gets a message that names it."""

import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli

from qiskit_qrm import LayerSequence, QRMCode, synthesize
from qiskit_qrm.code import Automorphism, Layer, fold_action, fold_product

FOLD = Automorphism.q(4, [(1, 2)])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: Automorphism(4), TypeError, "images must be a tuple"),
        (lambda: Automorphism((1, 1)), ValueError, "linearly dependent"),
        (lambda: Automorphism.q([(1, 2)], 4), TypeError, "m must be an integer"),
        (lambda: FOLD * 2, TypeError, "unsupported operand"),
        (lambda: FOLD * Automorphism.identity(2), ValueError, "m=4 and m=2"),
        (lambda: Layer(FOLD, "U_P"), ValueError, "kind must be one of"),
        (lambda: Layer("CZ", 4), TypeError, "must be an Automorphism"),
        (lambda: Layer("H", FOLD), ValueError, "takes the identity"),
        (lambda: LayerSequence([Layer.hadamard(4)], 4), TypeError, "m must be an integer"),
        (lambda: LayerSequence(4, [FOLD]), TypeError, "layer 0 must be a Layer"),
        (lambda: LayerSequence(2, [Layer.hadamard(4)]), ValueError, "not on one block"),
        (lambda: LayerSequence(2, [], Pauli("XZ")), TypeError, "pauli must be a label"),
        (lambda: LayerSequence(2, [], "X"), ValueError, "2 letters"),
        (lambda: QRMCode(4).index(3), TypeError, "subset must be a collection"),
        (lambda: QRMCode(4).stabilizers(reduced="no"), TypeError, "reduced must be True or False"),
        (lambda: fold_product([(1, 2)], 4), TypeError, "m must be an integer"),
        (lambda: fold_action(4, (1, 2)), ValueError, "collection of pairs"),
        (lambda: synthesize(4, QuantumCircuit(1)), TypeError, "op, the first argument"),
        (lambda: synthesize(QuantumCircuit(1), 4, max_gates="9"), ValueError, "max_gates must"),
        (lambda: synthesize(QuantumCircuit(1), 4, max_gates=-1), ValueError, "max_gates must"),
        (lambda: synthesize(QuantumCircuit(1), 4, progress="no"), TypeError, "progress must"),
    ],
)
def test_the_message(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_limit_may_be_a_float():
    assert synthesize(QuantumCircuit(1), 4, max_gates=1e6).depth == 0
