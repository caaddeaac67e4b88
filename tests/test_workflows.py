"""Random circuits through combinations of all options, judged by the proof and by Aer."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap

from qiskit_qrm import check_equivalence, decode_counts, generate_qrm_pass_manager
from tests.helpers import sample
from tests.verification.instruments import BITS, circuit_from, instrument, random_step

CHOICES = {
    "m": [2, 4],
    "protection": ["none", "light", "detect"],
    "preserve": ["channel", "state"],
    "rotations": [False, True],
    "relabel": [False, True],
    "repeat": [False, True],
    "dynamic": [False, True],
    "device": [False, True],
}
SHOTS = 60
WIDEST_VECTOR = 12


def is_allowed(case):
    needless_loops = case["repeat"] and case["protection"] != "detect"
    has_ancillas = case["dynamic"] or case["protection"] == "detect"
    slow_to_route = case["m"] > 2 and has_ancillas
    return not needless_loops and not (case["device"] and (case["relabel"] or slow_to_route))


def random_case(rng):
    while not is_allowed(case := {key: rng.choice(v).item() for key, v in CHOICES.items()}):
        pass
    return case


def covering_cases():
    """Return cases in which each allowed pair of settings meets at least once."""
    rng = np.random.default_rng(0)
    pool = [random_case(rng) for _ in range(300)]
    pairs = [set(combinations(case.items(), 2)) for case in pool]
    while any(pairs):
        best = max(range(len(pool)), key=lambda at: len(pairs[at]))
        yield pool[best]
        pairs = [own - pairs[best] for own in pairs]


@cache
def grid(rows, columns):
    gates, coupling = ["cz", "rz", "sx", "x"], CouplingMap.from_grid(rows, columns)
    return GenericBackendV2(rows * columns, gates, coupling_map=coupling, control_flow=True, seed=0)


def random_steps(case, width, rng, length=10):
    kinds = ["gate"] * 4 + ["barrier"]
    kinds += ["rotation"] * 2 * case["rotations"] + ["measure", "measure", "if"] * case["dynamic"]
    steps = [("h", 0), *(random_step(width, rng, kinds) for _ in range(length))]
    return steps + [("measure", qubit, qubit) for qubit in range(min(width, BITS))]


def compiled(logical, case, backend):
    options = {key: value for key, value in case.items() if key not in ("dynamic", "device")}
    return generate_qrm_pass_manager(backend, optimization_level=0, **options).run(logical)


def assert_outcomes_are_right(steps, width, physical):
    """Compare with exact probabilities, if Aer can run the circuit."""
    record = physical.metadata["qiskit_qrm"]
    is_wide = sum(1 << m for m in record["blocks"]) > WIDEST_VECTOR
    if (record["rotations"] and is_wide) or not any(record["outputs"]):
        return
    method = "statevector" if record["rotations"] else "stabilizer"
    counts = decode_counts(sample(physical, SHOTS, method), physical)
    assert (counts.discarded, counts.corrected) == (0, 0)
    states = instrument(width, steps, columns=1)
    for bits in range(1 << BITS):
        p = np.trace(states[bits]).real if bits in states else 0
        slack = 5 * abs(SHOTS * p * (1 - p)) ** 0.5 + 2 * (p > 1e-9)
        assert abs(counts.get(f"{bits:0{BITS}b}", 0) - SHOTS * p) <= slack + 1e-6


@pytest.mark.parametrize("case", list(covering_cases()), ids=lambda case: str(list(case.values())))
def test_options_work_together(case):
    rng, width = np.random.default_rng(sum(map(ord, str(case)))), case["m"] + 1
    steps = random_steps(case, width, rng)
    logical = circuit_from(width, steps)
    backend = grid(4, 6) if case["device"] else None
    physical = compiled(logical, case, backend)
    verdict = check_equivalence(logical, physical)
    assert verdict, verdict
    assert verdict.preserve == case["preserve"]
    assert_outcomes_are_right(steps, width, physical)
