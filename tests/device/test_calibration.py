"""What the compiler does with a device's errors, its dead parts and its limits."""

import warnings

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import random_clifford
from qiskit.transpiler import CouplingMap, InstructionProperties, TranspilerError
from qiskit_aer import AerSimulator

from qiskit_qrm import (
    QRMRegister,
    RoutingWarning,
    analyze_faults,
    check_equivalence,
    count_resources,
    generate_qrm_pass_manager,
)
from tests.helpers import assert_in_isa, decoded, ghz, measured, mirror


def device(coupling, errors=()):
    """Equal errors everywhere, but for those given by (name, qubits)."""
    target = GenericBackendV2(
        coupling.size(), ["rz", "sx", "x", "cz"], coupling_map=coupling
    ).target
    errors = {(name, frozenset(qubits)): error for (name, qubits), error in dict(errors).items()}
    for name in "sx", "x", "cz", "measure":
        for qubits in target[name]:
            error = errors.get((name, frozenset(qubits)), 1e-3)
            target.update_instruction_properties(name, qubits, InstructionProperties(1e-7, error))
    return target


def compiled(logical, target, m, level=0, **options):
    return generate_qrm_pass_manager(target, m, optimization_level=level, **options).run(logical)


def used(physical):
    return {
        frozenset(physical.find_bit(qubit).index for qubit in item.qubits)
        for item in physical.data
        if item.name != "barrier"
    }


@pytest.mark.parametrize("protection", ["none", "light"])
@pytest.mark.parametrize(("m", "width"), [(4, 6), (2, 8)])
def test_dead_qubits_and_couplings_are_never_used(m, width, protection):
    dead = {("cz", (6, 7)): 1, ("cz", (7, 12)): 1, ("cz", (12, 13)): 1, ("sx", (11,)): 1}
    target = device(CouplingMap.from_grid(4, 5), {**dead, ("measure", (8,)): 0.5})
    physical = compiled(measured(ghz(width)), target, m, protection=protection)
    assert not used(physical) & {*(frozenset(qubits) for _, qubits in dead), frozenset([8])}
    assert set(decoded(physical, 20)) == {"0" * width, "1" * width}


def test_a_device_that_its_dead_parts_make_too_small_is_refused():
    target = device(CouplingMap.from_line(6), {("cz", (2, 3)): 1})
    with pytest.raises(TranspilerError, match=r"needs 4 connected.*at most 3"):
        compiled(ghz(2), target, 2)
    with pytest.raises(TranspilerError, match="without its dead"):
        compiled(ghz(2), target, 2, initial_layout=[1, 2, 3, 4])


@pytest.mark.parametrize("bad", [("measure", (1,)), ("sx", (2,)), ("cz", (2, 3))])
def test_the_region_avoids_each_kind_of_error(bad):
    physical = compiled(measured(ghz(2)), device(CouplingMap.from_line(7), {bad: 0.05}), 2)
    assert frozenset(bad[1]) not in used(physical)


def test_the_region_avoids_a_qubit_that_dephases():
    target = device(CouplingMap.from_line(7))
    times = target.qubit_properties
    times[2].t2 = 1e-6
    target.qubit_properties = times
    assert set().union(*used(compiled(measured(ghz(2)), target, 2))) == {3, 4, 5, 6}


def test_the_warning_counts_the_undetected_faults(boston):
    logical = mirror(random_clifford(6, seed=0))
    with pytest.warns(RoutingWarning, match="not fault tolerant") as caught:
        physical = compiled(logical, boston, 4)
    count = len(analyze_faults(physical, boston).undetected)
    assert str(caught.pop(RoutingWarning).message).startswith(f"{count:,} of ")


def test_a_rotations_own_faults_give_no_warning_and_others_come_with_a_remedy(boston):
    logical = QuantumCircuit(2)
    logical.rx(0.3, 0)
    logical.cx(0, 1)
    logical.measure_all()
    with warnings.catch_warnings():
        warnings.simplefilter("error", RoutingWarning)
        physical = compiled(logical, boston, 4, protection="light", rotations=True)
    assert analyze_faults(physical, boston).undetected
    with pytest.warns(RoutingWarning, match="its rotations have anywhere.*use protection='light'"):
        compiled(logical, boston, 4, rotations=True)


@pytest.mark.slow
def test_without_reset_checks_take_fresh_qubits_and_few_shots_pass(berlin):
    with pytest.warns(RoutingWarning, match="of the shots will pass") as caught:
        physical = compiled(measured(ghz(6)), berlin, 4, protection="detect")
    assert not any("undetected" in str(each.message) for each in caught)
    assert_in_isa(physical, berlin)
    assert count_resources(physical).physical_qubits == 64
    assert set(decoded(physical, 20)) == {"000000", "111111"}
    with pytest.raises(TranspilerError, match="no reset, so each check takes fresh"):
        compiled(measured(ghz(6)), berlin, 4, protection="detect", check_every=2)


def test_checks_in_mid_circuit_use_the_quicker_measurement(boston):
    logical = measured(ghz(2))
    physical = compiled(logical, boston, 2, protection="detect", measure_2=True)
    assert_in_isa(physical, boston)
    assert physical.count_ops()["measure_2"] >= physical.count_ops()["reset"] > 0
    plain = compiled(logical, boston, 2, protection="detect")
    assert set(decoded(plain, 20)) == {"00", "11"}


def branching(body):
    logical = QuantumCircuit(QRMRegister(2))
    logical.measure_all()
    with logical.if_test((0, 0)):
        body(logical)
    return logical


def test_messages_name_the_cure(boston):
    logical = branching(lambda logical: logical.x(0))
    with pytest.raises(TranspilerError, match="leave scheduling_method out"):
        compiled(logical, boston, 2, scheduling_method="alap")
    with pytest.raises(TranspilerError, match="method='stabilizer'"):
        transpile(QuantumCircuit(QRMRegister(6)), AerSimulator(), init_method="qrm")
    with pytest.raises(TranspilerError, match="repeat puts"):
        compiled(measured(ghz(2)), boston, 2, protection="detect", repeat=True)


@pytest.mark.parametrize("preserve", ["channel", "state"])
@pytest.mark.parametrize("protection", ["none", "light", "detect"])
def test_the_counted_barriers_stay_ahead_of_later_ancillas(protection, preserve):
    logical = QuantumCircuit(2, 1)
    logical.barrier()
    logical.measure(1, 0)
    logical.s(1)
    logical.barrier()
    target = device(CouplingMap.from_grid(5, 6))
    physical = compiled(logical, target, 2, protection=protection, preserve=preserve)
    record = physical.metadata["qiskit_qrm"]
    widths = [len(item.qubits) for item in physical.data if item.name == "barrier"]
    for count in record["preparation_barriers"], *(count for count, _ in record["checkpoints"]):
        assert widths[count - 1] == count_resources(physical).physical_qubits
    assert check_equivalence(logical, physical)


def test_translating_a_rotation_does_not_count_as_routing():
    logical = QuantumCircuit(2)
    logical.t(0)
    resources = count_resources(
        compiled(logical, device(CouplingMap.from_full(4)), 2, rotations=True)
    )
    assert (resources.two_qubit_gates, resources.routing_added) == (3 + 2, 0)
