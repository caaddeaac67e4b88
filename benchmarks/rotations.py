"""Rotations: the time and gates that they take, and their errors beside bare qubits.

`python -m benchmarks.rotations speed` or `noise` runs one half. The second wants clifft.
"""

import sys
import warnings
from itertools import combinations, product

import numpy as np
from qiskit import QuantumCircuit

from benchmarks.report import Table, require, seconds, timed
from qiskit_qrm import RoutingWarning, check_equivalence, count_resources, generate_qrm_pass_manager
from tests.helpers import encode, ising_steps, measured, random_gates

P = 1e-3


def ising(width, rotations):
    return ising_steps(width, -(-rotations // (2 * width - 1)))


def clifford_and_rz(width, rotations):
    rng, circuit = np.random.default_rng(0), QuantumCircuit(width)
    for _ in range(rotations):
        for name, *qubits in random_gates(width, 2, rng, ("h", "s", "cx")):
            getattr(circuit, name)(*qubits)
        circuit.rz(rng.uniform(0.1, 1.4), rng.integers(width))
    return circuit


def qaoa_layer(width):
    circuit = QuantumCircuit(width)
    circuit.h(range(width))
    for pair in combinations(range(width), 2):
        circuit.rzz(0.7, *pair)
    circuit.rx(0.9, range(width))
    return circuit


def and_back(circuit):
    whole = circuit.copy()
    whole.barrier()
    return measured(whole.compose(circuit.inverse()))


def speed():
    titles = "circuit", "qubits", "rotations", "after merging", "time", "two-qubit gates for each"
    kinds = [("Ising steps", ising, 6), ("Ising steps", ising, 24), ("random", clifford_and_rz, 6)]
    with Table("rotations_speed", *titles) as table:
        for (name, build, width), count in product(kinds, (1_000, 10_000)):
            logical = build(width, count)
            physical, time = timed(encode, logical, 4, rotations=True, protection="light")
            left = physical.count_ops()["rzz"]
            each = count_resources(physical).two_qubit_gates / left
            table.row(name, width, f"{count:,}", f"{left:,}", seconds(time), f"{each:.1f}")
            if count == 1_000:
                require(check_equivalence(logical, physical), f"{name} is right")


def noise():
    from qiskit_ibm_runtime.fake_provider import FakeBerlin, FakeBoston

    from qiskit_qrm.noise import run_study

    warnings.simplefilter("ignore", RoutingWarning)
    halves = ("three Ising steps", ising_steps(6, 3)), ("a QAOA layer", qaoa_layer(6))
    titles = "circuit", "noise", "bare", "light", "accepted", "times fewer"
    with Table("rotations_noise", *titles) as table:
        for (name, half), backend in product(halves, (None, FakeBoston(), FakeBerlin())):
            logical = and_back(half)
            options = {"protection": "light", "rotations": True, "preserve": "state"}
            physical = generate_qrm_pass_manager(backend, 4, **options).run(logical)
            model = {"backend": backend} if backend else {"ps": [P]}
            bare, light = run_study(logical, physical, **model, max_errors=1000).points
            table.row(
                name,
                backend.name if backend else f"p = {P}",
                f"{bare.error_rate:.3f}",
                f"{light.error_rate:.4f}",
                f"{light.acceptance:.1%}",
                f"{bare.error_rate / light.error_rate:.1f}",
            )


if __name__ == "__main__":
    for part in speed, noise:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
