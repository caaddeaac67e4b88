"""rotations="fault_tolerant": what it takes, what it refuses, and how many gadgets it needs."""

from math import pi

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import RCCXGate, TGate, UnitaryGate, XGate, ZGate
from qiskit.transpiler import TranspilerError

from benchmarks import universal
from qiskit_qrm import analyze_faults, check_equivalence, count_resources, decode_counts
from tests.helpers import assert_same_state, circuit_of, encode, measured, random_gates, sample
from tests.injection.state_vectors import sample as sample_exactly
from tests.options.reference import distribution

TOLERANT = {"protection": "light", "rotations": "fault_tolerant"}
CLIFFORD_T = ["cx", "h", "s", "sdg", "t", "tdg", "x", "z"]


def gadgets_in(circuit, **options):
    return count_resources(encode(circuit, 4, **TOLERANT, **options)).rotations


def after_a_start(circuit):
    """A start that no wrong gate leaves alone."""
    qubits = range(circuit.num_qubits)
    start = circuit_of(len(qubits), ("h", qubits), ("t", qubits), ("sx", qubits), ("barrier",))
    return start.compose(circuit)


def assert_right(circuit):
    logical = after_a_start(circuit)
    assert_same_state(logical, encode(logical, 4, **TOLERANT), 4)


@pytest.mark.parametrize(
    "gate",
    [
        ("tdg", 5),
        ("ry", 3 * pi / 4, 1),
        ("rzx", -pi / 4, 0, 3),
        ("cs", 2, 4),
        ("csx", 4, 1),
        ("cp", -pi / 2, 0, 3),
        ("ccz", 1, 3, 5),
        ("ccx", 4, 0, 2),
        ("cswap", 3, 5, 0),
        ("append", UnitaryGate(TGate()), [2]),
        ("append", XGate().control(2, ctrl_state=1, annotated=True), [0, 1, 2]),
        ("append", ZGate().control(2, annotated=True), [0, 1, 2]),
    ],
    ids=lambda gate: gate[0],
)
def test_each_gate_is_one_gadget(gate):
    circuit = circuit_of(6, gate)
    assert gadgets_in(circuit) == 1
    assert_right(circuit)


@pytest.mark.parametrize("seed", range(8))
def test_toffoli_gates_that_are_spelled_out_are_one_gadget_each(seed):
    rng = np.random.default_rng(seed)
    triples = {frozenset(rng.choice(6, 3, replace=False).tolist()) for _ in range(5)}
    whole = circuit_of(6, *[("ccx", *rng.permutation(sorted(each)).tolist()) for each in triples])
    spelled = transpile(whole, basis_gates=CLIFFORD_T, optimization_level=seed % 2)
    assert "ccx" not in spelled.count_ops()
    assert gadgets_in(spelled) == len(triples)
    if seed < 2:
        assert_right(spelled)


def test_a_long_run_of_toffoli_gates_takes_no_more_gadgets():
    rng = np.random.default_rng(0)
    gates = [("ccx", *rng.choice(6, 3, replace=False).tolist()) for _ in range(60)]
    assert gadgets_in(circuit_of(6, *gates)) <= len(gates)


def test_gadgets_are_shared_and_cancel():
    toffoli = ("ccx", 0, 1, 2)
    assert gadgets_in(circuit_of(4, toffoli, toffoli, ("t", 3))) == 1
    assert gadgets_in(circuit_of(3, ("cs", 0, 1), ("cs", 0, 2))) == 2
    # The relative phases of the two halves cancel, and leave two Toffoli gates.
    relative = circuit_of(4, ("append", RCCXGate(), [0, 1, 2]), ("cx", 2, 3), ("t", 3))
    relative.append(RCCXGate(), [0, 1, 2])
    assert gadgets_in(relative) == 3
    assert_right(relative)


@pytest.mark.parametrize("seed", range(6))
def test_dense_phase_polynomials_keep_their_signs(seed):
    names = ("cx", "cx", "t", "tdg", "t", "s", "x", *["h"] * (seed % 2))
    circuit = circuit_of(4, *random_gates(4, 50, np.random.default_rng(seed), names))
    assert_right(circuit)


def test_a_run_of_t_gates_is_not_fused_into_other_angles():
    circuit = circuit_of(1, *[("h", 0), ("t", 0)] * 5)
    assert gadgets_in(circuit) == 5
    assert_right(circuit)
    assert gadgets_in(circuit_of(1, ("rz", 0.1, 0), ("rz", pi / 4 - 0.1, 0))) == 1
    assert gadgets_in(circuit_of(1, ("rz", 0.7854, 0)), tolerance=1e-4) == 1


@pytest.mark.parametrize(
    ("gate", "message"),
    [
        (("rz", 0.3, 1), r"'rz\(0.3\)' on qubit \[1\] \(instruction 1\).*multiple of pi/4"),
        (("rzz", pi / 8, 2, 0), r"'rzz\(0.39.*' on qubits \[2, 0\] \(instruction 1\).*pi/4"),
        (("rx", Parameter("a"), 2), r"'rx\(a\)' on qubit \[2\] \(instruction 1\).*unbound"),
        (("cp", pi / 4, 0, 1), r"inside 'cp\(0.78.*' on qubits \[0, 1\] \(instruction 1\).*pi/4"),
    ],
)
def test_other_angles_are_refused_by_name_and_place(gate, message):
    with pytest.raises(TranspilerError, match=rf"{message}.*rotations=True"):
        gadgets_in(circuit_of(3, ("t", 0), gate))


def test_gadgets_in_a_branch():
    logical = QuantumCircuit(4, 4)
    logical.x([1, 2])
    logical.h(0)
    logical.measure(0, 0)
    with logical.if_test((0, 1)):
        logical.ccx(1, 2, 3)
    logical.measure([1, 2, 3], [1, 2, 3])
    physical = encode(logical, 4, **TOLERANT, preserve="state")
    outcomes = sample_exactly(physical, 20, np.random.default_rng(0))
    counts = decode_counts({outcome: outcomes.count(outcome) for outcome in outcomes}, physical)
    assert (set(counts), counts.discarded) == ({"0110", "1111"}, 0)


@pytest.mark.slow
@pytest.mark.parametrize("name", universal.CIRCUITS)
def test_algorithms_run_right_with_every_fault_detected(name):
    logical = universal.CIRCUITS[name]()
    physical = encode(logical, 4, **TOLERANT, preserve="state")
    counts = decode_counts(sample(physical, 50, "statevector"), physical)
    assert set(counts) == {key for key, chance in distribution(logical).items() if chance > 1e-9}
    assert not counts.discarded
    assert not analyze_faults(physical, 1e-3).undetected


def test_placement_makes_a_ccz_one_layer():
    logical = measured(circuit_of(6, ("h", range(6)), ("barrier",), ("ccz", 2, 3, 5)))
    placed, fixed = (encode(logical, 4, **TOLERANT, preserve=each) for each in ("state", "channel"))
    empty = encode(measured(QuantumCircuit(6)), 4, protection="light")
    assert placed.num_nonlocal_gates() - empty.num_nonlocal_gates() == 8
    assert placed.num_nonlocal_gates() < fixed.num_nonlocal_gates()


@pytest.mark.slow
@pytest.mark.parametrize(("m", "width"), [(4, 14), (6, 20)])
def test_large_circuits_are_proven(m, width):
    gates = ("h", range(width)), ("ccx", 0, 7, 13), ("cs", 1, 12), ("t", 13), ("ccx", 2, 3, 4)
    logical = measured(circuit_of(width, *gates))
    physical = encode(logical, m, **TOLERANT)
    assert check_equivalence(logical, physical)
    assert not analyze_faults(physical, 1e-3).undetected
