"""The many ways to write a Clifford gate. The reference is Qiskit's dense ``Operator``."""

from math import pi

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import AnnotatedOperation, ControlModifier, Gate, Parameter, library
from qiskit.quantum_info import Clifford, Operator, SparsePauliOp, random_clifford, random_unitary
from qiskit.transpiler import TranspilerError

from qiskit_qrm import synthesize
from qiskit_qrm.lowering import Rotation, RotationLowering, flatten, wires_of, without_inverse_pairs
from qiskit_qrm.support import Progress
from tests.helpers import assert_implements, circuit_of, encode, ghz

FIXED = [
    "id",
    "x",
    "y",
    "z",
    "h",
    "s",
    "sdg",
    "sx",
    "sxdg",
    "cx",
    "cy",
    "cz",
    "swap",
    "iswap",
    "ecr",
    "dcx",
]
ROTATIONS = ["rx", "ry", "rz", "p", "u1", "rzz", "rxx", "ryy", "rzx"]
STANDARD = library.get_standard_gate_name_mapping()


def named(name, circuit):
    gate = Gate(name, circuit.num_qubits, [])
    gate.definition = circuit
    return gate


def holding(*operations):
    circuit = QuantumCircuit(3)
    for operation in operations:
        circuit.append(operation, [2, 0, 1][: operation.num_qubits])
    return circuit


def check(logical, reference=None):
    expected = Clifford.from_matrix(Operator(reference or logical).data)
    assert_implements(encode(logical, 4, prepare=False), expected, 4)


@pytest.mark.parametrize(
    "operation",
    [
        *(STANDARD[name] for name in FIXED),
        library.CXGate(ctrl_state=0),
        library.CYGate(ctrl_state=0),
        library.CZGate(ctrl_state=0),
        library.UGate(pi / 2, pi, -pi / 2),
        library.U2Gate(0, pi),
        library.RGate(pi, pi / 4),
        library.CPhaseGate(pi),
        library.CRZGate(pi),
        library.XXPlusYYGate(pi),
        library.PauliGate("XYZ"),
        library.PauliEvolutionGate(SparsePauliOp("XYZ"), pi / 4),
        library.LinearFunction([[1, 1, 0], [0, 1, 1], [0, 0, 1]]),
        library.PermutationGate([2, 0, 1]),
        library.UnitaryGate(random_clifford(3, seed=1).to_matrix() * np.exp(0.3j)),
        random_clifford(3, seed=2),
        named("outer", holding(named("inner", ghz(2)), library.SGate())),
        ghz(3).to_instruction(),
        library.SGate().inverse(annotated=True),
        library.TGate().power(2, annotated=True),
        library.ZGate().power(0.5, annotated=True),
        AnnotatedOperation(library.YGate(), ControlModifier(1, ctrl_state=0)),
    ],
    ids=lambda operation: operation.name,
)
def test_clifford_operations(operation):
    check(holding(operation))


@pytest.mark.parametrize("name", ROTATIONS)
def test_rotations_at_clifford_angles(name):
    for quarters, error in [(1, 0), (-1, 1e-15), (2, -1e-15), (7, 0)]:
        check(holding(STANDARD[name].base_class(quarters * pi / 2 + error)))


@pytest.mark.parametrize(
    "gates",
    [
        [("t", 0), ("t", 0)],
        [("t", 0), ("h", 1), ("tdg", 0)],
        [("rx", 0.3, 0), ("h", 0), ("rz", pi / 2 - 0.3, 0)],
        [("t", 0), ("cx", 0, 1), ("t", 0)],
        [("rzz", 0.2, 0, 1), ("cx", 0, 1), ("rz", -0.2, 1)],
    ],
)
def test_runs_whose_product_is_clifford(gates):
    check(circuit_of(2, *gates))


def test_names_are_not_trusted():
    check(holding(named("s", circuit_of(1, ("x", 0)))), holding(library.XGate()))
    for name in "measure", "barrier", "reset", "cx":
        check(holding(named(name, circuit_of(1, ("h", 0)))), holding(library.HGate()))


@pytest.mark.slow
def test_a_wide_annotated_operation():
    wide = random_clifford(7, seed=0)
    logical = QuantumCircuit(7)
    logical.append(wide.to_circuit().to_gate().power(-2, annotated=True), range(7))
    assert_implements(synthesize(logical, 6, effort=0), wide.adjoint().power(2), 6)


@pytest.mark.parametrize("level", [1, 3])
def test_resynthesised_circuits(level):
    for seed in range(5):
        circuit = random_clifford(4, seed=seed).to_circuit()
        basis = ["rz", "sx", "cz"]
        check(transpile(circuit, basis_gates=basis, optimization_level=level, seed_transpiler=0))


def test_a_rounded_angle_needs_the_tolerance_option():
    logical = circuit_of(1, ("rz", 1.5708, 0))
    with pytest.raises(TranspilerError, match=r"rz\(1.5708\).*tolerance"):
        encode(logical, 2)
    assert_implements(synthesize(logical, 2, tolerance=1e-4), circuit_of(1, ("s", 0)), 2)


@pytest.mark.parametrize(
    ("operation", "message"),
    [
        (library.TGate(), r"'t' on qubit \[2\] \(instruction 1\) is not a Clifford"),
        (library.CCXGate(), r"'ccx' on qubits \[2, 0, 1\] \(instruction 1\) is not a Clifford"),
        (library.RZZGate(0.2), r"'rzz\(0.2\)' on qubits \[2, 0\] \(instruction 1\)"),
        (library.RZGate(Parameter("a")), r"'rz\(a\)' on qubit \[2\].*unbound parameter"),
        (library.RZGate(float("nan")), "not finite"),
        (named("mine", circuit_of(1, ("t", 0))), r"'t' on qubit \[2\].*inside 'mine'"),
        (Gate("opaque", 1, []), "'opaque'.*neither a definition nor a matrix"),
    ],
)
def test_refusals_name_the_gate_and_its_place(operation, message):
    with pytest.raises(TranspilerError, match=message):
        encode(holding(library.HGate(), operation), 4)


@pytest.mark.slow
def test_a_huge_power_of_a_wide_gate_is_found_by_squaring():
    cycle = library.PermutationGate([1, 2, 3, 4, 5, 6, 0])
    logical = QuantumCircuit(7)
    logical.append(cycle.power(7 * 10**12 + 1, annotated=True), range(7))
    assert_implements(synthesize(logical, 6, effort=0), Clifford(cycle), 6)


@pytest.mark.parametrize("width", [1, 2, 6])
def test_a_long_variational_circuit_is_refused_early_with_the_cure(width):
    logical = QuantumCircuit(width)
    for layer in range(1000):
        logical.rz(0.3 + layer, range(width))
        logical.sx(range(width))
        for qubit in range(width - 1):
            logical.cx(qubit, qubit + 1)
    # Reading on to the end would give another message.
    logical.append(Gate("opaque", 1, []), [0])
    with pytest.raises(TranspilerError, match=r"not a Clifford.*rotations=True \(--rotations\)"):
        encode(logical, 4)


def test_remainders_that_cancel_do_not_use_up_the_effort():
    logical = circuit_of(1, *[("rz", pi / 200, 0)] * 2100)
    check(logical, circuit_of(1, ("s", 0)))


class Stretching(Gate):
    def __array__(self, dtype=None, copy=None):
        return np.diag([1, float(self.params[0])])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Stretching("g", 1, [Parameter("a")]), "unbound parameter and no definition"),
        (lambda: Stretching("g", 1, [2.0]), "not unitary"),
        (lambda: Stretching("g", 2, [1.0]), "wrong size"),
        (lambda: Gate("g", 1, []), "neither a definition nor a matrix"),
        (lambda: Gate("g", 1, [Parameter("a")]).power(2, annotated=True), "parameters values"),
        (lambda: library.UnitaryGate(np.diag([1] * 511 + [1j])), "9 qubits.*limit for those is 8"),
    ],
)
def test_with_rotations_a_refusal_names_its_own_cause(make, message):
    operation = make()
    logical = QuantumCircuit(operation.num_qubits)
    logical.append(operation, logical.qubits)
    with pytest.raises(TranspilerError, match=message) as refusal:
        encode(logical, 2, rotations=True)
    assert "rotations=True" not in str(refusal.value)


@pytest.mark.slow
def test_a_wide_matrix_is_lowered_exactly_and_with_progress(monkeypatch):
    tasks, gates = set(), QuantumCircuit(6)
    monkeypatch.setattr(Progress, "update", lambda _, task, done, total: done and tasks.add(task))
    logical = QuantumCircuit(6)
    logical.unitary(matrix := random_unitary(64, seed=1), range(6))
    lowering = RotationLowering(
        lambda gate: gates.append(STANDARD[gate[0]], gate[1]),
        lambda turn: getattr(gates, f"r{turn.axes.lower()}")(turn.angle, *turn.qubits),
        1e-9,
    )
    with Progress(True):
        lowering.add(next(flatten(logical.data, wires_of(logical))))
    lowering.settle()
    assert Operator(gates).equiv(matrix, atol=1e-7)
    assert tasks == {"decomposing a matrix", "reading gates"}


def test_only_neighbouring_inverses_are_left_out():
    turn, cx = Rotation("Z", (1,), 0.3), ("cx", (0, 1))
    undone = [("sdg", (0,)), cx, ("h", (2,)), cx, ("s", (0,))]
    assert without_inverse_pairs(undone) == [("h", (2,))]
    for kept in [cx, turn, cx], [turn, turn], [cx, ("cx", (1, 0))], [("s", (0,))] * 2:
        assert without_inverse_pairs(kept) == kept
