import pytest
import stim

from qiskit_qrm.noise import CircuitNoise, to_stim
from tests.distance import fault_distance
from tests.helpers import circuit_of, encode, measured

H_TWICE = measured(circuit_of(20, ("h", 0), ("barrier",), ("h", 0)))


def exported(logical, **options):
    return to_stim(encode(logical, 6, **options), CircuitNoise(1e-3, idle=1))


@pytest.mark.parametrize(("length", "found"), [(1, 1), (2, 2), (3, 3), (4, "4 or more")])
def test_the_search_on_repetition_codes(length, found):
    qubits = " ".join(map(str, range(length)))
    checks = "".join(f"DETECTOR rec[-{i}] rec[-{i + 1}]\n" for i in range(1, length))
    text = f"X_ERROR(0.1) {qubits}\nM {qubits}\n{checks}OBSERVABLE_INCLUDE(0) rec[-1]"
    assert fault_distance(stim.Circuit(text)) == found


def test_without_rounds_two_faults_on_the_folds_alone_go_unseen():
    circuit = exported(H_TWICE, protection="detect")
    assert fault_distance(circuit) == fault_distance(circuit, gates={"CZ"}) == 2


@pytest.mark.slow
@pytest.mark.parametrize("protection", ["detect", "correct"])
def test_with_a_round_after_each_layer_it_takes_four(protection):
    turn = [("barrier",), ("h", range(20)), ("swap", range(10), range(10, 20)), ("barrier",)]
    gates = [*turn, ("cz", 0, 1), ("barrier",), ("cz", 0, 1), *turn]
    logical = measured(circuit_of(20, *gates))
    assert fault_distance(exported(logical, protection=protection, check_every=1)) == 4
