"""What must hold for every case, without noise."""

from collections import Counter
from dataclasses import replace
from itertools import combinations_with_replacement
from random import Random

import numpy as np
from qiskit import QuantumCircuit

from qiskit_qrm import QRMCode, check_equivalence, decode_counts
from tests.injection.state_vectors import sample
from tests.options.cases import ANGLE, VALUE
from tests.options.reference import distribution

SHOTS = 400
# By Chernoff's bound, a right frequency is this far off with probability 2 exp(-SURPRISE).
SURPRISE = 23


def assert_holds(case, seed, simulator=sample):
    logical = case.circuit()
    physical = case.encoded(logical)
    expected = distribution(bound(logical))
    if any(physical.metadata["qiskit_qrm"]["outputs"]):
        shots = simulator(prepared(bound(physical), case), SHOTS, np.random.default_rng(seed))
        assert_decodes(Counter(shots), physical, case, expected)
    if case.is_provable:
        verdict = check_equivalence(logical, physical)
        assert verdict, str(verdict)
        assert verdict.preserve == case.options["preserve"]
        if seed % 3 == 0:
            assert_a_flip_is_noticed(case, physical, expected, Random(seed))
    else:
        assert verdict_or_none(logical, physical) in (True, None)


def bound(circuit):
    return circuit.assign_parameters({ANGLE: VALUE}, strict=False)


def prepared(physical, case):
    """Put the data blocks into logical zero, if the circuit expects that to be done."""
    if case.options["prepare"]:
        return physical
    record, layout = physical.metadata["qiskit_qrm"], physical.layout
    wires = iter(layout.initial_index_layout() if layout else range(physical.num_qubits))
    start = QuantumCircuit(physical.qubits)
    for code in map(QRMCode, record["blocks"][: record["data_blocks"]]):
        start.compose(code.encoder(), [next(wires) for _ in range(code.n)], inplace=True)
    return physical.compose(start, front=True)


def assert_decodes(counts, physical, case, expected):
    modes = [None, "detect", "correct"] + ["likeliest"] * (case.options["protection"] != "light")
    results = [decode_counts(counts, physical, mode=mode) for mode in modes]
    for mode, found in zip(modes, results, strict=True):
        assert (found.discarded, found.corrected) == (0, 0), f"mode={mode} drops or corrects"
        assert found == results[0], f"mode={mode} gives other counts"
    assert_sampled_from(expected, results[0])


def assert_sampled_from(expected, counts):
    """Test the frequency of each outcome, of each bit, and of the parity of each two bits."""
    assert set(counts) <= set(expected), "an outcome is impossible"
    bits = np.array([[digit == "1" for digit in key] for key in expected]).T
    pairs = [a ^ b if a is not b else a for a, b in combinations_with_replacement(list(bits), 2)]
    events, shots = np.vstack([np.eye(len(expected)), pairs]), sum(counts.values())
    p, f = (
        np.clip(events @ weights, 1e-15, 1 - 1e-15)
        for weights in (list(expected.values()), [counts.get(key, 0) / shots for key in expected])
    )
    divergence = f * np.log(f / p) + (1 - f) * np.log((1 - f) / (1 - p))
    assert shots * divergence.max() < SURPRISE, "the distribution is another"


def verdict_or_none(logical, physical):
    try:
        return bool(check_equivalence(logical, physical))
    except ValueError as error:
        if "cannot tell" not in str(error):
            raise
        return None


def assert_a_flip_is_noticed(case, physical, expected, random):
    """A circuit with other outcomes is never called equivalent."""
    steps = list(case.steps)
    steps.insert(random.randint(0, len(steps)), ("y", random.randrange(case.width)))
    other = replace(case, steps=steps).circuit()
    changed = distribution(bound(other))
    if any(abs(changed.get(key, 0) - chance) > 1e-6 for key, chance in expected.items()):
        assert not verdict_or_none(other, physical), f"{steps} is called equivalent too"
