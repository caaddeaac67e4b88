"""Shots without errors are never corrected, and a mistake gets a message that names it."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import DataBin, SamplerPubResult, StatevectorSampler

from qiskit_qrm import EncodeQRM, decode_counts, decode_result
from qiskit_qrm.noise import NoisySampler


def run(physical, shots=20):
    return NoisySampler(seed=1).run([physical], shots=shots).result()


def basis_state(value, width=2):
    logical = QuantumCircuit(width)
    for qubit in range(width):
        if value >> qubit & 1:
            logical.x(qubit)
    logical.measure_all()
    return logical


@pytest.mark.parametrize(("m", "width"), [(2, 1), (2, 2), (2, 3), (4, 3)])
@pytest.mark.parametrize("mode", ["detect", "correct"])
def test_light_shots_without_errors_stay_as_they_are(m, width, mode):
    for value in range(1 << width):
        physical = EncodeQRM(m, protection="light")(basis_state(value, width))
        (result,) = decode_result(run(physical), physical, mode=mode)
        assert result.data.meas.get_int_counts() == {value: 20}
        assert result.metadata["corrected"] == 0


def test_distance_two_corrects_nothing():
    physical = EncodeQRM(2, protection="light")(basis_state(0))
    every_outcome = dict.fromkeys(range(16), 1)
    corrected = decode_counts(every_outcome, physical, mode="correct")
    assert corrected == decode_counts(every_outcome, physical, mode="detect")
    assert (corrected.discarded, corrected.corrected) == (12, 0)


def test_measuring_nothing_is_told_from_measuring_after_encoding():
    physical = EncodeQRM(2)(QuantumCircuit(2))
    with pytest.raises(ValueError, match="measures nothing"):
        decode_counts({"0000": 1}, physical)
    physical.measure_all()
    with pytest.raises(ValueError, match="measured after encoding"):
        decode_counts({"0000": 1}, physical)
    with pytest.raises(ValueError, match="measured after encoding"):
        decode_result(run(physical), physical)


def test_bits_that_were_added_to_a_measured_circuit_are_not_dropped_in_silence():
    physical = EncodeQRM(2)(basis_state(1))
    physical.measure_all()
    with pytest.warns(RuntimeWarning, match="measured after encoding"):
        (result,) = decode_result(run(physical), physical)
    assert result.data.meas.get_counts() == {"01": 20}


def test_arguments_of_the_wrong_kind_or_order_are_named():
    physical = EncodeQRM(2)(basis_state(1))
    result = run(physical)
    for circuit in physical, physical.metadata, [physical]:
        with pytest.raises(TypeError, match="circuit comes second"):
            decode_counts(circuit, {"0000": 1})
        with pytest.raises(TypeError, match="circuit comes second"):
            decode_result(circuit, result)
    for other in "physical.qasm", 4, None:
        with pytest.raises(TypeError, match="encoded QuantumCircuit"):
            decode_result(result, other)
    with pytest.raises(ValueError, match="no readout record"):
        decode_counts({"0000": 1}, basis_state(1).metadata)
    with pytest.raises(ValueError, match="decoded already"):
        decode_result(decode_result(result, physical), physical)


def test_results_without_bits_are_named():
    physical = EncodeQRM(2)(basis_state(1))
    kerneled = SamplerPubResult(DataBin(readout0=np.zeros((5, 4), dtype=complex)))
    with pytest.raises(ValueError, match=r"kerneled.*classified"):
        decode_result(kerneled, physical)
    with pytest.raises(TypeError, match="estimator"):
        decode_result(SamplerPubResult(DataBin(evs=np.zeros(1))), physical)


def test_the_result_of_a_circuit_with_the_same_registers_is_refused():
    crossed = QuantumCircuit(*basis_state(1).qregs, *basis_state(1).cregs)
    crossed.measure([0, 1], [1, 0])
    result = StatevectorSampler().run([EncodeQRM(2)(crossed)], shots=4).result()
    with pytest.raises(ValueError, match="another readout record"):
        decode_result(result, EncodeQRM(2)(basis_state(1)))
