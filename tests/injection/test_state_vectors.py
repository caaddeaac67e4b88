"""The simulator that the tests of options and of faults rely on, against dense vectors."""

from collections import Counter

import numpy as np
import pytest
from qiskit import transpile

from tests.injection.state_vectors import StateVectors, steps_of
from tests.options.reference import distribution
from tests.verification.instruments import BITS, circuit_from, instrument, random_step

BASIS = ["h", "s", "x", "y", "cx", "cz", "swap", "rx", "ry", "rz", "rzz", "rxx", "t", "if_else"]


@pytest.mark.parametrize("seed", range(20))
def test_the_probabilities_are_those_of_dense_matrices(seed):
    rng = np.random.default_rng(seed)
    kinds = ["gate", "gate", "rotation", "rotation", "measure", "if"]
    steps = [random_step(4, rng, kinds) for _ in range(30)]
    steps = [("h", range(4)), *(step for step in steps if step[:2] != ("if", None))]
    steps += [("measure", qubit, qubit) for qubit in range(BITS)]
    expected = {f"{b:03b}": np.trace(state).real for b, state in instrument(4, steps, 1).items()}
    circuit = circuit_from(4, steps)
    assert distribution(circuit) == pytest.approx(expected)
    circuit = transpile(circuit, basis_gates=BASIS, optimization_level=0)
    found = Counter()
    for group in StateVectors(circuit, 1).run(steps_of(circuit)):
        for outcome, weight in zip(group.outcomes(), group.weights, strict=True):
            found[outcome] += weight
    assert found == pytest.approx(expected)
