"""What preserve="state" saves.

Every output is proved by ``check_equivalence``, and its states are compared in stim.
"""

import numpy as np
from qiskit.quantum_info import random_clifford

from benchmarks.report import Table, require
from qiskit_qrm import QRMCode, check_equivalence, count_resources
from tests.helpers import circuit_of, encode, ghz, measured, mirror
from tests.states import assert_same_states

SAMPLES = {4: 50, 6: 4, 8: 1}


def verified(logical, m):
    physical = encode(logical, m, preserve="state")
    require(check_equivalence(logical, physical), f"{logical.name} is right")
    assert_same_states(logical, physical, m, np.random.default_rng(0))
    return count_resources(physical)


def random_states():
    titles = "m", "states", "mean layers", "most layers", "two-qubit gates with preparation"
    with Table("state_random", *titles) as table:
        for m, count in SAMPLES.items():
            cliffords = (random_clifford(QRMCode(m).k, seed=seed) for seed in range(count))
            found = [verified(each.to_circuit(), m) for each in cliffords]
            layers, gates = np.array([(each.layers, each.two_qubit_gates) for each in found]).T
            table.row(m, count, f"{layers.mean():.1f}", layers.max(), f"{gates.mean():,.0f}")


def bernstein_vazirani(width):
    """With a random secret, and barriers around the oracle."""
    last = width - 1
    secret = np.flatnonzero(np.random.default_rng(0).integers(2, size=last)).tolist()
    oracle = ("barrier",), ("cx", secret, last), ("barrier",)
    return circuit_of(width, ("x", last), ("h", range(width)), *oracle, ("h", range(last)))


def circuits():
    inputs = [
        *((f"GHZ {width}", m, measured(ghz(width))) for width, m in [(6, 4), (20, 6)]),
        ("GHZ 127", 4, measured(ghz(127))),
        ("Bernstein-Vazirani 70", 4, measured(bernstein_vazirani(70))),
        ("mirror of a random Clifford", 4, mirror(random_clifford(6, seed=0))),
    ]
    figures = "layers", "two-qubit gates"
    titles = (f'{figure}, `"{promise}"`' for figure in figures for promise in ("channel", "state"))
    with Table("state_circuits", "circuit", "m", *titles) as table:
        for name, m, logical in inputs:
            whole, state = encode(logical, m), verified(logical, m)
            require(check_equivalence(logical, whole), f"{name} is right")
            channel = count_resources(whole)
            require(state.layers <= channel.layers, f"{name} is no deeper as a state")
            gates = (f"{each.two_qubit_gates:,}" for each in (channel, state))
            table.row(name, m, channel.layers, state.layers, *gates)


if __name__ == "__main__":
    circuits()
    random_states()
