"""The proofs for rotations="fault_tolerant"."""

from math import pi

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit

from qiskit_qrm import check_equivalence, generate_qrm_pass_manager
from tests.helpers import circuit_of, encode, measured, paper_code
from tests.injection.circuits import clifford_t, mirrored

TOLERANT = {"protection": "light", "rotations": "fault_tolerant", "effort": 0}


def t_by_fourteen_rotations(qubit, angle=pi / 4):
    """Turn about every product of Z on the support of a logical Z, but for the whole of it."""
    circuit, support = QuantumCircuit(16), np.flatnonzero(paper_code(4)[2][qubit]).tolist()
    for subset in range(1, 15):
        *others, last = (wire for at, wire in enumerate(support) if subset >> at & 1)
        gather = circuit_of(16, *(("cx", wire, last) for wire in others))
        circuit.compose(gather, inplace=True)
        circuit.rz(angle * (-1) ** len(others), last)
        circuit.compose(gather, inplace=True)
    return circuit


def ccz_by_eight_rotations():
    pairs = (("rzz", (-1) ** j.bit_count() * pi / 4, 2 * j, 2 * j + 1) for j in range(8))
    return circuit_of(16, *pairs)


def side_by_side(circuit, copies):
    """So many copies, gate by gate in turn: too many for any dense vector."""
    width, result = circuit.num_qubits, QuantumCircuit(circuit.num_qubits * copies)
    for item in circuit.data:
        for copy in range(copies):
            result.append(
                item.operation, [circuit.find_bit(q).index + copy * width for q in item.qubits]
            )
    return result


@pytest.mark.parametrize(
    ("physical", "right", "wrong"),
    [
        (t_by_fourteen_rotations(1), ("t", 1), [("tdg", 1), ("t", 2), ("id", 1)]),
        (t_by_fourteen_rotations(4, -3 * pi / 4), ("rz", -3 * pi / 4, 4), [("t", 4)]),
        (ccz_by_eight_rotations(), ("ccz", 0, 1, 2), [("ccz", 0, 1, 3), ("ccx", 0, 1, 2)]),
    ],
    ids=["T", "three T", "CCZ"],
)
def test_gadgets_that_are_built_from_the_code_alone(physical, right, wrong):
    physical = side_by_side(physical, 5)
    assert check_equivalence(side_by_side(circuit_of(6, right), 5), physical, m=4)
    for gate in wrong:
        assert not check_equivalence(side_by_side(circuit_of(6, gate), 5), physical, m=4)


def test_gadgets_of_one_block_may_be_interleaved():
    physical = t_by_fourteen_rotations(0).compose(t_by_fourteen_rotations(3))
    physical.compose(ccz_by_eight_rotations(), inplace=True)
    layers = (layer["graph"] for layer in circuit_to_dag(physical).layers())
    earliest = QuantumCircuit(16)
    for layer in layers:
        earliest.compose(dag_to_circuit(layer), inplace=True)
    logical = circuit_of(6, ("t", 0), ("t", 3), ("ccz", 0, 1, 2))
    assert check_equivalence(side_by_side(logical, 3), side_by_side(earliest, 3), m=4)


def test_fourteen_rotations_by_another_angle_are_not_a_gadget():
    logical = circuit_of(6, ("rz", 0.7, 1))
    assert not check_equivalence(logical, t_by_fourteen_rotations(1, 0.7))


@pytest.mark.parametrize("preserve", ["channel", "state"])
@pytest.mark.parametrize(
    ("m", "width", "protection"),
    [
        (4, 6, "light"),
        (4, 14, "light"),
        (4, 5, "detect"),
        pytest.param(6, 4, "light", marks=pytest.mark.slow),
    ],
)
def test_encoded_circuits_are_proved_with_their_signs(m, width, protection, preserve):
    circuit = circuit_of(width, ("h", range(width))).compose(clifford_t(width, width, rotations=4))
    physical = encode(
        measured(circuit), m, **TOLERANT | {"protection": protection}, preserve=preserve
    )
    assert check_equivalence(measured(circuit), physical)
    for gate in "t", "z":
        other = circuit.copy()
        other.data.insert(width, circuit_of(1, (gate, 0)).data[0].replace(qubits=other.qubits[:1]))
        assert not check_equivalence(measured(other), physical)


def test_gadgets_on_qubits_in_zero_and_one_are_proved():
    logical = circuit_of(
        6, ("x", 0), ("h", 1), ("reset", 2), ("ccz", 0, 1, 2), ("t", 0), ("cs", 1, 3)
    )
    assert check_equivalence(logical, encode(logical, 4, **TOLERANT, preserve="state"))


def with_another_angle(physical, rng):
    circuit = physical.copy()
    angles = [(at, item.params[0]) for at, item in enumerate(circuit.data) if item.params]
    at = int(rng.choice([at for at, angle in angles if abs(np.sin(2 * angle)) > 0.5]))
    gate = circuit.data[at].operation
    angle = gate.params[0] + rng.choice([-2 * gate.params[0], -gate.params[0], pi, 0.01])
    circuit.data[at] = circuit.data[at].replace(operation=type(gate)(angle))
    return circuit


def test_a_gadget_with_one_wrong_angle_is_noticed():
    rng, logical = np.random.default_rng(0), mirrored(clifford_t(6, 1), "X")
    physical = encode(logical, 4, **TOLERANT)
    for _ in range(12):
        assert not check_equivalence(logical, with_another_angle(physical, rng))


def test_a_gadget_that_lacks_any_one_gate_is_noticed():
    logical = circuit_of(6, ("t", 0), ("h", 0), ("ccz", 0, 1, 4))
    physical = encode(logical, 4, **TOLERANT, prepare=False)
    for position in [at for at, item in enumerate(physical.data) if item.name != "barrier"][::3]:
        damaged = physical.copy()
        del damaged.data[position]
        assert not check_equivalence(logical, damaged), position


@pytest.mark.slow
@pytest.mark.parametrize("width", [6, 8])
def test_routed_gadgets_are_proved(width, boston):
    rng, logical = np.random.default_rng(0), mirrored(clifford_t(width, 2, rotations=2), "X")
    manager = generate_qrm_pass_manager(
        boston, 4, optimization_level=0, preserve="state", **TOLERANT
    )
    physical = manager.run(logical)
    assert check_equivalence(logical, physical)
    for _ in range(4):
        assert not check_equivalence(logical, with_another_angle(physical, rng))
