"""The paper's theorems on U_P(Q(K)) and on the fold product."""

from itertools import combinations, permutations

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford

from qiskit_qrm.code import Automorphism, Layer, fold_action, fold_product, fold_product_action
from tests.helpers import assert_implements

COMPLEMENTS = "C14 C25 C36"


def gates(text):
    """Read the paper's tables: C is C11Z and O is C00Z, on qubits that count from 1."""
    circuit = QuantumCircuit(6)
    for name, *digits in text.split():
        qubits = [int(digit) - 1 for digit in digits]
        if name == "S":
            circuit.s(qubits)
        else:
            circuit.pauli("XX" if name == "O" else "II", qubits)
            circuit.cz(*qubits)
            circuit.pauli("XX" if name == "O" else "II", qubits)
    return circuit


def sets_of_pairs(m):
    """Every K up to m=6, and one of each size beyond."""
    if m > 6:
        orders = (np.random.default_rng(size).permutation(m) + 1 for size in range(m // 2 + 1))
        return [order[: 2 * size].reshape(-1, 2).tolist() for size, order in enumerate(orders)]
    pairs = list(permutations(range(1, m + 1), 2))
    return [
        chosen
        for size in range(m // 2 + 1)
        for chosen in combinations(pairs, size)
        if len({i for pair in chosen for i in pair}) == 2 * size
    ]


@pytest.mark.parametrize(
    ("pairs", "fold", "product"),
    [
        ([], COMPLEMENTS, COMPLEMENTS),
        ([(1, 2)], f"{COMPLEMENTS} O23", "O23"),
        ([(3, 4)], f"{COMPLEMENTS} O26", "O26"),
        ([(1, 2), (3, 4)], f"{COMPLEMENTS} O23 O26 S2", "S2"),
    ],
)
def test_tables_of_folds_and_their_products(pairs, fold, product):
    assert_implements(Layer("U_P", Automorphism.q(4, pairs)).to_circuit(), gates(fold), 4)
    assert_implements(fold_product(4, pairs), gates(product), 4)


def test_example_of_the_choices_of_k():
    def choices(text):
        wanted = Clifford(gates(text))
        return {k for k in sets_of_pairs(4) if Clifford(fold_product_action(4, k)) == wanted}

    assert choices("S2") == {((1, 2), (3, 4)), ((1, 4), (3, 2))}
    assert choices("O23") == {((1, 2),)}


@pytest.mark.parametrize(
    "m", [2, 4, *(pytest.param(m, marks=pytest.mark.slow) for m in (6, 8, 10))]
)
def test_closed_forms(m):
    for pairs in sets_of_pairs(m):
        fold = Layer("U_P", Automorphism.q(m, pairs))
        assert_implements(fold.to_circuit(), fold_action(m, pairs), m)
        assert fold_product(m, pairs).depth == 2 ** len(pairs)
        assert_implements(fold_product(m, pairs), fold_product_action(m, pairs), m)
