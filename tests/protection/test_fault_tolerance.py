import numpy as np
import pytest
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import XGate, YGate, ZGate
from qiskit.quantum_info import random_clifford

from qiskit_qrm import count_resources, decode_counts
from tests.faults import Faults, with_measurement_and_reset, wrong_after_one_fault
from tests.helpers import circuit_of, decoded, encode, ghz, measured, mirror, sample

ALL = range(20)
# One H^n each, so that the gates between them meet the other basis too.
TURN = [("barrier",), ("h", ALL), ("swap", ALL[:10], ALL[10:]), ("barrier",)]


@pytest.mark.parametrize("check_every", [None, 1, 5])
@pytest.mark.parametrize("seed", range(4))
def test_no_single_fault_gets_past_detection(seed, check_every):
    logical = mirror(random_clifford(6, seed=seed))
    physical = encode(logical, 4, protection="detect", check_every=check_every)
    assert wrong_after_one_fault(physical) == 0


@pytest.mark.parametrize(
    "logical", [measured(ghz(14)), mirror(random_clifford(9, seed=0)), with_measurement_and_reset()]
)
def test_nor_with_many_blocks_or_mid_circuit_measurement(logical):
    assert wrong_after_one_fault(encode(logical, 4, protection="detect")) == 0


@pytest.mark.parametrize("seed", range(4))
def test_without_the_final_check_one_does(seed):
    physical = encode(mirror(random_clifford(6, seed=seed)), 4, protection="detect")
    readouts = physical.metadata["qiskit_qrm"]["readouts"]
    (final,) = (readout for readout in readouts if readout[1] == "z_errors")
    physical.metadata["qiskit_qrm"]["outputs"] = [[len(readouts) - 2, i] for i in range(6)]
    readouts.remove(final)
    assert wrong_after_one_fault(physical) > 0


@pytest.mark.parametrize(("m", "protection"), [(2, "detect"), (4, "none")])
def test_what_is_not_fault_tolerant(m, protection):
    physical = encode(mirror(random_clifford(2, seed=1)), m, protection=protection)
    assert wrong_after_one_fault(physical) > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "gates",
    [
        [("s", 3)],
        [*TURN, ("s", 3), *TURN],
        [("h", 3)],
        [("x", 3), ("cx", 3, 20)],
    ],
    ids=["s", "s in the other basis", "h", "two blocks"],
)
def test_every_single_fault_is_corrected_or_rejected_in_preparation(gates):
    logical = measured(circuit_of(21 if gates[-1][0] == "cx" else 20, *gates))
    faults = Faults(encode(logical, 6, protection="correct"))
    passing = faults.past_preparation()
    assert len(passing) > 1000
    assert faults.outcomes(passing) == (0, 0)
    rejected = [fault for fault in faults.singles if fault[0] & faults.preparation][::50]
    assert faults.outcomes(rejected) == (len(rejected), 0)


def test_faults_in_many_layers_are_mended_on_aer():
    logical = measured(
        circuit_of(20, ("x", 0), *TURN, ("cz", 1, 2), ("barrier",), ("cz", 1, 2), *TURN)
    )
    physical, rng = encode(logical, 6, protection="correct"), np.random.default_rng(0)
    folds = [at for at, item in enumerate(physical.data) if item.name == "cz"]
    for at in folds[::-25]:
        for qubit in physical.data[at].qubits:
            fault = [XGate(), YGate(), ZGate()][rng.integers(3)]
            physical.data.insert(at + 1, CircuitInstruction(fault, [qubit]))
    counts = decode_counts(sample(physical, 2), physical)
    assert (counts, counts.corrected) == ({"0" * 19 + "1": 2}, 2)


@pytest.mark.parametrize(
    ("m", "options", "width", "blocks"),
    [
        (4, {"protection": "detect"}, 6, 3),
        (4, {"protection": "detect", "check_every": 1}, 18, 5),
        (6, {"protection": "correct", "check_every": 20}, 2, 4),
    ],
)
def test_ancilla_blocks_are_reused_without_control_flow(m, options, width, blocks):
    physical = encode(measured(ghz(width)), m, **options)
    assert count_resources(physical).physical_qubits == physical.num_qubits == blocks << m
    assert not physical.has_control_flow_op()
    assert set(decoded(physical, 10)) == {"0" * width, "1" * width}


@pytest.mark.parametrize(("check_every", "rounds"), [(None, 0), (1, 4), (3, 1)])
def test_the_number_of_rounds(check_every, rounds):
    logical = measured(circuit_of(1, ("s", 0)))
    physical = encode(logical, 4, protection="detect", check_every=check_every)
    roles = [role for _, role, _ in physical.metadata["qiskit_qrm"]["readouts"]]
    assert (roles.count("x_errors"), roles.count("z_errors")) == (rounds, rounds + 1)
