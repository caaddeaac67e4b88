from itertools import combinations

import numpy as np
import pytest
from qiskit.quantum_info import random_clifford

from qiskit_qrm import QRMCode, synthesize
from tests.helpers import assert_implements, circuit_of


def check(m, *gates):
    logical = circuit_of(QRMCode(m).k, *gates)
    sequence = synthesize(logical, m, method="paper")
    assert_implements(sequence, logical, m)
    for layer in set(sequence.layers):
        assert layer.kind in ("H", "U_P", "U_P_dg")
        assert str(layer.automorphism)[0] in "eQ"
    return sequence.depth


@pytest.mark.parametrize("m", [2, 4, 6, 8, 10])
def test_one_qubit_gates(m):
    code = QRMCode(m)
    for qubit in range(0, code.k, {8: 23, 10: 300}.get(m, 1)):
        assert check(m, ("s", qubit)) == check(m, ("sdg", qubit)) == code.d
        assert check(m, ("h", qubit)) == 3 * code.d + 2


@pytest.mark.parametrize("gate", ["cz", "c00z", "swap"])
@pytest.mark.parametrize("m", [2, 4, *(pytest.param(m, marks=pytest.mark.slow) for m in (6, 8))])
def test_two_qubit_gates(m, gate):
    code = QRMCode(m)
    pairs = combinations(range(code.k), 2) if m < 8 else [(0, 1), (3, 20), (50, 9), (2, 37)]
    for a, b in pairs:
        gates = [("cz", a, b), ("z", [a, b])] if gate == "c00z" else [(gate, a, b)]
        depth = check(m, *gates)
        if gate != "swap" and len(set(code.subset(a)) - set(code.subset(b))) == 1:
            assert depth == code.d // 2


@pytest.mark.parametrize("m", [2, 4])
def test_any_clifford(m):
    for seed in np.arange(3):
        clifford = random_clifford(QRMCode(m).k, seed=seed)
        assert_implements(synthesize(clifford, m, method="paper"), clifford, m)
