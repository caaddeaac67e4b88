import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_clifford

from qiskit_qrm import QRMCode, QRMRegister, check_equivalence
from tests.faults import with_measurement_and_reset, wrong_after_one_fault
from tests.helpers import (
    assert_same_outcomes,
    circuit_of,
    decoded,
    encode,
    ghz,
    ising_steps,
    measured,
    mirror,
    random_dynamic,
    random_gates,
)
from tests.states import assert_same_states

BARRIER = ("barrier",)


def layers(physical):
    return physical.metadata["qiskit_qrm"]["depth"]


def depth(logical, m=4, **options):
    physical = encode(logical, m, preserve="state", **options)
    assert_same_states(logical, physical, m, np.random.default_rng(0))
    return layers(physical)


@pytest.mark.parametrize(("m", "count", "mean"), [(2, 6, 4.5), (4, 10, 5.5), (6, 1, 30)])
def test_random_states(m, count, mean):
    cliffords = [random_clifford(QRMCode(m).k, seed=seed) for seed in range(count)]
    assert np.mean([depth(clifford.to_circuit(), m) for clifford in cliffords]) <= mean


@pytest.mark.parametrize(("m", "width"), [(2, 1), (2, 7), (4, 2), (4, 5), (4, 9), (4, 14)])
@pytest.mark.parametrize("seed", range(2))
def test_random_stretches_are_right_and_never_deeper_than_the_channel(m, width, seed):
    rng = np.random.default_rng(seed)
    names = ["h", "s", "y"] + ["cx", "cz", "swap"] * (width > 1)
    stretches = [random_gates(width, length, rng, names) for length in rng.integers(1, 20, size=3)]
    logical = circuit_of(width, *stretches[0], BARRIER, *stretches[1], BARRIER, *stretches[2])
    assert depth(logical, m, effort=0) <= layers(encode(logical, m, effort=0))
    assert check_equivalence(logical, encode(logical, m, preserve="state", effort=0))


def test_the_paper_s_method_and_a_code_without_a_dense_solver():
    logical = circuit_of(8, ("h", 0), ("swap", 0, 7), ("cx", 7, 2), BARRIER, ("s", 7))
    assert depth(logical, method="paper") <= layers(encode(logical, 4, method="paper"))
    assert depth(circuit_of(3, ("h", 0), ("cx", 0, 2), ("y", 1)), 10) < 300


def test_the_second_half_of_a_mirror_circuit_is_there():
    clifford = random_clifford(6, seed=3)
    logical = mirror(clifford)
    physical = encode(logical, 4, preserve="state")
    assert layers(physical) >= depth(clifford.to_circuit()) + 10
    assert set(decoded(physical)) == {"000000"}
    # The Paulis that strike at the barrier come out as the second half must turn them.
    for seed in range(4):
        assert_same_states(logical, physical, 4, np.random.default_rng(seed))


@pytest.mark.parametrize(("m", "width"), [(4, 4), (4, 6), (4, 15), (6, 7)])
def test_swaps_take_no_layer_and_h_on_all_qubits_takes_one(m, width):
    swaps = [("swap", q, q + 1) for q in range(width - 1)]
    assert depth(circuit_of(width, ("x", 0), BARRIER, *swaps), m) == 0
    assert depth(circuit_of(width, ("x", 0), BARRIER, ("h", range(width)), *swaps), m) == 1


def test_unused_qubits_are_free():
    for gate, most in (("s", 1), 2), (("cz", 0, 1), 1):
        logical = circuit_of(2, BARRIER, gate)
        assert depth(logical) <= most < layers(encode(logical, 4))


def test_qubits_are_placed_so_that_gates_between_blocks_are_transversal():
    order = np.random.default_rng(1).permutation(24).tolist()
    logical = circuit_of(24, ("h", order[:12]), BARRIER, ("cx", order[:12], order[12:]))
    assert depth(logical) == 2


def test_clusters_are_placed_in_blocks_of_their_own():
    logical = QuantumCircuit(18)
    logical.barrier()
    for cluster in range(3):
        logical.compose(
            random_clifford(6, seed=0).to_circuit(), range(cluster, 18, 3), inplace=True
        )
    assert depth(logical) <= 16


@pytest.mark.parametrize("turn", [[], [("h", range(127))]], ids=["GHZ", "parity"])
def test_a_wide_state_takes_logarithmic_depth(turn):
    assert depth(ghz(127).compose(circuit_of(127, *turn))) <= 30


def test_qubits_stay_in_blocks_of_their_code():
    logical = QuantumCircuit(QRMRegister(2), QRMRegister(4), QRMRegister(2))
    logical.compose(circuit_of(10, ("h", [0, 2]), ("cx", [0, 2], [9, 7]), ("x", 8)), inplace=True)
    physical = encode(measured(logical), preserve="state")
    slots = physical.metadata["qiskit_qrm"]["qubits"]
    assert [block == 1 for block, _ in slots] == [2 <= qubit < 8 for qubit in range(10)]
    assert_same_outcomes(measured(logical), physical)


def test_partial_barriers_and_delays_follow_their_qubits():
    gates = [("h", 0), ("swap", 0, 7), ("barrier", 7), ("cx", 7, 1), ("barrier", 2), ("x", 2)]
    logical = circuit_of(8, *gates, ("delay", 160, 7))
    physical = encode(logical, 4, preserve="state")
    assert check_equivalence(logical, physical)
    waiting = {physical.find_bit(i.qubits[0]).index // 16 for i in physical if i.name == "delay"}
    assert waiting == {physical.metadata["qiskit_qrm"]["qubits"][7][0]}


@pytest.mark.parametrize("seed", range(4))
def test_dynamic_circuits(seed):
    logical = random_dynamic(5, np.random.default_rng(seed), 4)
    physical = encode(logical, 2, preserve="state", relabel=seed % 2)
    assert_same_outcomes(logical, physical, shots=60)
    assert layers(physical) <= layers(encode(logical, 2, relabel=seed % 2))


def test_rotations():
    logical = circuit_of(8, ("h", 0), ("cx", 0, 7), ("swap", 1, 7), BARRIER, ("rzz", 0.3, 0, 1))
    logical.compose(ising_steps(8, 1), inplace=True)
    assert check_equivalence(logical, encode(logical, 4, preserve="state", rotations=True))


@pytest.mark.parametrize("protection", ["light", "detect"])
def test_no_single_fault_goes_unseen(protection):
    circuits = measured(ghz(14)), mirror(random_clifford(4, seed=0)), with_measurement_and_reset()
    for logical in circuits:
        physical = encode(logical, 4, preserve="state", protection=protection, effort=0)
        assert wrong_after_one_fault(physical) == 0


def test_every_single_fault_is_corrected():
    physical = encode(
        measured(circuit_of(3, ("h", range(3)), BARRIER, ("h", range(3)))),
        6,
        preserve="state",
        protection="correct",
    )
    assert layers(physical) == 2
    assert wrong_after_one_fault(physical) == 0


def test_it_needs_the_preparation():
    with pytest.raises(ValueError, match="needs prepare=True"):
        encode(ghz(2), 4, preserve="state", prepare=False)


def test_free_swap_layers_are_not_counted():
    cliffords = [random_clifford(6, seed=seed).to_circuit() for seed in range(3)]
    physicals = [encode(logical, 4, relabel=True) for logical in cliffords]
    assert all(map(check_equivalence, cliffords, physicals))
    assert sum(map(layers, physicals)) <= 37
    assert all("swap" not in physical.count_ops() for physical in physicals)
