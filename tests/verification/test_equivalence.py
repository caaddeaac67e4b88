import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_clifford

from qiskit_qrm import QRMCode, check_equivalence, logical_action, synthesize
from tests.helpers import circuit_of, encode, ghz, measured

CLIFFORD = random_clifford(6, seed=3)


def with_pauli(circuit, pauli):
    result = circuit.copy()
    result.pauli(pauli.to_label(), range(pauli.num_qubits))
    return result


@pytest.mark.parametrize("protection", ["none", "detect"])
@pytest.mark.parametrize(("m", "width"), [(2, 2), (2, 5), (4, 3), (4, 13)])
def test_encoded_circuits_are_equivalent(m, width, protection):
    logical = measured(random_clifford(width, seed=m))
    assert check_equivalence(logical, encode(logical, m, protection=protection))


def test_correcting_rounds_are_equivalent():
    logical = measured(circuit_of(2, ("cz", 0, 1)))
    assert check_equivalence(logical, encode(logical, 6, protection="correct", check_every=4))


def test_every_dropped_gate_is_noticed():
    logical = measured(random_clifford(2, seed=1))
    physical = encode(logical, 2)
    for position, item in enumerate(physical.data):
        if item.name != "barrier":
            damaged = physical.copy()
            del damaged.data[position]
            assert not check_equivalence(logical, damaged), position


def test_a_dropped_gate_on_qrm4_is_noticed():
    physical = synthesize(CLIFFORD, 4).to_circuit()
    assert check_equivalence(CLIFFORD, physical)
    for position in range(0, len(physical), 17):
        damaged = physical.copy()
        assert (damaged.data.pop(position).name == "barrier") == bool(
            check_equivalence(CLIFFORD, damaged)
        )


def test_every_wrong_sign_is_noticed():
    physical, code = synthesize(CLIFFORD, 4).to_circuit(), QRMCode(4)
    for pauli in [*code.logical_x, *code.logical_z]:
        verdict = check_equivalence(CLIFFORD, with_pauli(physical, pauli))
        assert not verdict
        assert "logical" in verdict.difference
        assert "wrong sign" in str(verdict)


def test_one_flipped_stabilizer_is_noticed():
    code = QRMCode(4)
    for qubit in set(range(16)) - set(code.input_qubits):
        physical = code.unencoder()
        physical.x(qubit)
        verdict = check_equivalence(QuantumCircuit(6), physical.compose(code.encoder()))
        assert "stabilizer" in verdict.difference


def test_the_whole_channel_counts_and_not_only_the_zero_state():
    logical = measured(circuit_of(2, ("cz", 0, 1)))
    assert not check_equivalence(logical, encode(measured(QuantumCircuit(2)), 4))


def test_other_measurements_and_widths_are_noticed():
    logical = QuantumCircuit(2, 2)
    logical.measure([0, 1], [1, 0])
    physical = encode(measured(QuantumCircuit(2)), 2)
    assert "classical bit 0" in check_equivalence(logical, physical).difference
    assert "not 3" in check_equivalence(ghz(3), physical).difference


def test_a_dynamic_circuit_is_refused():
    logical = measured(ghz(2))
    logical.h(0)
    with pytest.raises(ValueError, match="mid-circuit"):
        check_equivalence(logical, encode(logical, 2))


def test_logical_action_of_any_circuit():
    code = QRMCode(4)
    physical = code.unencoder().compose(CLIFFORD.to_circuit(), code.input_qubits)
    assert logical_action(physical.compose(code.encoder()), 4) == CLIFFORD


@pytest.mark.parametrize(
    ("physical", "message"),
    [
        (circuit_of(16, ("h", 0)), r"g_x\(\{\}\) of block 0 to an operator outside"),
        (circuit_of(16, ("x", [0, 8])), r"g_z\(\{4\}\) of block 0 to minus a stabilizer"),
        (circuit_of(32, ("z", 16)), "of block 1"),
        (QuantumCircuit(15), "has 15 qubits"),
    ],
)
def test_logical_action_names_the_broken_stabilizer(physical, message):
    with pytest.raises(ValueError, match=message):
        logical_action(physical, 4)
