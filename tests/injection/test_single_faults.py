"""No single fault of rotations="fault_tolerant" goes undetected.

CI takes a sample. For the whole set: QRM_ALL_FAULTS=1 pytest tests/injection -m ""
"""

import os
from itertools import combinations

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

from qiskit_qrm import EncodeQRM, generate_qrm_pass_manager
from tests.helpers import circuit_of, measured
from tests.injection.circuits import clifford_t, mirrored
from tests.injection.exhaustive import injected, undetected_faults

TOLERANT = {"protection": "light", "rotations": "fault_tolerant"}


def sampled(cases, quick=1, slow=2):
    """The first cases are quick tests, and the next are slow ones. The rest run on request."""
    cases = list(cases)[: None if os.environ.get("QRM_ALL_FAULTS") else quick + slow]
    return [
        pytest.param(case, marks=[pytest.mark.slow] * (at >= quick), id=str(case))
        for at, case in enumerate(cases)
    ]


def assert_tolerant(logical, physical):
    undetected, tried = undetected_faults(logical, physical)
    print(f"{tried} faults")
    assert tried > 15 * physical.num_nonlocal_gates() > 0
    assert not undetected


def assert_tolerant_in_both_bases(circuit, **options):
    for basis in "XZ":
        logical = mirrored(circuit, basis)
        assert_tolerant(logical, EncodeQRM(4, **TOLERANT, **options)(logical))


@pytest.mark.parametrize("qubit", sampled(range(6)))
def test_t_on_every_qubit(qubit):
    assert_tolerant_in_both_bases(circuit_of(6, ("t", qubit)))


@pytest.mark.parametrize("triple", sampled(combinations(range(6), 3)))
def test_ccz_on_every_triple(triple):
    assert_tolerant_in_both_bases(circuit_of(6, ("ccz", *triple)))


@pytest.mark.parametrize("seed", sampled(range(20), quick=0))
def test_random_clifford_t_circuits(seed):
    circuit, preserve = clifford_t(6, seed), ("channel", "state")[seed % 2]
    for logical in mirrored(circuit, "X"), measured(circuit):
        assert_tolerant(logical, EncodeQRM(4, **TOLERANT, preserve=preserve)(logical))


@pytest.mark.parametrize("seed", sampled(range(12), quick=0))
def test_routed_circuits(seed, boston, berlin):
    logical = mirrored(clifford_t(6, seed, rotations=2), "X")
    manager = generate_qrm_pass_manager(
        (boston, berlin)[seed % 2], 4, optimization_level=1, preserve="state", **TOLERANT
    )
    assert_tolerant(logical, manager.run(logical))


def test_the_one_fault_of_a_plain_rotation_is_found():
    logical = mirrored(circuit_of(6, ("t", 2)), "X")
    physical = EncodeQRM(4, protection="light", rotations=True)(logical)
    undetected, _ = undetected_faults(logical, physical)
    assert [(fault.kind, fault.letters) for fault in undetected] == [("rotation", "ZZ")] * 2


def test_the_faults_of_an_unsafe_encoder_are_found():
    logical = measured(QuantumCircuit(6))
    undetected, _ = undetected_faults(logical, EncodeQRM(4)(logical))
    assert undetected
    assert all(fault.letters.strip("IZ") for fault in undetected)


def test_aers_dense_vector_agrees_on_faults_in_and_around_a_gadget():
    physical = EncodeQRM(4, **TOLERANT)(measured(circuit_of(6, ("h", 1), ("t", 1), ("h", 1))))
    gates = [item for item in physical.data if item.name not in ("barrier", "measure")]
    read = {item.clbits[0]: item.qubits[0] for item in physical.data if item.name == "measure"}
    rng = np.random.default_rng(0)
    for faults, states in injected(physical):
        fault = faults[row := rng.integers(len(faults))]
        faulty = QuantumCircuit.from_instructions(gates[: fault.steps], qubits=physical.qubits)
        faulty.pauli(fault.letters[::-1], fault.qubits)
        for gate in gates[fault.steps :]:
            faulty.append(gate)
        faulty.save_probabilities([read[clbit] for clbit in physical.clbits])
        expected = AerSimulator(method="statevector").run(faulty).result().data()["probabilities"]
        own, found = states.origins == row, np.zeros(1 << 16)
        np.add.at(found, states.bits[own] @ (1 << np.arange(16)), states.weights[own])
        assert np.allclose(found, expected)
