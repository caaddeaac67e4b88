from functools import cache
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import BitArray, DataBin, SamplerPubResult

from benchmarks.correction import DecodedPoint
from qiskit_qrm import decode_counts, decode_result, load_circuit
from qiskit_qrm.noise import CircuitNoise, run_study
from tests.helpers import circuit_of, encode, measured, paper_code, sample

TURN = [("barrier",), ("h", range(20)), ("swap", range(10), range(10, 20)), ("barrier",)]
MIRROR = [("x", 0), *TURN, ("cz", 1, 2), ("barrier",), ("cz", 1, 2), *TURN]
RIGHT = "0" * 19 + "1"
# Four corners of a cube. The other four have the same syndrome, and all eight are a logical X.
CORNERS, OTHERS = [0, 1, 2, 4], [3, 5, 6, 7]


@cache
def mirror_shot():
    physical = encode(measured(circuit_of(20, *MIRROR)), 6, protection="correct")
    (key,) = sample(physical, 1)
    return physical, int(key.replace(" ", ""), 2)


def misread(role, bits, nth=0):
    """The mirror's shot with some bits of its nth readout of this role turned."""
    physical, shot = mirror_shot()
    readouts = physical.metadata["qiskit_qrm"]["readouts"]
    name = [readout[0] for readout in readouts if readout[1] == role][nth]
    (register,) = (register for register in physical.cregs if register.name == name)
    return shot ^ sum(1 << physical.find_bit(register[bit]).index for bit in bits)


@pytest.mark.parametrize("bits", [CORNERS, OTHERS])
@pytest.mark.parametrize("role", ["x_errors", "z_errors"])
def test_misread_bits_that_tie_do_no_harm(role, bits):
    physical, key = mirror_shot()[0], misread(role, bits, nth=3)
    assert decode_counts({key: 1}, physical).discarded == 1
    counts = decode_counts({key: 1}, physical, mode="likeliest", min_confidence=0.99)
    assert (counts, counts.corrected) == ({RIGHT: 1}, 1)


@pytest.mark.parametrize("bits", [CORNERS, OTHERS, [*CORNERS, 3]])
def test_the_last_round_breaks_a_tie_in_the_readout(bits):
    """The round misreads two of the bits, which the frame then carries into the readout."""
    physical, shot = mirror_shot()
    key = misread("data", bits[2:]) ^ misread("x_errors", bits[:2], nth=-1) ^ shot
    assert decode_counts({key: 1}, physical) != {RIGHT: 1}
    counts = decode_counts({key: 1}, physical, mode="likeliest")
    assert counts == {RIGHT: 1}
    assert counts.confidence[key] > 0.9


def test_a_true_tie_is_kept_with_half_the_confidence():
    physical, shot = mirror_shot()
    counts = {shot: 3, misread("data", CORNERS): 2}
    kept = decode_counts(counts, physical, mode="likeliest")
    assert kept.discarded == 0
    assert list(kept.confidence.values()) == pytest.approx([1, 0.5], abs=0.01)
    choosy = decode_counts(counts, physical, mode="likeliest", min_confidence=0.9)
    assert (choosy, choosy.discarded) == ({RIGHT: 3}, 2)


def test_a_failed_preparation_is_still_dropped():
    counts = decode_counts({misread("zero", [5]): 1}, mirror_shot()[0], mode="likeliest")
    assert (counts.discarded, list(counts.confidence.values())) == (1, [0])


@pytest.mark.parametrize("shape", [(), (2,)])
def test_a_result_has_the_confidence_of_each_kept_shot(shape):
    physical = encode(measured(QuantumCircuit(6)), 4)
    rows = BitArray.from_samples([0, 1, 3] * (2 if shape else 1), 16).reshape(*shape, 3)
    pub = SamplerPubResult(DataBin(**{physical.cregs[0].name: rows}, shape=shape))
    # Eight pairs of bits share the syndrome of the last shot, and each leads elsewhere.
    for least, expected in (0, [1, 1, 1 / 8]), (0.5, [1, 1]):
        decoded = decode_result(pub, physical.metadata, mode="likeliest", min_confidence=least)
        assert decoded.data.meas.num_shots == len(expected)
        assert decoded.metadata["confidence"].shape == (*shape, len(expected))
        assert np.allclose(decoded.metadata["confidence"], expected, atol=1e-3)


def two_blocks_with_measurement_and_reset():
    logical = QuantumCircuit(40, 41)
    logical.cx(range(20), range(20, 40))
    logical.measure(range(20, 40), range(20))
    logical.reset(range(20, 40))
    logical.h(range(40))
    logical.swap([*range(10), *range(20, 30)], [*range(10, 20), *range(30, 40)])
    logical.barrier()
    logical.cx(range(20), range(20, 40))
    logical.barrier()
    logical.h(range(40))
    logical.swap([*range(10), *range(20, 30)], [*range(10, 20), *range(30, 40)])
    logical.measure(range(20), range(20, 40))
    return logical


@pytest.mark.parametrize(
    ("logical", "check_every", "p"),
    [
        (measured(circuit_of(20, *MIRROR)), 1, 1.5e-3),
        (measured(circuit_of(20, ("h", 0), ("barrier",), ("h", 0))), 3, 5e-4),
        (two_blocks_with_measurement_and_reset(), 1, 2e-3),
    ],
    ids=["mirror", "few rounds", "two blocks"],
)
@pytest.mark.slow
def test_under_noise_most_ties_are_decided_right(logical, check_every, p):
    physical = {"qrm": encode(logical, 6, protection="correct", check_every=check_every)}
    majority, likeliest = (
        run_study(logical, physical, [p], max_shots=256, mode=mode, seed=0).points[-1]
        for mode in ("correct", "likeliest")
    )
    assert likeliest.discarded == 0
    assert majority.discarded > 15
    assert likeliest.errors < majority.discarded / 8


@pytest.mark.slow
def test_the_confidence_predicts_the_number_of_wrong_shots():
    physical = encode(measured(circuit_of(20, *MIRROR)), 6, protection="correct", check_every=3)
    point = DecodedPoint(physical, CircuitNoise(4.5e-3), 1536)
    seen, predicted = sum(point.wrong), point.shots - sum(point.confidence)
    assert seen > 20
    assert abs(seen - predicted) < 2.5 * seen**0.5


@pytest.mark.parametrize("m", [2, 4, 6, 8])
def test_without_rounds_it_finds_a_nearest_codeword(m):
    checks, xs, _ = paper_code(m)
    physical, rng = encode(measured(QuantumCircuit(len(xs))), m), np.random.default_rng(m)
    for flips in 2 ** (m // 2 - 1) - 1, 2 ** (m // 2 - 1):
        logical = rng.integers(2, size=len(xs))
        word = (logical @ xs + rng.integers(2, size=len(checks)) @ checks) % 2
        word[rng.choice(2**m, flips, replace=False)] ^= 1
        counts = decode_counts(["".join(map(str, word[::-1]))], physical, mode="likeliest")
        (confidence,) = counts.confidence.values()
        assert counts.discarded == 0
        assert confidence <= 0.501 or counts == {"".join(map(str, logical[::-1])): 1}
        assert confidence > 0.99 or flips == 2 ** (m // 2 - 1)


def test_a_syndrome_that_no_history_explains_drops_the_shot():
    physical = encode(measured(QuantumCircuit(6)), 4, protection="detect")
    roles = [readout[1] for readout in physical.metadata["qiskit_qrm"]["readouts"]]
    counts = {1 << 16 * roles.index("z_errors"): 2, 1 << 16 * roles.index("data"): 5}
    decoded = decode_counts(counts, physical, mode="likeliest")
    assert (decoded, decoded.discarded) == ({"000000": 5}, 2)


def test_a_record_of_version_1():
    physical = load_circuit(Path(__file__).parents[2] / "fixtures" / "v1_correct.qpy")
    assert physical.metadata["qiskit_qrm"]["version"] == 1
    (key,) = sample(physical, 1)
    misread = int(key.replace(" ", ""), 2) ^ 0b111 << physical.num_clbits - 3
    assert decode_counts([misread], physical, mode="likeliest") == decode_counts([key], physical)


@pytest.mark.parametrize(
    ("protection", "options", "message"),
    [
        ("light", {"mode": "likeliest"}, "cannot decode protection='light'.*mode='detect'"),
        ("none", {"min_confidence": 0.5}, "needs mode='likeliest'"),
        ("none", {"mode": "likeliest", "min_confidence": 99}, "from 0 to 1"),
        ("none", {"mode": "likeliest", "min_confidence": float("nan")}, "from 0 to 1"),
        ("none", {"mode": "likeliest", "min_confidence": "high"}, "must be a number"),
    ],
)
def test_refusals(protection, options, message):
    physical = encode(measured(QuantumCircuit(6)), 4, protection=protection)
    with pytest.raises((TypeError, ValueError), match=message):
        decode_counts({0: 1}, physical, **options)
