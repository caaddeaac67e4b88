"""Light protection on the calibrations of IBM's devices."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import RZZGate
from qiskit.circuit.random import random_circuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Statevector, random_clifford
from qiskit.transpiler import CouplingMap, InstructionProperties

from qiskit_qrm import (
    analyze_faults,
    check_equivalence,
    decode_counts,
    generate_qrm_pass_manager,
    logical_action,
)
from tests.faults import wrong_after_one_fault
from tests.helpers import (
    assert_in_isa,
    assert_layout_names_the_readout,
    decoded,
    exact_outcomes,
    ghz,
    ising_steps,
    measured,
    mirror,
)
from tests.sampling import sampled_shares


def light(logical, target, m=4, level=0, **options):
    manager = generate_qrm_pass_manager(
        target, m, optimization_level=level, protection="light", **options
    )
    return manager.run(logical)


def assert_measured_last(physical):
    assert not any(
        "measure" in name for name in physical.remove_final_measurements(False).count_ops()
    )


@pytest.mark.slow
@pytest.mark.parametrize("device", ["boston", "berlin"])
@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_a_mirror_beats_bare_qubits(device, seed, request):
    target, logical = request.getfixturevalue(device), mirror(random_clifford(6, seed=seed))
    physical = light(logical, target, level=1)
    assert_in_isa(physical, target)
    assert_layout_names_the_readout(physical)
    assert_measured_last(physical)
    assert physical.count_ops()["barrier"] == 3
    assert decoded(physical, 2) == {"000000": 2}
    assert check_equivalence(logical, physical)
    assert wrong_after_one_fault(physical) == 0
    kept, wrong = sampled_shares(physical, target, ["000000"], 100_000)
    bare = transpile(logical, target=target, optimization_level=1, seed_transpiler=0)
    assert kept > 0.2
    assert 50 * wrong < sampled_shares(bare, target, ["000000"], 10_000)[1]


@pytest.mark.parametrize(("m", "width"), [(2, 2), (4, 6)])
@pytest.mark.parametrize("seed", range(3))
def test_the_folds_that_it_picks_keep_the_signs(m, width, seed, berlin):
    clifford = random_clifford(width, seed=seed)
    physical = light(
        clifford.to_circuit(),
        berlin,
        m,
        prepare=False,
        method=["optimized", "paper"][seed + m == 2],
    )
    assert logical_action(physical, m) == clifford


def test_delays_and_the_users_layout_are_kept(boston):
    logical, wanted = ghz(6), list(range(16))
    logical.delay(800, 2)
    physical = light(measured(logical), boston, initial_layout=wanted, preserve="state")
    assert physical.layout.initial_index_layout(filter_ancillas=True) == wanted
    assert physical.count_ops()["delay"] == 16
    assert check_equivalence(measured(logical), physical)
    assert wrong_after_one_fault(physical) == 0
    assert set(decoded(physical, 20)) == {"000000", "111111"}


@pytest.mark.slow
def test_swaps_between_blocks_avoid_undetected_faults(berlin):
    physical = light(measured(ghz(9)), berlin, preserve="state")
    assert_in_isa(physical, berlin)
    assert_measured_last(physical)
    assert set(decoded(physical, 20)) == {"0" * 9, "1" * 9}
    assert wrong_after_one_fault(physical) == 0


def grid_with_rzz():
    target = GenericBackendV2(
        16, ["rz", "sx", "x", "cz"], coupling_map=CouplingMap.from_grid(4, 4), seed=1
    ).target
    pairs = {pair: InstructionProperties(error=1e-3) for pair in target["cz"]}
    target.add_instruction(RZZGate(Parameter("angle")), pairs)
    return target


@pytest.mark.parametrize(("m", "width"), [(4, 4), (2, 2), (2, 4)])
def test_rotations_use_a_native_rzz_within_its_limits(m, width):
    target, logical = grid_with_rzz(), random_circuit(width, 4, max_operands=2, seed=width)
    physical = light(measured(logical), target, m, rotations=True)
    angles = [item.params[0] for item in physical.data if item.name == "rzz"]
    assert angles
    assert all(0 < angle <= np.pi / 2 for angle in angles)
    assert_in_isa(physical, target)
    expected = Statevector(logical).probabilities_dict()
    found = decode_counts(exact_outcomes(physical), physical)
    assert {key: found.get(key, 0) for key in expected} == pytest.approx(expected, abs=1e-8)


@pytest.mark.slow
def test_symbolic_rotations_follow_the_couplings_and_hide_little_but_their_own_pauli(boston):
    logical = QuantumCircuit(6)
    logical.ry(Parameter("angle"), range(6))
    logical = measured(logical.compose(ising_steps(6, 1)))
    for target in boston, grid_with_rzz():
        physical = light(logical, target, rotations=True)
        assert list(physical.parameters) == list(logical.parameters)
        assert check_equivalence(logical, physical)
        assert not any(i.is_parameterized() for i in physical.data if i.name == "rzz")
        # Two for each rotation's own Pauli; a tree may trade one more for several gates.
        on_gates = [f for f in analyze_faults(physical, target).undetected if len(f.qubits) == 2]
        assert len(on_gates) <= 2.2 * physical.metadata["qiskit_qrm"]["rotations"]
