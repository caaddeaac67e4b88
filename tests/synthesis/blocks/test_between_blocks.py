import numpy as np
import pytest
from qiskit.quantum_info import random_clifford

from qiskit_qrm import QRMCode
from tests.helpers import assert_implements, circuit_of, encode, ghz, random_gates


def depth(logical, m, **options):
    physical = encode(logical, m, prepare=False, **options)
    assert physical.num_qubits == -(-logical.num_qubits // QRMCode(m).k) << m
    assert_implements(physical, logical, m)
    return physical.metadata["qiskit_qrm"]["depth"]


@pytest.mark.parametrize("method", ["optimized", "paper"])
@pytest.mark.parametrize("m", [2, 4, 6, 8])
def test_one_gate_and_all_pairs(m, method):
    code = QRMCode(m)
    k = code.k
    for a, b in np.random.default_rng(m).integers(k, size=(6 if m < 8 else 1, 2)).tolist():
        for gate in ("cz", a, k + b), ("cx", k + b, a):
            assert depth(circuit_of(2 * k, gate), m, method=method) <= code.d
    assert depth(circuit_of(2 * k, ("cx", range(k), range(k, 2 * k))), m, method=method) == 1


@pytest.mark.parametrize(
    ("m", "width", "length"), [(2, 7, 30), (4, 18, 8), (4, 14, 90), (6, 40, 6)]
)
def test_random_circuits(m, width, length):
    for seed in range(2):
        logical = circuit_of(width, *random_gates(width, length, np.random.default_rng(seed)))
        assert depth(logical, m) <= depth(logical, m, method="paper")


def test_independent_blocks_work_in_parallel():
    assert depth(ghz(6).tensor(ghz(6)).tensor(ghz(6)), 4) == depth(ghz(6), 4)


def test_a_dense_stretch_is_fused_across_blocks():
    assert depth(random_clifford(12, seed=0).to_circuit(), 4) <= 45
