import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.classical import expr

from qiskit_qrm import check_equivalence
from tests.helpers import circuit_of, encode
from tests.verification.instruments import (
    BITS,
    circuit_from,
    instrument,
    random_step,
    same_instrument,
)


def teleportation(corrections="zx"):
    circuit = QuantumCircuit(3, 3)
    circuit.reset([1, 2])
    circuit.h(1)
    circuit.cx(1, 2)
    circuit.cx(0, 1)
    circuit.h(0)
    circuit.measure([0, 1], [0, 1])
    for clbit, name in enumerate(corrections):
        with circuit.if_test((clbit, 1)):
            getattr(circuit, name)(2)
    circuit.measure(2, 2)
    return circuit


@pytest.mark.parametrize("protection", ["none", "light", "detect"])
@pytest.mark.parametrize("m", [2, 4])
def test_teleportation_is_proved(m, protection):
    physical = encode(teleportation(), m, protection=protection)
    assert check_equivalence(teleportation(), physical)
    for corrections in "xz", "zy", "z":
        assert not check_equivalence(teleportation(corrections), physical)


def test_teleportation_is_proved_to_move_the_state():
    """The two circuits have nothing in common but what they do."""
    physical = encode(teleportation(), 4)
    moved = QuantumCircuit(3, 3)
    moved.reset([1, 2])
    moved.swap(0, 2)
    moved.h([0, 1])
    moved.measure(range(3), range(3))
    assert check_equivalence(moved, physical)


@pytest.mark.parametrize(
    "kinds", [["gate", "gate", "measure", "if"], ["gate", "rotation", "measure", "if"]], ids=str
)
def test_dense_matrices_agree_on_mutated_circuits(kinds):
    rng, verdicts = np.random.default_rng(len(set(kinds))), []
    for _ in range(8):
        first = [*(("h", q) for q in range(3)), *(("measure", q, q) for q in range(BITS))]
        first += [("h", q) for q in range(3)]
        last = [("h", q) for q in range(3)]
        steps = [random_step(3, rng, kinds) for _ in range(8)]
        logical = circuit_from(3, first + steps + last)
        physical = encode(logical, 2, rotations=True)
        assert check_equivalence(logical, physical)
        wanted = instrument(3, first + steps + last)
        for at in rng.integers(7, size=2):
            exchanged = [*steps[:at], steps[at + 1], steps[at], *steps[at + 2 :]]
            replaced = [*steps[:at], random_step(3, rng, kinds), *steps[at + 1 :]]
            for other in first + exchanged + last, first + replaced + last:
                verdicts.append(bool(check_equivalence(circuit_from(3, other), physical)))
                assert verdicts[-1] == same_instrument(wanted, instrument(3, other)), other
    assert 4 < sum(verdicts) < 28


def corrected_by(write):
    circuit = QuantumCircuit(QuantumRegister(4), bits := ClassicalRegister(3, "c"))
    circuit.measure(range(3), bits)
    write(circuit, bits)
    return circuit


def flip_if(condition):
    def write(circuit, bits):
        with circuit.if_test(condition(bits)):
            circuit.x(3)

    return corrected_by(write)


def test_conditions_count_by_what_they_mean():
    def nested(circuit, bits):
        with circuit.if_test((bits[2], 1)), circuit.if_test((bits[1], 1)):
            circuit.x(3)

    def cases(circuit, bits):
        circuit.x(3)
        with circuit.switch(bits) as case:
            with case(6, 7):
                pass
            with case(case.DEFAULT):
                circuit.x(3)

    same = [
        flip_if(lambda bits: expr.greater(bits, 5)),
        flip_if(lambda bits: expr.logic_and(expr.index(bits, 1), bits[2])),
        flip_if(lambda bits: expr.equal(expr.shift_right(expr.bit_not(bits), 1), 0)),
        corrected_by(nested),
        corrected_by(cases),
    ]
    for circuit in same:
        physical = encode(circuit, 4)
        assert check_equivalence(same[0], physical)
        assert check_equivalence(circuit, physical)
        assert not check_equivalence(flip_if(lambda bits: (bits, 6)), physical)


def test_a_block_that_is_read_twice_is_proved():
    logical = QuantumCircuit(2, 4)
    logical.measure([0, 1], [0, 1])
    logical.id([0, 1])
    logical.measure([0, 1], [2, 3])
    assert check_equivalence(logical, encode(logical, 2))


def test_a_missing_reset_is_noticed():
    logical = circuit_of(2, ("cx", 0, 1), ("reset", 0))
    assert check_equivalence(logical, encode(logical, 4))
    assert not check_equivalence(logical, encode(circuit_of(2, ("cx", 0, 1)), 4))


@pytest.mark.parametrize("body", [("h", 1), ("measure", 1, 1), "loop"], ids=str)
def test_other_control_flow_raises(body):
    logical = QuantumCircuit(2, 2)
    logical.measure(0, 0)
    with (logical.while_loop if body == "loop" else logical.if_test)((0, 1)):
        name, *arguments = ("measure", 0, 0) if body == "loop" else body
        getattr(logical, name)(*arguments)
    with pytest.raises(ValueError, match=r"cannot tell .*instruction 1.*decoded counts"):
        check_equivalence(logical, encode(logical, 2))
