from math import pi

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter, ParameterVector
from qiskit.circuit.library import efficient_su2
from qiskit.quantum_info import Operator, random_unitary

from qiskit_qrm import QRMCode, check_equivalence
from tests.helpers import circuit_of, encode, measured
from tests.verification.instruments import circuit_from, random_step
from tests.verification.mutation import mutated

A, B = Parameter("a"), Parameter("b")


def encoded(logical, m=4, **options):
    return encode(logical, m, rotations=True, **options)


def ising(width, steps, angles):
    angles, gates = iter(angles), []
    for _ in range(steps):
        gates += [("rzz", next(angles), q, q + 1) for q in range(width - 1)]
        gates += [("rx", next(angles), q) for q in range(width)]
    return circuit_of(width, *gates)


@pytest.mark.parametrize("protection", ["none", "light", "detect"])
def test_rotations_on_more_qubits_than_a_vector_could_hold(protection):
    angles = list(ParameterVector("t", 160))
    physical = encoded(measured(ising(40, 2, angles)), protection=protection)
    assert check_equivalence(measured(ising(40, 2, angles)), physical)
    angles[100] = -angles[100]
    assert not check_equivalence(measured(ising(40, 2, angles)), physical)


def test_qiskits_operators_agree_on_mutated_circuits():
    rng, verdicts, kinds = np.random.default_rng(0), [], ["gate", "rotation", "rotation"]
    for m in (2, 4) * 4:
        steps = [random_step(4, rng, kinds) for _ in range(25)]
        logical = circuit_from(4, steps)
        physical = encoded(logical, m)
        assert check_equivalence(logical, physical)
        for at in rng.integers(24, size=2):
            for middle in [steps[at + 1], steps[at]], [random_step(4, rng, kinds), steps[at + 1]]:
                other = circuit_from(4, [*steps[:at], *middle, *steps[at + 2 :]])
                verdicts.append(bool(check_equivalence(other, physical)))
                assert verdicts[-1] == Operator(other).equiv(Operator(logical))
    assert 4 < sum(verdicts) < 28


def test_qiskits_operators_agree_on_mutated_physical_circuits():
    rng, verdicts, code = np.random.default_rng(1), [], QRMCode(2)
    logical = ising(2, 4, rng.uniform(-3, 3, 12))
    physical = encoded(logical, 2, prepare=False)
    wanted = QuantumCircuit(4).compose(logical, code.input_qubits).compose(code.encoder())
    inputs = [s for s in range(16) if not s & ~sum(1 << qubit for qubit in code.input_qubits)]
    for _ in range(40):
        damaged = mutated(physical, rng)
        found = Operator(code.encoder().compose(damaged)).data[:, inputs]
        overlap = abs(np.vdot(Operator(wanted).data[:, inputs], found)) / len(inputs)
        verdicts.append(bool(check_equivalence(logical, damaged)))
        assert verdicts[-1] == np.isclose(overlap, 1)
    assert set(verdicts) == {True, False}


@pytest.mark.parametrize(
    ("first", "second", "same"),
    [
        ([("rz", A, 0), ("cz", 0, 1), ("rz", B, 0)], [("cz", 0, 1), ("rz", B + A, 0)], True),
        ([("rz", A, 0), ("cx", 1, 0), ("rz", B, 0)], [("cx", 1, 0), ("rz", B + A, 0)], False),
        ([("rx", A * B + A, 0), ("rx", -A, 0)], [("rx", B * A, 0)], True),
        ([("rx", A.sin(), 0)], [("rx", A, 0)], False),
        ([("rz", A + pi / 2, 0), ("rx", B, 0)], [("rz", A, 0), ("ry", -B, 0), ("s", 0)], True),
        ([("rzz", -A, 0, 1)], [("x", 0), ("rzz", A, 0, 1), ("x", 0)], True),
        ([("rzz", 2.9, 0, 1)], [("rzz", 2.9 - pi, 0, 1), ("z", [0, 1])], True),
        ([("rzz", 2.9, 0, 1)], [("rzz", 2.9 - pi, 0, 1)], False),
        ([("t", 0), ("rx", 0.2, 0)], [("tdg", 0), ("s", 0), ("rx", 0.2, 0)], True),
        ([("t", 0)], [("tdg", 0)], False),
        ([("rz", 0.3, 0)], [("rz", 0.3 + 1e-6, 0)], False),
        ([("rz", A, 0)], [("rz", Parameter("a"), 0)], True),
        ([("rz", A, 0)], [("rz", B, 0)], False),
        ([("t", 0)], [], False),
    ],
)
def test_rotations_count_by_what_they_do(first, second, same):
    for logical, other in (first, second), (second, first):
        physical = encoded(circuit_of(2, *other))
        assert bool(check_equivalence(circuit_of(2, *logical), physical)) == same


def test_a_gate_that_is_decomposed_in_another_way_is_proved():
    logical = circuit_of(2, ("unitary", random_unitary(4, seed=1), [0, 1]))
    other = transpile(logical, basis_gates=["rzz", "rx", "ry"], optimization_level=1)
    assert check_equivalence(logical, encoded(other))


def test_bound_circuits_are_proved():
    logical = efficient_su2(6, ["rx", "ry", "rz", "rx"], reps=2)
    values = np.random.default_rng(2).uniform(-4, 4, logical.num_parameters)
    physical = encoded(logical).assign_parameters(values)
    assert check_equivalence(logical.assign_parameters(values), physical)
    assert not check_equivalence(logical.assign_parameters(values + 0.01), physical)


def test_rotations_between_measurements_are_proved():
    angles, logical = iter(ParameterVector("t", 200)), QuantumCircuit(12, 12)
    for _ in range(3):
        logical.compose(ising(12, 2, angles), inplace=True)
        logical.measure(range(12), range(12))
        logical.reset(range(0, 12, 2))
    assert check_equivalence(logical, encoded(logical))


def test_it_raises_where_rotations_neither_pair_up_nor_differ():
    """Each pair is the same, by an identity that holds only for these angles."""
    logical = QuantumCircuit(20)
    for qubit in range(0, 20, 2):
        logical.unitary(random_unitary(4, seed=qubit), [qubit, qubit + 1])
    other = transpile(logical, basis_gates=["rzz", "rx", "ry"], optimization_level=1)
    with pytest.raises(ValueError, match=r"cannot tell .* do not pair up"):
        check_equivalence(logical, encoded(other))
