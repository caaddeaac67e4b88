"""What is saved reads back the same, or saving refuses."""

from functools import partial
from math import pi

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import (
    CASE_DEFAULT,
    Clbit,
    ControlFlowOp,
    Delay,
    Gate,
    Instruction,
    Parameter,
    ParameterVector,
    Qubit,
    library,
)
from qiskit.circuit.classical import expr, types
from qiskit.quantum_info import Operator, SparsePauliOp, random_clifford, random_unitary

from qiskit_qrm import generate_qrm_pass_manager, load_circuit, save_circuit
from qiskit_qrm.files import load_without_gates
from qiskit_qrm.lowering import flatten, flatten_body, wires_of
from tests.classical import value_of
from tests.helpers import circuit_of, encode, ghz, measured

try:
    from qiskit_ibm_runtime.circuit import MidCircuitMeasure
except ImportError:  # The oldest Runtime that is allowed has no class for it.
    MidCircuitMeasure = partial(Instruction, "measure_2", 1, 1, [])

THETA, PHI = ParameterVector("θ", 12), Parameter("my angle")
ARITHMETIC = [expr.bit_and, expr.bit_or, expr.bit_xor, expr.add, expr.sub]
RELATIONS = [expr.equal, expr.not_equal, expr.less, expr.less_equal, expr.greater]
LOGIC = [expr.logic_and, expr.logic_or, expr.bit_and, expr.bit_or, expr.bit_xor, expr.equal]
GATES = [
    *(library.HGate(), library.SXdgGate(), library.ECRGate(), library.IGate(), library.CCXGate()),
    *(library.RZZGate(0.3), library.UGate(pi / 2, 1e-7, -1), library.CXGate(ctrl_state=0)),
    ghz(2).to_gate(),
    library.PauliEvolutionGate(SparsePauliOp("XZ"), 0.2),
]
DELAYS = [Delay(16), Delay(2.5, "us")]
SYMBOLIC = [library.RXGate(THETA[10]), library.RZZGate(2 * THETA[2] - PHI), library.RZGate(PHI / 3)]
OBJECTS = [
    library.PermutationGate([2, 0, 1]),
    library.UnitaryGate(random_unitary(4, seed=1)),
    library.PauliGate("XY"),
    *(random_clifford(2, seed=1), library.SXGate().power(3, annotated=True)),
    *(
        library.Initialize([0, 1]),
        circuit_of(2, ("reset", 0), ("cx", 1, 0)).to_instruction(),
        library.LinearFunction([[1, 1], [0, 1]]),
    ),
]
NAMED = [
    MidCircuitMeasure(),
    Instruction("measure_reset", 1, 1, []),
    Instruction("reset_2", 1, 0, []),
]


def pick(rng, options):
    return options[rng.integers(len(options))]


def number(rng, register, depth):
    if not depth:
        return expr.lift(register)
    inner, kind = number(rng, register, depth - 1), rng.integers(5)
    if kind == 0:
        return expr.bit_not(inner)
    if kind == 1:
        return pick(rng, [expr.shift_left, expr.shift_right])(inner, int(rng.integers(3)))
    if kind == 2:
        return expr.cast(expr.add(expr.cast(inner, types.Uint(5)), 9), types.Uint(3))
    other = pick(rng, [int(rng.integers(8)), number(rng, register, depth - 1)])
    return pick(rng, ARITHMETIC)(*[inner, other][:: pick(rng, [1, -1])])


def boolean(rng, register, depth):
    kind = rng.integers(5) if depth else 0
    if kind == 0:
        return expr.lift(pick(rng, register))
    if kind == 1:
        return expr.logic_not(pick(rng, [boolean, number])(rng, register, depth - 1))
    if kind == 2:
        return pick(rng, RELATIONS)(number(rng, register, depth - 1), int(rng.integers(8)))
    if kind == 3:
        return expr.index(number(rng, register, depth - 1), int(rng.integers(3)))
    return pick(rng, LOGIC)(*(boolean(rng, register, depth - 1) for _ in range(2)))


def grow(circuit, rng, operations, depth):
    register = circuit.cregs[0]
    for _ in range(3):
        operation, kind = pick(rng, operations), rng.integers(6 if depth else 1)
        qubits = rng.permutation(3)[: operation.num_qubits].tolist()
        circuit.append(operation, qubits, [int(rng.integers(4))][: operation.num_clbits])
        pairs = [
            (register, int(rng.integers(8))),
            (pick(rng, circuit.clbits), bool(rng.integers(2))),
        ]
        condition = pick(rng, [*pairs, boolean(rng, register, 3), boolean(rng, register, 3)])
        if kind == 1:
            with circuit.if_test(condition) as otherwise:
                grow(circuit, rng, operations, depth - 1)
            with otherwise:
                circuit.x(0)
        elif kind == 2:
            with circuit.while_loop(condition):
                grow(circuit, rng, operations, depth - 1)
                with circuit.if_test(pairs[1]):
                    circuit.break_loop()
        elif kind == 3:
            with circuit.for_loop(pick(rng, [range(2), range(6, 2, -3), (4, 1)])) as index:
                circuit.rx(0.3 * index, 0)
                grow(circuit, rng, operations, depth - 1)
        elif kind == 4:
            with circuit.switch(number(rng, register, int(rng.integers(2)))) as case:
                with case(1, 6):
                    grow(circuit, rng, operations, depth - 1)
                with case(CASE_DEFAULT):
                    circuit.z(1)


def meaning(items):
    """The operations with their bits: gates as matrices, and conditions as truth tables."""
    for item in items:
        operation = item.instruction.operation
        if isinstance(operation, ControlFlowOp):
            tested = getattr(operation, "target", getattr(operation, "condition", None))
            values = [{bit: n >> at & 1 for bit, at in item.wires.items()} for n in range(16)]
            yield operation.name, [int(value_of(tested, each)) for each in values]
            for block in operation.blocks:
                yield from meaning(flatten_body(block, item))
                yield "end"
        elif isinstance(operation, Gate) or not isinstance(operation, Instruction):
            yield item.qubits, Matrix(operation)
        elif operation.name != "break_loop":
            name, unit = item.place.instruction.name, getattr(operation, "unit", None)
            yield name, item.qubits, item.clbits, operation.params, unit


class Matrix:
    def __init__(self, operation):
        self.operator = Operator(operation)

    def __eq__(self, other):
        return self.operator.equiv(other.operator)


def assert_same(saved, loaded):
    def inputs(circuit):
        return [each for each in circuit.parameters if not each.name.startswith("_")]

    def bound(circuit):
        circuit = circuit.assign_parameters(
            {p: 0.1 * at for at, p in enumerate(inputs(circuit), 1)}
        )
        return list(meaning(flatten(circuit.data, wires_of(circuit))))

    assert [p.name for p in inputs(loaded)] == [p.name for p in inputs(saved)]
    assert [(r.name, [loaded.find_bit(bit).index for bit in r]) for r in loaded.cregs] == [
        (r.name, [saved.find_bit(bit).index for bit in r]) for r in saved.cregs
    ]
    assert bound(loaded) == bound(saved)


def random_circuit(seed, operations, depth):
    rng = np.random.default_rng(seed)
    classical = [ClassicalRegister(3, pick(rng, ["c", "Out", "if", "a b"])), [Clbit()]]
    circuit = QuantumCircuit(
        QuantumRegister(2, "Alice"), [Qubit()], *classical[:: pick(rng, [1, -1])]
    )
    grow(circuit, rng, [*operations, library.Measure(), library.Reset()], depth)
    return circuit


def reloaded(circuit, path):
    save_circuit(circuit, path)
    return load_circuit(path)


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
@pytest.mark.parametrize("suffix", ["qasm2", "qasm3", "qpy"])
@pytest.mark.parametrize("seed", range(12))
def test_what_a_format_holds_reads_back_the_same(seed, suffix, tmp_path):
    operations = (
        GATES + NAMED + (suffix != "qasm2") * (SYMBOLIC + DELAYS[: 1 + (suffix == "qasm3")])
    )
    circuit = random_circuit(seed, operations, 0 if suffix == "qasm2" else 2)
    assert_same(circuit, reloaded(circuit, tmp_path / f"c.{suffix}"))


@pytest.mark.parametrize("suffix", ["qasm2", "qasm3", "qpy"])
@pytest.mark.parametrize("seed", range(12))
def test_anything_else_reads_back_the_same_or_is_refused(seed, suffix, tmp_path):
    circuit = random_circuit(seed, OBJECTS + DELAYS + SYMBOLIC, seed % 2)
    try:
        save_circuit(circuit, path := tmp_path / f"c.{suffix}")
    except ValueError:
        assert not list(tmp_path.iterdir())
    else:
        assert_same(circuit, load_circuit(path))


def narrow_constant():
    circuit = QuantumCircuit(1, 2)
    with circuit.if_test(expr.equal(circuit.cregs[0], expr.bit_not(expr.lift(1, types.Uint(2))))):
        circuit.x(0)
    return circuit


def with_variable():
    circuit = QuantumCircuit(1)
    circuit.add_var("flag", True)
    return circuit


@pytest.mark.parametrize(
    ("circuit", "suffix", "message"),
    [
        (circuit_of(1, ("delay", 16, 0)), "qasm2", "no delays"),
        (circuit_of(1, ("delay", 16, 0, "ps")), "qasm3", r"'delay' \(instruction 0\) would read"),
        (circuit_of(1, ("initialize", [0, 1])), "qasm2", "cannot hold 'initialize'"),
        (QuantumCircuit(QuantumRegister(1, "x")), "qasm2", "would not read back"),
        (narrow_constant(), "qasm3", "width would be lost"),
        (with_variable(), "qasm3", "classical variables would read back differently"),
        (QuantumCircuit(1, metadata={1: 2}), "qpy", "metadata"),
    ],
)
def test_refusals_name_the_cause(circuit, suffix, message, tmp_path):
    with pytest.raises(ValueError, match=f"cannot be written as {suffix}: .*{message}"):
        save_circuit(circuit, tmp_path / f"c.{suffix}")


@pytest.mark.parametrize("suffix", ["qasm", "qpy"])
def test_a_scheduled_circuit_is_equal_to_the_one_saved(suffix, fez, tmp_path):
    physical = generate_qrm_pass_manager(fez, 2, scheduling_method="alap").run(measured(ghz(2)))
    loaded = reloaded(physical, tmp_path / f"c.{suffix}")
    assert loaded == physical
    assert loaded.layout.final_index_layout() == physical.layout.final_index_layout()


@pytest.mark.parametrize("suffix", ["qasm2", "qasm3", "qpy"])
def test_decoding_needs_no_gates(suffix, tmp_path):
    physical = encode(measured(ghz(2)), 4, protection="detect")
    save_circuit(physical, path := tmp_path / f"c.{suffix}")
    content = path.read_bytes()
    path.write_bytes(content[:-100] + b"\xff" * 100)
    outline = load_without_gates(path)
    assert (outline.cregs, outline.metadata) == (physical.cregs, physical.metadata)
    with pytest.raises(ValueError, match=f"c.{suffix}"):
        load_circuit(path)
    physical.add_register(ClassicalRegister(2, "mine"))
    save_circuit(physical, path)
    assert load_without_gates(path).cregs == physical.cregs
