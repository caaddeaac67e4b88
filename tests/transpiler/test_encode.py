import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, transpile
from qiskit.circuit import Clbit, Qubit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import StabilizerState, random_clifford
from qiskit.transpiler import CouplingMap, TranspilerError

from qiskit_qrm import EncodeQRM, QRMCode, QRMRegister, check_equivalence
from tests.helpers import assert_same_outcomes, circuit_of, decoded, encode, ghz, measured, sample


@pytest.mark.parametrize("method", ["optimized", "paper"])
@pytest.mark.parametrize("m", [2, 4])
def test_random_cliffords_give_the_logical_outcomes(m, method):
    for seed in range(3):
        clifford = random_clifford(QRMCode(m).k, seed=seed)
        counts = decoded(encode(measured(clifford), m, method=method), 700)
        assert set(counts) == set(StabilizerState(clifford).probabilities_dict())


def test_layers_stand_between_barriers():
    physical = encode(random_clifford(6, seed=0).to_circuit(), 4, prepare=False)
    touched, layers = [], 0
    for item in physical.data:
        if item.name == "barrier":
            assert len(touched) == len(set(touched))
            touched, layers = [], layers + 1
        else:
            touched += item.qubits
    assert layers - physical.metadata["qiskit_qrm"]["depth"] in (0, 1)


def test_gates_are_fused_up_to_a_barrier():
    def depth(*gates):
        return encode(circuit_of(1, *gates), 4).metadata["qiskit_qrm"]["depth"]

    assert depth(("s", 0), ("sdg", 0)) == 0
    assert depth(("s", 0), ("barrier",), ("sdg", 0)) == 8


def test_equal_input_gives_equal_output_and_stays_unchanged():
    logical = measured(random_clifford(8, seed=0))
    before = logical.copy()
    assert encode(logical, 4) == encode(logical, 4)
    assert (logical, logical.metadata) == (before, {})


def test_classical_registers_and_partial_measurement():
    names = ["readout0", "check1", "block0_qrm4_code"]
    a, b, c = (ClassicalRegister(size, name) for size, name in zip([2, 3, 1], names, strict=True))
    logical = QuantumCircuit(QuantumRegister(8, "block0_qrm4"), a, b, c)
    logical.x([0, 7])
    logical.h(3)
    logical.measure([0, 1, 7, 7, 3], [b[2], b[2], a[1], c[0], b[0]])
    assert_same_outcomes(logical, encode(logical, 4))


@pytest.mark.parametrize("registers", [[], [ClassicalRegister(2, "c")]])
def test_loose_bits(registers):
    logical = QuantumCircuit([Qubit(), Qubit(), Qubit(), Clbit()], *registers)
    logical.add_bits([Clbit()])
    logical.x(1)
    logical.measure([1, 0], [-1, 0])
    assert decoded(encode(logical, 2)) == sample(logical)


def test_instructions_that_do_little():
    logical = QuantumCircuit(7, global_phase=0.3)
    logical.initialize("0+r1-l", range(6))
    logical.id(0)
    logical.delay(160, 1)
    logical.barrier(0, 6)
    logical.sdg([0, 3])
    logical.h([0, 1, 3, 4])
    logical.measure_all()
    physical = encode(logical, 4)
    assert decoded(physical) == {"0000111": 100}
    assert physical.count_ops()["delay"] == 16


@pytest.mark.parametrize("width", [0, 3])
def test_an_empty_circuit(width):
    physical = encode(QuantumCircuit(width), 2)
    assert physical.num_qubits == 8 * bool(width)
    assert check_equivalence(QuantumCircuit(width), physical)


def test_a_list_of_circuits():
    results = encode([measured(ghz(3)), measured(circuit_of(1, ("x", 0)))], 4)
    assert [set(decoded(physical)) for physical in results] == [{"000", "111"}, {"1"}]


@pytest.mark.parametrize("level", [1, 3])
def test_a_circuit_that_is_already_transpiled(level):
    logical = measured(random_clifford(4, seed=4))
    backend = GenericBackendV2(7, ["rz", "sx", "x", "cz"], coupling_map=CouplingMap.from_line(7))
    routed = transpile(logical, backend, optimization_level=level, seed_transpiler=1)
    physical = encode(routed, 4)
    assert physical.layout is None
    assert_same_outcomes(logical, physical)
    assert check_equivalence(routed, physical)


def test_an_encoded_circuit_is_refused_with_or_without_its_record():
    physical = encode(measured(ghz(2)), 2)
    for again in physical, QuantumCircuit.from_qasm_str(qasm2.dumps(physical)):
        with pytest.raises(TranspilerError, match="already encoded"):
            encode(again, 2)


def test_a_gate_between_different_codes_is_refused():
    logical = QuantumCircuit(QRMRegister(2), QRMRegister(4))
    logical.cx(0, 2)
    with pytest.raises(TranspilerError, match=r"'cx' on qubits \[0, 2\].*QRM\(2\) and QRM\(4\)"):
        encode(logical)


def test_the_size_limit_counts_the_checks_too():
    with pytest.raises(TranspilerError, match=r"about [\d,]+ gates.*max_gates"):
        encode(ghz(4), 6, protection="correct", max_gates=10_000)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"m": 5}, "even"),
        ({"m": 12}, "from 2 to 10"),
        ({"protection": "full"}, "protection must be one of"),
        ({"check_every": 2}, "check_every needs"),
        ({"protection": "detect", "check_every": 0}, "at least 1"),
        ({"m": 4, "protection": "correct"}, "needs m >= 6.*two qubits"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        EncodeQRM(**options)
