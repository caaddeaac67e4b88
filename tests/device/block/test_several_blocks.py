"""Several light blocks on a device, state encoders and transversal readouts."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_clifford
from qiskit.transpiler import CouplingMap, TranspilerError

from qiskit_qrm import (
    QRMRegister,
    analyze_faults,
    check_equivalence,
    count_resources,
    generate_qrm_pass_manager,
)
from qiskit_qrm.device.block._encoders import best_encoder
from qiskit_qrm.device.chip import best_tilings
from tests.device.test_calibration import device
from tests.faults import wrong_after_one_fault
from tests.helpers import (
    assert_in_isa,
    assert_layout_names_the_readout,
    circuit_of,
    decoded,
    ghz,
    measured,
    mirror,
    random_gates,
)
from tests.sampling import sampled_shares


def light(logical, target, m=4, level=0, **options):
    options = {"preserve": "state", "effort": 0, **options}
    manager = generate_qrm_pass_manager(
        target, m, optimization_level=level, protection="light", **options
    )
    return manager.run(logical)


def assert_right_and_safe(logical, physical, target):
    assert_in_isa(physical, target)
    assert check_equivalence(logical, physical)
    assert wrong_after_one_fault(physical) == 0


def has_unencoders(physical):
    return [len(readout) > 3 for readout in physical.metadata["qiskit_qrm"]["readouts"]]


@pytest.mark.parametrize("name", [pytest.param("boston", marks=pytest.mark.slow), "berlin"])
def test_a_ghz_state_on_two_blocks_is_accepted_often(name, request):
    target, logical = request.getfixturevalue(name), measured(ghz(12))
    physical = light(logical, target)
    assert_right_and_safe(logical, physical, target)
    assert_layout_names_the_readout(physical)
    assert has_unencoders(physical) == [False, False]
    accepted, wrong = sampled_shares(physical, target, ["0" * 12, "1" * 12], 10_000)
    assert accepted > 0.2
    assert wrong < 0.01


@pytest.mark.slow
@pytest.mark.parametrize(("name", "least"), [("boston", 0.2), ("berlin", 0.12)])
def test_blocks_that_never_meet_do_as_well_as_each_alone(name, least, request):
    target = request.getfixturevalue(name)
    logical = mirror(random_clifford(6, seed=0).tensor(random_clifford(6, seed=1)))
    physical = light(logical, target, level=2, effort=1)
    assert_right_and_safe(logical, physical, target)
    assert has_unencoders(physical) == [True, True]
    assert analyze_faults(physical, target).kept > least


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "width", "preserve"),
    [("berlin", 8, "channel"), ("boston", 9, "state"), ("berlin", 14, "state")],
)
def test_random_gates_between_blocks_keep_the_guarantee(name, width, preserve, request):
    target = request.getfixturevalue(name)
    gates = random_gates(width, 8, np.random.default_rng(width))
    half = circuit_of(width, *gates, ("h", 0), ("cx", 0, width - 1), ("cz", 1, 6))
    logical = half.copy()
    logical.barrier()
    logical = measured(logical.compose(half.inverse()))
    assert_right_and_safe(logical, light(logical, target, preserve=preserve), target)


@pytest.mark.parametrize("seed", range(3))
def test_a_css_state_takes_one_encoder_and_keeps_its_signs(seed):
    rng, target = np.random.default_rng(seed), device(CouplingMap.from_grid(4, 4))
    flips = [(name, int(rng.integers(6))) for name in "xzy"]
    pivots = [("h", qubit) for qubit in range((1, 4, 5)[seed])]
    logical = measured(circuit_of(6, *pivots, *random_gates(6, 12, rng, ("cx",)), *flips))
    physical = light(logical, target)
    assert_right_and_safe(logical, physical, target)
    assert count_resources(physical).two_qubit_gates < 50


@pytest.mark.slow
def test_a_measurement_in_mid_circuit_reads_the_ancilla():
    logical = QuantumCircuit(2, 3)
    logical.x(0)
    logical.measure(0, 0)
    logical.cx(0, 1)
    logical.reset(0)
    logical.measure([0, 1], [1, 2])
    target = device(CouplingMap.from_grid(4, 8))
    physical = light(logical, target)
    assert_right_and_safe(logical, physical, target)
    assert decoded(physical, 5) == {"101": 5}


def test_a_branch_that_is_never_taken_is_not_run():
    logical = QuantumCircuit(1, 2)
    with logical.if_test((1, 1)):
        logical.x(0)
    logical.measure(0, 0)
    assert decoded(light(logical, device(CouplingMap.from_line(4)), 2), 5) == {"00": 5}


def test_blocks_of_both_codes_and_blocks_in_the_way():
    logical = QuantumCircuit(*(QRMRegister(2) for _ in range(3)), QRMRegister(4))
    logical.x([0, 7])
    logical.cx([0, 2, 4], [2, 4, 1])
    logical.measure_all()
    target = device(CouplingMap.from_grid(2, 14))
    physical = light(logical, target, None, preserve="channel")
    assert_in_isa(physical, target)
    assert check_equivalence(logical, physical)
    assert decoded(physical, 5) == {"000010010111": 5}


def test_the_output_does_not_depend_on_what_was_compiled_before(berlin):
    logical = measured(circuit_of(6, ("h", 0), ("s", 0), ("cx", 0, 3)))
    for cache in best_encoder, best_tilings:
        cache.cache_clear()
    first = light(logical, berlin)
    light(measured(ghz(3)), berlin, seed_transpiler=1)
    assert light(logical, berlin) == first
    assert best_encoder.cache_info().hits


def test_too_few_live_qubits_are_refused():
    target = device(CouplingMap.from_grid(4, 8), {("measure", (5,)): 1})
    with pytest.raises(TranspilerError, match=r"needs 32 connected.*at most 31"):
        light(measured(ghz(7)), target)


def test_a_layout_that_splits_a_block_is_still_kept():
    logical, wanted = measured(ghz(4)), [0, 2, 4, 6, 1, 3, 5, 7]
    physical = light(logical, device(CouplingMap.from_line(8)), 2, initial_layout=wanted)
    assert physical.layout.initial_index_layout(filter_ancillas=True) == wanted
    assert check_equivalence(logical, physical)


@pytest.mark.slow
def test_plain_rotations_become_gadgets_where_that_pays(berlin):
    logical = measured(circuit_of(3, ("x", [0, 1]), ("barrier",), ("ccx", 0, 1, 2)))
    physical = light(logical, berlin, rotations=True)
    assert check_equivalence(logical, physical)
    assert not analyze_faults(physical, berlin).undetected
