import json

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import BitArray
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2

from qiskit_qrm import decode_counts, decode_result
from tests.helpers import circuit_of, encode, measured

SIMULATOR = AerSimulator(method="stabilizer", seed_simulator=1)
EXPECTED = {"01000101": 20}


@pytest.fixture(scope="module")
def physical():
    return encode(measured(circuit_of(8, ("x", [0, 2, 6]))), 4, protection="detect")


def integers(result):
    return result.get_counts().int_outcomes()


@pytest.mark.parametrize(
    "form",
    [
        lambda result: result,
        lambda result: result.get_memory(),
        lambda result: np.array(result.get_memory()),
        lambda result: result.data()["memory"],
        lambda result: json.loads(json.dumps(integers(result))),
        lambda result: {bin(key): count for key, count in integers(result).items()},
        lambda result: BitArray.from_counts(integers(result), 16 * 8),
    ],
    ids=["result", "memory", "array", "hexadecimal memory", "JSON", "0b", "BitArray"],
)
def test_forms_of_outcomes(physical, form):
    outcomes = form(SIMULATOR.run(physical, shots=20, memory=True).result())
    assert decode_counts(outcomes, physical) == EXPECTED
    assert decode_counts(outcomes, json.loads(json.dumps(physical.metadata))) == EXPECTED


def test_a_samplers_registers_joined_and_with_only_the_record(physical):
    sampler = SamplerV2(options={"backend_options": {"method": "stabilizer"}})
    result = sampler.run([physical], shots=20).result()
    assert decode_counts(result[0].join_data(), physical) == EXPECTED
    record = physical.metadata["qiskit_qrm"]
    assert decode_result(result, record)[0].data.meas.get_counts() == EXPECTED
    with pytest.raises(ValueError, match=r"has 16 bits.*join_data"):
        decode_counts(result[0].data.check0, physical)
    with pytest.raises(TypeError, match="decode_result"):
        decode_counts(result, physical)


def test_a_result_of_several_circuits(physical):
    other = encode(measured(QuantumCircuit(2, name="other")), 2)
    result = SIMULATOR.run([other, physical], shots=20).result()
    assert decode_counts(result, physical) == EXPECTED
    with pytest.raises(ValueError, match=r"holds 2 circuits.*get_counts\(index\)"):
        decode_counts(result, physical.metadata)


@pytest.mark.parametrize(
    ("counts", "expected"),
    [({"6": 7, "9": 1}, {"11": 8}), ({"0": 2, "10": 3}, {"00": 2, "01": 3}), ({"0": 4}, {"00": 4})],
)
def test_integer_keys_that_became_text(counts, expected):
    assert decode_counts(counts, encode(measured(QuantumCircuit(2)), 2)) == expected


@pytest.mark.parametrize(
    "counts",
    [
        {"10": 1, "11": 1},
        {"16": 1},
        {"06": 1},
        {-1: 1},
        {True: 1},
        {1.0: 1},
        {"": 1},
        {1 << 20000: 1},
    ],
    ids=range(8),
)
def test_keys_that_may_be_another_circuits(counts):
    with pytest.raises(ValueError, match="not an outcome"):
        decode_counts(counts, encode(measured(QuantumCircuit(2)), 2))
