"""Runs of diagonal layers written with fewer gates. Stim gives the actions and follows faults."""

from itertools import product

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_clifford

from qiskit_qrm import QRMCode, synthesize
from qiskit_qrm.code import Automorphism, Layer, Step, fold_product
from qiskit_qrm.synthesis.diagonal import (
    DiagonalRun,
    SearchSettings,
    cross_layers,
    gate_steps,
)
from tests.helpers import assert_implements, circuit_of, paper_code, stim_tableau


def circuit_from(groups, width):
    return circuit_of(width, *((name, *row) for name, rows in groups for row in rows.tolist()))


def rewritten(layers, m):
    steps = gate_steps(map(Step, layers), sparse_runs=True)
    return circuit_from([gates for step in steps for gates in step.gates], 2**m)


def random_diagonal(m, count, seed):
    """A logical circuit of S and near CZ gates, and its run, which ends with a logical Z."""
    code, rng = QRMCode(m), np.random.default_rng(seed)
    logical = QuantumCircuit(code.k)
    while len(logical) < count:
        a, b = rng.integers(code.k, size=2).tolist()
        if a == b:
            logical.s(a)
        elif len({*code.subset(a)} - {*code.subset(b)}) <= 2:
            logical.cz(a, b)
    return logical, synthesize(logical, m)


def with_pauli(circuit, sequence):
    return circuit.compose(type(sequence)(sequence.m, pauli=sequence.pauli).to_circuit())


@pytest.mark.parametrize(("m", "seed"), [(2, 0), *((4, seed) for seed in range(6)), (6, 0)])
def test_a_clifford_keeps_its_signed_action_and_gains_no_gate(m, seed):
    logical = random_clifford(QRMCode(m).k, seed=seed)
    sequence = synthesize(logical, m, effort=0)
    circuit = rewritten(sequence.layers, m)
    assert_implements(with_pauli(circuit, sequence), logical, m)
    most = sequence.count_ops().get("cz", 0) * (0.65 if m == 6 else 1)
    assert circuit.count_ops().get("cz", 0) <= most


@pytest.mark.parametrize("method", ["optimized", "paper"])
@pytest.mark.parametrize("m", [4, 6, 8])
def test_a_lone_gate_takes_no_more_than_its_logical_supports_do(m, method):
    d = 2 ** (m // 2)
    phase = d * (d - 1) // 2
    for gate, most in (("sdg", 1), phase), (("h", 1), 3 * phase), (("cz", 0, 1), d * (d - 2) // 2):
        sequence = synthesize(logical := circuit_of(2, gate), m, method=method)
        circuit = rewritten(sequence.layers, m)
        assert_implements(with_pauli(circuit, sequence), logical, m)
        assert circuit.num_nonlocal_gates() <= most


def test_a_run_and_its_inverse_leave_no_gate():
    layers = fold_product(4, [(1, 2), (3, 4)]).layers
    inverse = tuple(Layer("U_P_dg", layer.automorphism) for layer in layers)
    assert len(rewritten(layers + inverse, 4)) == 0


@pytest.mark.parametrize("seed", range(3))
def test_every_member_of_the_solution_space_is_exact(seed):
    logical, sequence = random_diagonal(4, 12, seed)
    run = DiagonalRun(sequence.layers)
    # A symmetric matrix has 136 entries, and its form on the 11 code words 66.
    assert len(run.null_space) == 136 - 66
    chosen = np.random.default_rng(seed).random(70) < 0.5
    solution = run.sparsest ^ np.bitwise_xor.reduce(run.null_space[chosen])
    assert_implements(with_pauli(circuit_from(run.gates(solution), 16), sequence), logical, 4)


def test_prices_of_pairs_steer_the_search():
    rng, points = np.random.default_rng(0), np.indices((4, 4)).reshape(2, -1).T
    placed = np.array([rng.permutation(points) for _ in range(5)])
    prices = abs(placed[:, :, None] - placed[:, None]).sum(axis=3).astype(float)
    logical, sequence = random_diagonal(4, 30, 0)
    run = DiagonalRun(sequence.layers)
    solutions = run.cheapest(prices)
    assert (solutions * prices).sum() < 0.8 * (run.sparsest * prices).sum()
    assert np.array_equal(run.cheapest(prices[3]), solutions[3])
    for solution in solutions:
        assert_implements(with_pauli(circuit_from(run.gates(solution), 16), sequence), logical, 4)


@pytest.mark.parametrize("pairs", [[(0, 4)], [(0, 0), (1, 3), (5, 2), (5, 3)]])
def test_runs_between_blocks(pairs):
    matrix = np.zeros((6, 6), dtype=np.uint8)
    matrix[tuple(zip(*pairs, strict=True))] = 1
    layers = cross_layers("CZ", matrix, 4, SearchSettings())
    (step,) = gate_steps([Step(layer, (0, 1)) for layer in layers], sparse_runs=True)
    circuit = circuit_from(step.gates, 32)
    assert_implements(circuit, circuit_of(12, *(("cz", a, 6 + b) for a, b in pairs)), 4)
    assert len(circuit) <= 16 * len(pairs)


def test_only_another_kind_of_layer_on_its_blocks_ends_a_run():
    fold, turn = Layer("U_P", Automorphism.q(4, [(1, 2)])), Layer.hadamard(4)
    for block, sizes in (1, [2, 1]), (0, [1, 1, 1]):
        steps = gate_steps([Step(fold), Step(turn, (block,)), Step(fold)], sparse_runs=True)
        assert [len(step.layers) for step in steps] == sizes


def undetected_faults(circuit, m):
    """Count the Paulis after a gate that end without a syndrome, and not as the identity."""
    checks, count = paper_code(m)[0].astype(int), 0
    tableau = stim_tableau(circuit.copy_empty_like())
    for item in reversed(circuit.data):
        qubits = [circuit.find_bit(qubit).index for qubit in item.qubits]
        ends = [out(q).to_numpy() for q in qubits for out in (tableau.x_output, tableau.z_output)]
        syndromes = (np.array(ends) @ checks.T).reshape(len(ends), -1)
        faults = np.array(list(product([0, 1], repeat=len(ends))))[1:]
        count += np.count_nonzero(~(faults @ syndromes % 2).any(axis=1))
        tableau.prepend(
            stim_tableau(circuit_of(len(qubits), (item.name, *range(len(qubits))))), qubits
        )
    return count


@pytest.mark.parametrize(("m", "count"), [(4, 3), (4, 30), (6, 4), (8, 1)])
def test_every_single_fault_has_a_syndrome(m, count):
    run = DiagonalRun(random_diagonal(m, count, 1)[1].layers)
    circuit = circuit_from(run.gates(run.sparsest), 2**m)
    assert circuit.num_nonlocal_gates() > 0
    assert undetected_faults(circuit, m) == 0


def test_qrm2_lets_faults_through_and_so_keeps_its_layers():
    layers = [Layer("U_P", Automorphism.q(2, [pair])) for pair in [(1, 2), (2, 1), (1, 2)]]
    assert [step.layers[0] for step in gate_steps(map(Step, layers), sparse_runs=True)] == layers
    assert undetected_faults(rewritten(layers, 2), 2) > 0
