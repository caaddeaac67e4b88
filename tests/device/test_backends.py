"""The plugin and the pass manager, on the Runtime's fake backends."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import BreakLoopOp, IfElseOp
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import StabilizerState, random_clifford
from qiskit.transpiler import CouplingMap, TranspilerError, generate_preset_pass_manager
from qiskit.transpiler.preset_passmanagers.plugin import list_stage_plugins
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeManilaV2, FakeSherbrooke

from qiskit_qrm import (
    QRMRegister,
    check_equivalence,
    count_resources,
    generate_qrm_pass_manager,
    logical_action,
)
from tests.helpers import (
    assert_in_isa,
    assert_layout_names_the_readout,
    assert_same_outcomes,
    decoded,
    encode,
    ghz,
    measured,
    random_dynamic,
)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def on_block(m, circuit):
    return QuantumCircuit(QRMRegister(m)).compose(circuit)


def teleport():
    logical = QuantumCircuit(3, 2)
    logical.x(0)
    logical.h(1)
    logical.cx([1, 0], [2, 1])
    logical.measure(1, 0)
    with logical.if_test((0, 1)):
        logical.x(2)
        logical.cx(2, 0)
    logical.measure(2, 1)
    return logical


@pytest.fixture(scope="module")
def sherbrooke():
    return FakeSherbrooke()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("device", "level"),
    [
        *(("fez", level) for level in range(3)),
        *(("sherbrooke", level) for level in (0, 2)),
        *(slow(*case) for case in (("fez", 3), ("sherbrooke", 1), ("sherbrooke", 3))),
    ],
)
def test_the_plugin_on_a_device(device, level, request):
    backend, clifford = request.getfixturevalue(device), random_clifford(6, seed=level)
    logical = measured(on_block(4, clifford.to_circuit()))
    physical = transpile(logical, backend, init_method="qrm", optimization_level=level)
    assert_in_isa(physical, backend.target)
    assert_layout_names_the_readout(physical)
    assert set(decoded(physical, 40)) <= set(StabilizerState(clifford).probabilities_dict())
    assert check_equivalence(logical, physical)
    wide = sum(item.name == "barrier" and len(item.qubits) == 16 for item in physical.data)
    assert wide > count_resources(physical).layers
    own = generate_qrm_pass_manager(backend, optimization_level=level).run(logical)
    assert count_resources(physical).two_qubit_gates == count_resources(own).two_qubit_gates
    if level < 3:
        assert physical.layout.final_index_layout() == own.layout.final_index_layout()


@pytest.mark.parametrize("level", [0, 1, 2, slow(3)])
def test_both_ends_of_the_layout(level, fez):
    clifford = random_clifford(6, seed=9)
    manager = generate_qrm_pass_manager(fez, 4, optimization_level=level, prepare=False)
    physical = manager.run(clifford.to_circuit())
    assert_in_isa(physical, fez.target)
    assert logical_action(physical, 4) == clifford


@pytest.mark.parametrize("level", [2, slow(3)])
def test_routing_is_reported_and_beats_plain_transpiling(level, fez):
    logical = measured(random_clifford(6, seed=0))
    encoded = encode(logical, 4)
    physical = generate_qrm_pass_manager(fez, 4, optimization_level=level).run(logical)
    plain = transpile(encoded, fez, optimization_level=3, seed_transpiler=0)
    ours = count_resources(physical)
    assert ours.two_qubit_gates == physical.count_ops()["cz"] < plain.count_ops()["cz"]
    assert ours.routing_added == ours.two_qubit_gates - count_resources(encoded).two_qubit_gates
    assert ours.routing_swaps > 0


@pytest.mark.slow
@pytest.mark.parametrize(("m", "protection"), [(2, "detect"), (4, "detect"), (6, "none")])
def test_several_blocks_and_checks_on_a_device(m, protection, fez):
    logical = measured(ghz(3))
    manager = generate_qrm_pass_manager(fez, m, optimization_level=1, protection=protection)
    physical = manager.run(logical)
    assert_in_isa(physical, fez.target)
    assert check_equivalence(logical, physical)


@pytest.mark.slow
@pytest.mark.parametrize("level", [0, 3])
def test_a_dynamic_circuit_on_a_device(level, fez):
    logical = QuantumCircuit(QRMRegister(2), QRMRegister(2)).compose(teleport())
    physical = transpile(logical, fez, init_method="qrm", optimization_level=level)
    assert_in_isa(physical, fez.target)
    assert_same_outcomes(logical, physical, 40)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("m", "width"), [(2, 4), (4, 3)])
def test_random_control_flow_is_routed(m, width, seed):
    backend = GenericBackendV2(36, coupling_map=CouplingMap.from_grid(6, 6), control_flow=True)
    logical = random_dynamic(width, np.random.default_rng([seed, m]), 4)
    physical = generate_qrm_pass_manager(backend, m, optimization_level=0, effort=0).run(logical)
    assert_in_isa(physical, backend.target)
    assert_same_outcomes(logical, physical, 30)


def test_break_needs_all_qubits_connected():
    logical = QuantumCircuit(1, 1)
    with logical.for_loop(range(2)):
        logical.x(0)
        logical.measure(0, 0)
        with logical.if_test((0, 1)):
            logical.break_loop()
    full, line = (
        GenericBackendV2(4, coupling_map=coupling, control_flow=True)
        for coupling in (CouplingMap.from_full(4), CouplingMap.from_line(4))
    )
    for backend in full, line:
        backend.target.add_instruction(BreakLoopOp, name="break_loop")
    physical = generate_qrm_pass_manager(full, 2).run(logical)
    assert (decoded(physical, 5), count_resources(physical).routing_swaps) == ({"1": 5}, 0)
    with pytest.raises(TranspilerError, match="all qubits connected"):
        generate_qrm_pass_manager(line, 2).run(logical)


@pytest.mark.slow
@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize(
    "constraints",
    [
        {},
        {"backend": AerSimulator(method="stabilizer")},
        {"basis_gates": ["rz", "sx", "x", "cx"]},
        {"coupling_map": CouplingMap.from_grid(4, 5)},
        {"coupling_map": CouplingMap.from_line(16, False), "basis_gates": ["rz", "sx", "x", "ecr"]},
    ],
)
def test_the_plugin_without_a_device(constraints, level):
    logical = measured(on_block(4, random_clifford(6, seed=2).to_circuit()))
    physical = transpile(logical, init_method="qrm", optimization_level=level, **constraints)
    assert check_equivalence(logical, physical)
    assert sum(decoded(physical, 5).values()) == 5


def test_one_manager_runs_circuits_of_different_widths(fez):
    assert "qrm" in list_stage_plugins("init")
    manager = generate_preset_pass_manager(1, fez, init_method="qrm")
    circuits = [measured(on_block(m, ghz(2))) for m in (4, 2)]
    for logical, physical in zip(circuits, manager.run(circuits), strict=True):
        assert check_equivalence(logical, physical)


def test_the_users_layout_is_kept(fez):
    logical, wanted = measured(on_block(2, ghz(2))), [12, 10, 11, 13]
    for physical in (
        transpile(logical, fez, init_method="qrm", initial_layout=wanted),
        generate_qrm_pass_manager(fez, initial_layout=wanted, scheduling_method="alap").run(
            logical
        ),
    ):
        assert physical.layout.initial_index_layout(filter_ancillas=True) == wanted
        assert check_equivalence(logical, physical)
    for layout, message in ([0, 1], "must list 4"), ([0, 1, 2, 90], "connected"):
        with pytest.raises(TranspilerError, match=message):
            generate_qrm_pass_manager(fez, initial_layout=layout).run(logical)


def test_another_router_may_be_chosen(fez):
    logical = measured(on_block(2, ghz(2)))
    physical = transpile(logical, fez, init_method="qrm", routing_method="basic")
    assert check_equivalence(logical, physical)


def test_a_backend_that_is_too_small():
    with pytest.raises(TranspilerError, match=r"needs 16 qubits.*has 5"):
        generate_qrm_pass_manager(FakeManilaV2(), 4).run(ghz(2))


def test_a_backend_without_the_control_flow():
    backend = GenericBackendV2(12)
    with pytest.raises(TranspilerError, match="needs if_else"):
        generate_qrm_pass_manager(backend, 2).run(teleport())
    backend.target.add_instruction(IfElseOp, name="if_else")
    assert_in_isa(generate_qrm_pass_manager(backend, 2).run(teleport()), backend.target)
