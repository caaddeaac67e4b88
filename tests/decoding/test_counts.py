import json
from itertools import combinations

import numpy as np
import pytest
from qiskit import QuantumCircuit

from qiskit_qrm import decode_counts
from tests.helpers import encode, ghz, measured, paper_code, sample


def key(bits):
    return "".join(str(int(bit)) for bit in bits[::-1])


def readout(m):
    return encode(measured(QuantumCircuit(len(paper_code(m)[1]))), m)


def codeword(m, rng):
    checks, xs, _ = paper_code(m)
    logical = rng.integers(2, size=len(xs))
    return key(logical), (logical @ xs + rng.integers(2, size=len(checks)) @ checks) % 2


def test_every_word_of_qrm4_against_the_nearest_codeword():
    checks, xs, _ = paper_code(4)
    expected = {}
    for number in range(2**11):
        choice = number >> np.arange(11) & 1
        word = int(key(choice @ np.vstack([xs, checks]) % 2), 2)
        expected.update({word ^ flip: key(choice[:6]) for flip in [0, *(1 << np.arange(16))]})
    weights = np.random.default_rng(0).integers(1, 10**6, size=2**16).tolist()
    totals = {}
    for word, logical in expected.items():
        totals[logical] = totals.get(logical, 0) + weights[word]
    counts = decode_counts(dict(enumerate(weights)), readout(4))
    assert counts == totals
    assert counts.discarded == sum(weights) - sum(totals.values())


@pytest.mark.parametrize("m", [2, 4, 6, 8, 10])
def test_flips_are_mended_below_half_the_distance_and_detected_below_it(m):
    rng, physical, d = np.random.default_rng(m), readout(m), 2 ** (m // 2)
    for flips in sorted({0, 1, d // 2 - 1, d // 2, d - 1}):
        words = [codeword(m, rng) for _ in range(20)]
        for _, word in words:
            word[rng.choice(2**m, flips, replace=False)] ^= 1
        wanted = {key(word): logical for logical, word in words}
        counts = dict.fromkeys(wanted, 1)
        detected = decode_counts(counts, physical, mode="detect")
        assert detected.discarded == (len(counts) if flips else 0)
        mended = decode_counts(counts, physical, mode="correct")
        if flips < d // 2:
            assert set(mended) == set(wanted.values())
            assert mended.corrected == (len(counts) if flips else 0)
        elif flips == d // 2:
            assert mended.discarded == len(counts)


def test_ties_are_dropped():
    counts = {sum(1 << q for q in pair): 1 for pair in combinations(range(16), 2)}
    assert decode_counts(counts, readout(4)).discarded == 120


def test_the_default_mode_follows_the_protection():
    assert decode_counts({1: 5}, readout(4)) == {"000000": 5}
    physical = encode(measured(QuantumCircuit(6)), 4, protection="detect")
    flipped = 1 << physical.num_clbits - 1
    assert decode_counts({flipped: 5}, physical).discarded == 5
    assert decode_counts({flipped: 5}, physical, mode="correct") == {"000000": 5}


def test_forms_of_keys():
    physical = encode(measured(ghz(8)), 4)
    counts = sample(physical)
    for form in (lambda k: k, lambda k: int(k, 2), lambda k: hex(int(k, 2))):
        other = {form(k.replace(" ", "")): n for k, n in counts.items()}
        assert decode_counts(other, physical) == decode_counts(counts, physical)


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ({"0101": 1}, "another circuit's counts"),
        ({"0" * 8 + " " + "0" * 8: 1}, "another circuit's counts"),
        ({"2" * 16: 1}, "not an outcome"),
        ({2**16: 1}, "not an outcome"),
        ({0: -1}, "from 0 up"),
        ({0: float("inf")}, "from 0 up"),
        ([{0: 1}], "mapping for one circuit"),
    ],
)
def test_bad_counts(counts, message):
    with pytest.raises((TypeError, ValueError), match=message):
        decode_counts(counts, readout(4))


def test_the_record_is_json_beside_the_users_metadata():
    logical = measured(ghz(3))
    logical.metadata = {"experiment": [7]}
    physical = encode(logical, 4)
    assert logical.metadata == {"experiment": [7]}
    assert physical.metadata["experiment"] == [7]
    assert json.loads(json.dumps(physical.metadata)) == physical.metadata


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 3}, "version 3.*upgrade"),
        ({"blocks": [3]}, "damaged"),
        ({"outputs": [[0, 6]]}, "damaged"),
        ({"readouts": None}, "damaged"),
        ({"readouts": [["other", "data", 0]]}, "lacks the 16-bit register 'other'"),
    ],
)
def test_a_bad_record(change, message):
    physical = readout(4)
    physical.metadata["qiskit_qrm"].update(change)
    with pytest.raises(ValueError, match=message):
        decode_counts({0: 1}, physical)


def test_the_logical_circuit_has_no_record():
    with pytest.raises(ValueError, match="no readout record"):
        decode_counts({"00": 1}, measured(ghz(2)))
