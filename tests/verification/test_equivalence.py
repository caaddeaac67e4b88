import re

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.quantum_info import random_clifford
from qiskit.transpiler.passes import RemoveBarriers

from qiskit_qrm import QRMCode, check_equivalence, logical_action, synthesize
from tests.helpers import circuit_of, encode, ghz, measured, mirror
from tests.verification.mutation import mutated, stim_says_equivalent

CLIFFORD = random_clifford(6, seed=3)


def with_pauli(circuit, pauli):
    result = circuit.copy()
    result.pauli(pauli.to_label(), range(pauli.num_qubits))
    return result


@pytest.mark.parametrize("protection", ["none", "light", "detect"])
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


@pytest.mark.parametrize("method", ["exact", "aer"])
def test_the_difference_names_the_operator(method):
    verdict = check_equivalence(
        circuit_of(3, ("x", 2)), encode(QuantumCircuit(3), 4), method=method
    )
    assert verdict.difference == "the image of logical Z on qubit 2 of block 0 has the wrong sign"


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


@pytest.mark.parametrize("method", ["exact", "aer"])
@pytest.mark.parametrize(("m", "width", "count"), [(2, 5, 60), (4, 7, 20)])
def test_stim_agrees_on_mutated_circuits(m, width, count, method):
    rng, verdicts = np.random.default_rng(m), []
    logical = measured(random_clifford(width, seed=m))
    physical = encode(logical, m)
    for _ in range(count if method == "exact" else count // 3):
        damaged = mutated(physical, rng)
        verdicts.append(bool(check_equivalence(logical, damaged, method=method)))
        assert verdicts[-1] == stim_says_equivalent(logical, damaged, m)
    assert set(verdicts) == {True, False}


@pytest.mark.parametrize("protection", ["light", "detect"])
def test_every_dropped_gate_is_judged_as_aer_judges_it(protection):
    logical = measured(random_clifford(2, seed=1))
    physical, verdicts = encode(logical, 2, protection=protection), []
    assert check_equivalence(logical, physical, method="aer")
    for position in [at for at, item in enumerate(physical.data) if item.is_standard_gate()]:
        damaged = physical.copy()
        del damaged.data[position]
        verdicts.append(bool(check_equivalence(logical, damaged)))
        assert verdicts[-1] == bool(check_equivalence(logical, damaged, method="aer")), position
    assert sum(verdicts) < len(verdicts) / 4


def test_an_overwritten_readout_is_noticed():
    logical = measured(circuit_of(6, ("x", 0)))
    physical = encode(logical, 4, protection="detect")
    again = physical.copy()
    again.measure(range(16), again.cregs[-1])
    assert check_equivalence(logical, again)
    physical.measure(range(16, 32), physical.cregs[-1])
    assert not check_equivalence(logical, physical)


def test_an_overwritten_check_is_noticed():
    physical = encode(ghz(2), 2, protection="detect")
    physical.add_register(spare := QuantumRegister(1))
    physical.x(spare)
    physical.measure(spare[0], physical.cregs[0][0])
    assert "the check 'check0'" in check_equivalence(ghz(2), physical).difference


@pytest.mark.parametrize(
    ("registers", "message"),
    [
        ({"a": 1, "b": 1}, r"are meas\[2\], not a\[1\], b\[1\]"),
        ({"other": 2}, r"not other\[2\]"),
        ({"meas": 2, "spare": 1}, "2 classical bits were encoded, not 3"),
    ],
)
def test_other_registers_are_noticed(registers, message):
    logical = ghz(2)
    for name, size in registers.items():
        logical.add_register(ClassicalRegister(size, name))
    logical.measure([0, 1], [0, 1])
    verdict = check_equivalence(logical, encode(measured(ghz(2)), 2))
    assert re.search(message, verdict.difference)


@pytest.mark.parametrize("protection", ["none", "light", "detect"])
@pytest.mark.parametrize(("m", "width"), [(2, 5), (4, 6)])
def test_a_circuit_without_its_barriers_is_still_proved(m, width, protection):
    logical = measured(random_clifford(width, seed=5))
    physical = encode(logical, m, protection=protection)
    assert check_equivalence(logical, RemoveBarriers()(physical))
    assert not check_equivalence(measured(ghz(width)), RemoveBarriers()(physical))
    fences = [at for at, item in enumerate(physical.data) if item.name == "barrier"]
    for position in fences[:5]:
        fewer = physical.copy()
        del fewer.data[position]
        assert check_equivalence(logical, fewer)


def test_gates_after_the_barrier_are_not_taken_for_preparation():
    """Written as CX gates, a swap looks like more of the encoder, and keeps logical zero."""
    swapped = encode(circuit_of(2, ("swap", 0, 1)), 2)
    swapped = transpile(swapped, basis_gates=["h", "cx"], optimization_level=0)
    assert set(swapped.count_ops()) == {"h", "cx", "barrier"}
    assert not check_equivalence(QuantumCircuit(2), swapped)


def test_it_raises_where_no_preparation_can_be_found():
    logical = measured(ghz(2))
    bare = RemoveBarriers()(encode(logical, 2))
    translated = transpile(bare, basis_gates=["cz", "rz", "sx"], optimization_level=0)
    with pytest.raises(ValueError, match=r"cannot tell .* barrier that ends the preparation"):
        check_equivalence(logical, translated)
    assert not check_equivalence(measured(circuit_of(2, ("x", 0))), translated)


def test_many_blocks_are_proved():
    logical = measured(ghz(90))
    physical = encode(logical, 4)
    assert check_equivalence(logical, physical)
    logical.data.insert(60, logical.data[0].replace(qubits=[logical.qubits[77]]))
    assert not check_equivalence(logical, physical)


def test_aer_refuses_what_it_cannot_run():
    for logical in circuit_of(2, ("h", 0), ("reset", 0)), circuit_of(2, ("t", 0)):
        with pytest.raises(ValueError, match="method='aer' takes only"):
            check_equivalence(logical, encode(logical, 2, rotations=True), method="aer")
    with pytest.raises(ValueError, match="method"):
        check_equivalence(logical, logical, method="stim")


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


def test_a_state_with_one_barrier_fewer_is_never_called_wrong():
    logical = mirror(random_clifford(6, seed=0))
    physical = encode(logical, 4, preserve="state")
    del physical.data[[at for at, item in enumerate(physical.data) if item.name == "barrier"][2]]
    with pytest.raises(ValueError, match="cannot tell"):
        check_equivalence(logical, physical)


def test_arguments_in_the_wrong_order_are_named():
    logical, layers = ghz(2), synthesize(ghz(2), 2)
    with pytest.raises(ValueError, match="logical circuit first"):
        check_equivalence(encode(logical, 2), logical)
    with pytest.raises(TypeError, match=r"not LayerSequence.*logical circuit first"):
        check_equivalence(layers, logical)
    with pytest.raises(TypeError, match="physical must be a QuantumCircuit, not int"):
        logical_action(2, layers)


def test_measurements_added_after_encoding_are_named():
    physical = measured(encode(ghz(2), 2))
    for logical in ghz(2), measured(ghz(2)):
        assert "added after encoding" in check_equivalence(logical, physical).difference
