"""Depth, time and memory of synthesis. stim verifies every output, signs included.

Arguments name the tables to make; by default all.
"""

import resource
import sys
from itertools import combinations, permutations

import numpy as np
from qiskit.quantum_info import random_clifford

from benchmarks.report import header, require, row, seconds, timed
from qiskit_qrm import QRMCode, check_equivalence, count_resources, synthesize
from qiskit_qrm.code import counting_floor
from tests.helpers import assert_implements, circuit_of, encode, random_gates

SAMPLES = {4: 200, 6: 20, 8: 2}


def verified(logical, m, **options):
    sequence, time = timed(synthesize, logical, m, **options)
    assert_implements(sequence, logical, m)
    return sequence, time


def random_cliffords():
    header("m", "Cliffords", "mean layers", "most", "floor", "two-qubit gates", "time", "set-up")
    for m, count in SAMPLES.items():
        cliffords = [random_clifford(QRMCode(m).k, seed=seed) for seed in range(count)]
        # The diagonal gate with a far CZ needs the one table that a random Clifford may not.
        k = QRMCode(m).k
        dense = random_gates(k, 20 * k, np.random.default_rng(0), ["cz"])
        warm_up = [cliffords[0], circuit_of(k, *dense), circuit_of(k, *dense, ("cz", 0, k // 2))]
        cold, warm = (sum(timed(synthesize, each, m)[1] for each in warm_up) for _ in range(2))
        sequences, times = zip(*(verified(clifford, m) for clifford in cliffords), strict=True)
        depths = [sequence.depth for sequence in sequences]
        gates = np.mean([sequence.two_qubit_gates for sequence in sequences])
        figures = f"{np.mean(depths):,.1f}", f"{max(depths):,}", counting_floor(m), f"{gates:,.0f}"
        row(m, count, *figures, seconds(np.mean(times)), seconds(cold - warm))


def relabelling():
    header("QRM(4), `relabel=True`", "mean layers with gates", "most", "two-qubit gates", "time")
    results = []
    for seed in range(100):
        logical = random_clifford(6, seed=seed).to_circuit()
        physical, time = timed(encode, logical, 4, prepare=False, relabel=True)
        require(check_equivalence(logical, physical), f"Clifford {seed} is right")
        resources = count_resources(physical)
        results.append((resources.layers, resources.two_qubit_gates, time))
    layers, gates, time = np.mean(results, axis=0)
    most = max(results)[0]
    row(f"{len(results)} Cliffords", f"{layers:.2f}", most, f"{gates:.0f}", seconds(time))


def efforts():
    header("m", "Cliffords", *(f"effort {effort}" for effort in range(4)))
    for m, count in (4, 30), (6, 2):
        verified(random_clifford(QRMCode(m).k, seed=count), m)  # builds the tables
        cells = []
        for effort in range(4):
            cliffords = (random_clifford(QRMCode(m).k, seed=seed) for seed in range(count))
            results = [verified(clifford, m, effort=effort) for clifford in cliffords]
            depth, time = np.mean([(sequence.depth, time) for sequence, time in results], axis=0)
            cells.append(f"{depth:.1f} in {seconds(time)}")
        row(m, count, *cells)


def single_gates():
    """Take every qubit and pair up to m=6, and beyond that some pairs of every distance."""
    header("m", "S", "H", "CZ", "CX", "SWAP", "paper's farthest CZ, CX, SWAP", "slowest")
    for m in 4, 6, 8, 10:
        code, cells, slowest = QRMCode(m), [], 0
        distances = [len(set(code.subset(0)) - set(code.subset(q))) for q in range(code.k)]
        some = [(0, distances.index(distance)) for distance in range(1, m // 2 + 1)]
        for name in "s", "h", "cz", "cx", "swap":
            width = min(len(name), 2)
            every = (permutations if name == "cx" else combinations)(range(code.k), width)
            places = every if m <= 6 else {pair[-width:] for pair in some + [p[::-1] for p in some]}
            results = [verified(circuit_of(code.k, (name, *place)), m) for place in places]
            cells.append(max(sequence.depth for sequence, _ in results))
            slowest = max(slowest, *(time for _, time in results))
        farthest = (circuit_of(code.k, (name, *some[-1])) for name in ("cz", "cx", "swap"))
        paper = (f"{synthesize(each, m, method='paper').depth:,}" for each in farthest)
        row(m, *cells, " / ".join(paper), seconds(slowest))


def growth():
    header("m", "random input gates", "layers", "time")
    for m, lengths in (4, [1000, 10_000, 100_000]), (6, [1000, 10_000, 100_000]), (10, [2, 20]):
        for length in lengths:
            k = QRMCode(m).k
            gates = random_gates(k, length, np.random.default_rng(0), ["h", "s", "cx", "cz"])
            sequence, time = verified(circuit_of(k, *gates), m, repeats=3)
            row(m, f"{length:,}", f"{sequence.depth:,}", seconds(time))
    print(f"\npeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    for table in random_cliffords, relabelling, single_gates, growth, efforts:
        if table.__name__ in sys.argv[1:] or not sys.argv[1:]:
            table()
