"""Depth on many blocks, where the whole channel is kept."""

from itertools import pairwise

import numpy as np
import pytest

from qiskit_qrm import QRMCode
from qiskit_qrm.synthesis.stages import _race
from tests.helpers import assert_implements, circuit_of, encode, random_gates


def depth(gates, width, m=4, *, check=True):
    logical = circuit_of(width, *gates)
    physical = encode(logical, m, prepare=False, effort=0)
    if check:
        assert_implements(physical, logical, m)
    return physical.metadata["qiskit_qrm"]["depth"]


def dressed_ladder(n):
    """Each rung is a CZ, and each qubit is turned between its two rungs."""
    return [gate for q in range(n - 1) for gate in [("s", q), ("h", q), ("cz", q, q + 1)]]


SHAPES = {
    "ladder": lambda n: [("cx", q, q + 1) for q in range(n - 1)],
    "ladder of controls": lambda n: [("cx", q + 1, q) for q in range(n - 1)],
    "dressed ladder": dressed_ladder,
    "ladder of swaps": lambda n: [("swap", q, q + 1) for q in range(n - 1)],
    "chain of CZ": lambda n: [("cz", q, q + 1) for q in range(n - 1)],
    "fan-out": lambda n: [("cx", 0, q) for q in range(1, n)],
    "fan-in": lambda n: [("cx", q, 7) for q in range(n) if q % 5 and q != 7],
    "star of CZ": lambda n: [("cz", q, n - 1) for q in range(n - 1)],
}


@pytest.mark.parametrize("shape", SHAPES)
def test_depth_grows_with_the_logarithm_of_the_blocks(shape):
    small, large = depth(SHAPES[shape](132), 132), depth(SHAPES[shape](528), 528, check=False)
    assert small <= 90
    assert large <= small + 24


def test_a_ladder_that_hops_between_blocks():
    order = np.random.default_rng(0).permutation(300).tolist()
    gates = [("cx", a, b) for a, b in pairwise(order)]
    assert depth(gates, 300) < 400


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("m", "blocks"), [(2, 64), (4, 21)])
def test_a_staircase_of_random_blocks_keeps_its_signs(m, blocks, seed):
    k, rng, gates = QRMCode(m).k, np.random.default_rng(seed), []
    for start in range(0, blocks * k, k):
        inside = random_gates(k, 3, rng)
        gates += [(name, *(start + q for q in qubits)) for name, *qubits in inside]
        a, b = (start + rng.integers(k, size=2) + [0, k]).tolist()
        gates += [(str(rng.choice(["cx", "cz"])), a, b)] * (b < blocks * k)
    assert depth(gates, blocks * k, m) < 130


def test_dense_circuits_are_fused_past_the_widest_search(monkeypatch):
    gates = random_gates(24, 600, np.random.default_rng(0))
    searched = depth(gates, 24)
    monkeypatch.setattr(_race, "WIDEST_SEARCH", 12)
    assert depth(gates, 24) < 1.4 * searched
