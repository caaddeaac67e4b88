"""Circuits with any gates, judged by state vectors."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter, ParameterVector
from qiskit.circuit.library import (
    HGate,
    PauliEvolutionGate,
    QFTGate,
    RXGate,
    UnitaryGate,
    get_standard_gate_name_mapping,
)
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import SparsePauliOp, Statevector, random_unitary
from qiskit.transpiler import TranspilerError

from qiskit_qrm import EncodeQRM, count_resources, decode_counts
from tests.helpers import assert_same_state, circuit_of, encode, ising_steps, measured, sample


def rotations_in(physical):
    return physical.count_ops().get("rzz", 0)


def scrambled(width, seed):
    """A start that no wrong gate leaves alone."""
    circuit = QuantumCircuit(width)
    for qubit, angles in enumerate(np.random.default_rng(seed).uniform(0, 3, (width, 3))):
        circuit.u(*angles, qubit)
    circuit.barrier()
    return circuit


@pytest.mark.parametrize(
    ("m", "width", "protection"),
    [(2, 2, "none"), (2, 5, "light"), (2, 8, "none"), (4, 4, "light"), (4, 6, "none")],
)
@pytest.mark.parametrize("seed", range(2))
def test_random_circuits_give_the_logical_state(m, width, protection, seed):
    logical = random_circuit(width, 5, max_operands=min(width, 3), seed=seed)
    assert_same_state(logical, encode(logical, m, protection=protection, rotations=True), m)


def test_every_standard_gate_is_encoded():
    rng = np.random.default_rng(0)
    for gate in get_standard_gate_name_mapping().values():
        if isinstance(gate, Gate) and 0 < gate.num_qubits <= 4:
            logical = scrambled(4, 1)
            gate = gate.base_class(*rng.uniform(-4, 4, len(gate.params)))
            logical.append(gate, range(gate.num_qubits))
            assert_same_state(logical, encode(logical, 2, rotations=True), 2)


class OnlyAMatrix(Gate):
    def __init__(self):
        super().__init__("h", 1, [])

    def __array__(self, dtype=None, copy=None):
        return random_unitary(2, seed=5).data


@pytest.mark.parametrize(
    "operation",
    [
        UnitaryGate(random_unitary(8, seed=1)),
        QFTGate(4),
        PauliEvolutionGate(SparsePauliOp(["XYZ", "ZZZ"], [0.3, 0.7]), 0.9),
        RXGate(0.4).control(2, annotated=True),
        HGate().power(0.3, annotated=True),
        OnlyAMatrix(),
    ],
    ids=lambda operation: operation.name,
)
def test_operations_of_every_kind_are_read_by_what_they_do(operation):
    logical = scrambled(4, 2)
    logical.append(operation, range(operation.num_qubits))
    assert_same_state(logical, encode(logical, 2, rotations=True), 2)


def test_long_circuits_apply_their_cliffords_part_way():
    rng, logical = np.random.default_rng(3), QuantumCircuit(8)
    for _ in range(6):
        for _ in range(30):
            a, b = rng.choice(8, 2, replace=False).tolist()
            logical.h(a)
            logical.cx(a, b)
        for step in range(60):
            (logical.rx if step % 16 < 8 else logical.rz)(rng.uniform(0, 1), step % 8)
            logical.rzz(rng.uniform(0, 1), step % 8, step % 8 ^ 1)
    physical = encode(logical, 2, rotations=True)
    assert_same_state(logical, physical, 2)
    # Pushed to either end, the Cliffords would spread each rotation over all four blocks.
    assert count_resources(physical).two_qubit_gates < 8 * rotations_in(physical)


@pytest.mark.parametrize(
    ("gates", "expected"),
    [
        ([("t", 0), ("t", 0)], 0),
        ([("t", 0), ("cx", 0, 1), ("rz", 0.2, 0)], 1),
        ([("t", 0), ("cx", 1, 0), ("rz", 0.2, 0)], 2),
        ([("rx", 0.3, 0), ("rzz", 0.1, 1, 2), ("h", 0), ("cz", 0, 1), ("rz", -0.3, 0)], 1),
        ([("t", 0), ("barrier",), ("t", 0)], 2),
        ([("ccx", 0, 1, 2)], 7),
        ([("ccx", 0, 1, 2), ("ccx", 0, 1, 2), ("t", 3)], 1),
        ([("rx", 0.1, 0), ("ry", 0.2, 0), ("rz", 0.3, 0), ("rx", 0.4, 0), ("ry", 0.5, 0)], 3),
    ],
)
def test_rotations_merge_but_never_across_a_barrier(gates, expected):
    logical = circuit_of(4, *gates)
    physical = encode(logical, 2, rotations=True)
    assert rotations_in(physical) == expected
    start = scrambled(4, 0).compose(logical)
    assert_same_state(start, encode(start, 2, rotations=True), 2)


def test_cliffords_around_rotations_cost_no_layer():
    logical = QuantumCircuit(6)
    for qubit in range(5):
        logical.cx(qubit, qubit + 1)
        logical.rz(0.3, qubit + 1)
        logical.cx(qubit, qubit + 1)
    assert count_resources(encode(logical, 4, rotations=True)).layers == 0


def test_parameters_stay_symbolic_even_when_they_cancel():
    angles, idle = ParameterVector("angle", 3), Parameter("a_pair")
    logical = circuit_of(3, ("h", 0), ("rz", idle, 0), ("cz", 0, 1), ("rz", -idle, 0))
    logical.u(*angles, 1)
    logical.crx(2 * angles[0] + 1, 1, 2)
    logical.rzz(angles[1].sin(), 0, 2)
    physical = encode(logical, 2, rotations=True, protection="light")
    assert list(physical.parameters) == list(logical.parameters)
    for values in np.random.default_rng(0).uniform(-3, 3, (2, 4)):
        assert_same_state(logical.assign_parameters(values), physical.assign_parameters(values), 2)


@pytest.mark.parametrize("protection", ["none", "light", "detect"])
def test_rotations_run_inside_control_flow(protection):
    logical = QuantumCircuit(2, 2)
    logical.ry(1.0, 0)
    logical.measure(0, 0)
    with logical.if_test((0, 1)):
        logical.rx(2.0, 1)
    logical.measure(1, 1)
    physical = encode(logical, 2, rotations=True, protection=protection)
    counts = decode_counts(sample(physical, 300, "matrix_product_state"), physical)
    first, second = np.sin(0.5) ** 2, np.sin(1.0) ** 2
    expected = {"00": 1 - first, "01": first * (1 - second), "11": first * second}
    assert counts.discarded == 0
    assert {key: count / 300 for key, count in counts.items()} == pytest.approx(expected, abs=0.09)


def test_a_light_readout_gives_the_logical_distribution():
    logical = ising_steps(6, 2)
    physical = encode(measured(logical), 4, rotations=True, protection="light")
    state = Statevector(physical.remove_final_measurements(inplace=False))
    found = decode_counts(state.probabilities_dict(decimals=12), physical)
    assert found.discarded == 0
    assert dict(found) == pytest.approx(Statevector(logical).probabilities_dict(), abs=1e-9)


def test_correct_refuses_rotations_and_says_why():
    with pytest.raises(ValueError, match="wrong way"):
        EncodeQRM(6, protection="correct", rotations=True)


@pytest.mark.parametrize(
    ("gate", "message"),
    [(Gate("opaque", 1, []), "neither a definition"), (RXGate(np.inf), "not finite")],
)
def test_gates_without_a_meaning_are_refused_with_their_place(gate, message):
    logical = circuit_of(2, ("t", 0), ("append", gate, [1]))
    with pytest.raises(TranspilerError, match=rf"instruction 1\).*{message}"):
        encode(logical, 2, rotations=True)
