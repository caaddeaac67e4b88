"""The paper's figures and tables of layers. Its logical qubits count from 1."""

from itertools import permutations

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, Pauli

from qiskit_qrm import LayerSequence, QRMCode, logical_action
from qiskit_qrm.code import Automorphism, Layer, counting_floor, depth_lower_bound
from tests.helpers import assert_implements, circuit_of

P12, Q12 = Automorphism.p(4, 1, 2), Automorphism.q(4, [(1, 2)])
FIGURES = [
    (Automorphism.identity(4), "e", []),
    (P12, "P(1,2)", [(1, 2), (5, 6), (9, 10), (13, 14)]),
    (Automorphism.p(4, 3, 4), "P(3,4)", [(4, 8), (5, 9), (6, 10), (7, 11)]),
    (Q12, "Q(1,2)", [(2, 3), (6, 7), (10, 11), (14, 15)]),
    (Automorphism.q(4, [(3, 4)]), "Q(3,4)", [(8, 12), (9, 13), (10, 14), (11, 15)]),
    (
        Q12 * Automorphism.q(4, [(3, 4)]),
        "Q(1,2)Q(3,4)",
        [(2, 3), (6, 7), (8, 12), (9, 13), (10, 15), (11, 14)],
    ),
]


def pauli(text):
    """Read a product such as "-X2 Z3"."""
    letters = {int(word[1]): word[0] for word in text.lstrip("-").split()}
    return Pauli("-" * text.startswith("-") + "".join(letters.get(q, "I") for q in range(6, 0, -1)))


@pytest.mark.parametrize(("fold", "name", "pairs"), FIGURES)
def test_figures_of_fold_transversal_gates(fold, name, pairs):
    fixed = [("s", q) for q in range(16) if not any(q in pair for pair in pairs)]
    assert str(fold) == name
    assert Layer("U_S", fold).to_circuit() == circuit_of(16, *(("swap", *p) for p in pairs))
    assert Layer("U_P", fold).to_circuit() == circuit_of(16, *fixed, *(("cz", *p) for p in pairs))


@pytest.mark.parametrize(
    ("fold", "images"),
    [
        (P12, "12 23 24 34 14 13"),
        (Q12, "12+2 13+23 14+24 34 24 23"),
    ],
)
def test_tables_of_permuted_vectors(fold, images):
    code = QRMCode(4)
    for row, image in zip(code.logical_x_matrix, images.split(), strict=True):
        total = sum(code.vector(map(int, term)) for term in image.split("+")) % 2
        assert np.array_equal(row[fold.permutation], total)


@pytest.mark.parametrize(
    ("layer", "x_images", "z_images"),
    [
        (Layer("U_S", P12), "X1,X6,X5,X4,X3,X2", "Z1,Z6,Z5,Z4,Z3,Z2"),
        (Layer("U_P", P12), "X1 Z4,-X2 Z3,-X3 Z2,X4 Z1,-X5 Z6,-X6 Z5", "Z1,Z2,Z3,Z4,Z5,Z6"),
        (Layer("U_S", Q12), "X1,X2 X6,X3 X5,X4,X5,X6", "Z1,Z2,Z3,Z4,Z5 Z3,Z6 Z2"),
        (Layer("U_P", Q12), "X1 Z4,-X2 Z3 Z5,-X3 Z2 Z6,X4 Z1,X5 Z2,X6 Z3", "Z1,Z2,Z3,Z4,Z5,Z6"),
    ],
)
def test_tables_of_logical_images(layer, x_images, z_images):
    labels = logical_action(layer.to_circuit(), 4).to_labels()
    assert list(map(Pauli, labels)) == list(map(pauli, f"{x_images},{z_images}".split(",")))


@pytest.mark.parametrize(
    ("gates", "images"),
    [
        ([("h", 0)], ["+IZ", "+XI", "+IX", "+ZI"]),
        ([("s", 0)], ["+IY", "+XI", "+IZ", "+ZI"]),
        ([("swap", 0, 1)], ["+XI", "+IX", "+ZI", "+IZ"]),
        ([("cx", 0, 1)], ["+XX", "+XI", "+IZ", "+ZZ"]),
        ([("cz", 0, 1), ("z", [0, 1])], ["-ZX", "-XZ", "+IZ", "+ZI"]),
        ([("cz", 0, 1)], ["+ZX", "+XZ", "+IZ", "+ZI"]),
    ],
)
def test_table_of_clifford_gates(gates, images):
    code, logical = QRMCode(2), circuit_of(2, *gates)
    physical = code.unencoder().compose(logical, code.input_qubits).compose(code.encoder())
    assert logical_action(physical, 2).to_labels() == images


@pytest.mark.parametrize("m", [2, 4, 6, 8, 10])
def test_transversal_h_exchanges_complements(m):
    k = QRMCode(m).k
    expected = circuit_of(k, ("h", range(k)), ("swap", range(k // 2), range(k // 2, k)))
    assert_implements(Layer.hadamard(m).to_circuit(), expected, m)


@pytest.mark.parametrize("m", [2, 4, 6, 8, 10])
def test_folds_of_p_and_q_preserve_the_code_space(m):
    pairs = list(permutations(range(1, m + 1), 2))
    for i, j in np.random.default_rng(m).permutation(pairs)[: 30 if m < 8 else 10 - m or 1]:
        for fold in Automorphism.p(m, i, j), Automorphism.q(m, [(i, j)]):
            for kind in "U_P", "U_S":
                physical = Layer(kind, fold).to_circuit()
                assert physical.depth() == 1
                assert_implements(physical, logical_action(physical, m), m)


def test_products_and_inverses():
    product = P12 * Q12
    assert np.array_equal(product.permutation, P12.permutation[Q12.permutation])
    assert product * product.inverse() == Automorphism.identity(4)
    with pytest.raises(ValueError, match="needs an involution"):
        Layer("U_P", product)


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([(1, 2), (2, 3)], "distinct"),
        ([(1, 1)], "distinct"),
        ([(1, 5)], "from 1 to 4"),
        ([1, 2], "pairs"),
        ([(1, 2, 3)], "pairs"),
    ],
)
def test_bad_k(pairs, message):
    with pytest.raises(ValueError, match=message):
        Automorphism.q(4, pairs)


def test_a_sequence_has_a_barrier_between_layers():
    sequence = LayerSequence(4, [Layer("U_P", Q12), Layer.hadamard(4), Layer("U_S", P12)])
    assert str(sequence) == "U_P(Q(1,2)) ; H^n ; U_S(P(1,2))"
    assert sequence.to_circuit().count_ops() == {**sequence.count_ops(), "barrier": 2}
    assert sequence.two_qubit_gates == 4 + 3 * 4
    assert "U_S(P(1,2))" in sequence._repr_html_()
    assert logical_action(LayerSequence(4), 4) == Clifford(QuantumCircuit(6))


def test_depth_bounds():
    # Four qubits pair up in three ways, and there are 11,520 two-qubit Cliffords.
    assert depth_lower_bound(2) == pytest.approx(np.log(11520) / np.log(3 * 11520**2))
    assert [counting_floor(m) for m in (4, 6, 8)] == [9, 43, 294]
