"""Random circuits under random combinations of all options.

For a longer run: QRM_CASES=2000 QRM_FIRST_SEED=10000 pytest tests/options -m slow -k every_case
"""

import os
from itertools import combinations

import pytest
from qiskit_aer import AerSimulator

from tests.options.cases import draw
from tests.options.properties import assert_holds

QUICK = range(80)
FIRST = int(os.environ.get("QRM_FIRST_SEED", len(QUICK)))
SLOW = range(FIRST, FIRST + int(os.environ.get("QRM_CASES", 220)))
RARE = {("m", 6), ("protection", "correct")}


@pytest.mark.parametrize("seed", [*QUICK, *(pytest.param(s, marks=pytest.mark.slow) for s in SLOW)])
def test_every_case_holds(seed):
    print(case := draw(seed))
    assert_holds(case, seed)


def on_aer(circuit, shots, rng):
    method = "statevector" if circuit.metadata["qiskit_qrm"]["rotations"] else "stabilizer"
    simulator = AerSimulator(method=method, seed_simulator=rng.integers(1 << 30))
    return simulator.run(circuit, shots=shots // 8).result().get_counts()


def fits_aer(case):
    return case.width <= (2 if case.options["rotations"] else 6) and case.m < 6


@pytest.mark.slow
@pytest.mark.parametrize("seed", [seed for seed in QUICK if fits_aer(draw(seed))][:25])
def test_aer_agrees(seed):
    assert_holds(draw(seed), seed, on_aer)


def settings(case):
    chosen = {key: case.options[key] for key in ("protection", "preserve", "rotations", "relabel")}
    return chosen | {
        "m": case.m,
        "repeat": bool(case.options["repeat"]),
        "dynamic": any(name == "if" for name, *_ in case.steps),
        "device": case.device is not None,
    }


def test_the_seeds_cross_every_two_settings_that_can_meet():
    def pairs(seeds):
        return {pair for seed in seeds for pair in combinations(settings(draw(seed)).items(), 2)}

    assert not {pair for pair in pairs(range(3000)) - pairs(range(300)) if not RARE & set(pair)}
