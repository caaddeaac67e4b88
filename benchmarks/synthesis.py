"""Depth and time of synthesis on one block. Stim verifies every output, signs included.

Arguments name the tables to make; by default all.
"""

import sys
from itertools import product

import numpy as np
from qiskit.quantum_info import random_clifford

from benchmarks.report import Table, require, seconds, timed
from qiskit_qrm import QRMCode, check_equivalence, count_resources, synthesize
from qiskit_qrm.code import counting_floor
from tests.helpers import assert_implements, circuit_of, encode, random_gates

SAMPLES = {4: 100, 6: 8, 8: 1}


def verified(logical, m, **options):
    sequence, time = timed(synthesize, logical, m, **options)
    assert_implements(sequence, logical, m)
    return sequence, time


def cliffords(m, count):
    return [random_clifford(QRMCode(m).k, seed=seed) for seed in range(count)]


def random_cliffords():
    """The first call in a process also builds the tables."""
    titles = "mean layers", "most layers", "counting floor", "two-qubit gates", "time", "first call"
    with Table("synthesis_random", "m", "Cliffords", *titles) as table:
        for m, count in SAMPLES.items():
            _, first = timed(synthesize, cliffords(m, 1)[0], m)
            sequences, times = zip(*(verified(c, m) for c in cliffords(m, count)), strict=True)
            depths = [sequence.depth for sequence in sequences]
            gates = np.mean([sequence.two_qubit_gates for sequence in sequences])
            layers = f"{np.mean(depths):,.1f}", f"{max(depths):,}", counting_floor(m)
            table.row(m, count, *layers, f"{gates:,.0f}", seconds(np.mean(times)), seconds(first))


def relabelling():
    titles = "`relabel`", "Cliffords", "mean layers", "two-qubit gates", "time"
    with Table("synthesis_relabel", *titles) as table:
        for relabel in False, True:
            results = []
            for logical in (clifford.to_circuit() for clifford in cliffords(4, 25)):
                physical, time = timed(encode, logical, 4, prepare=False, relabel=relabel)
                require(check_equivalence(logical, physical), "a relabelled Clifford is right")
                resources = count_resources(physical)
                results.append((resources.layers, resources.two_qubit_gates, time))
            layers, gates, time = np.mean(results, axis=0)
            table.row(f"`{relabel}`", len(results), f"{layers:.1f}", f"{gates:.0f}", seconds(time))


def efforts():
    with Table("synthesis_effort", "m", "Cliffords", "`effort`", "mean layers", "time") as table:
        for m, count, most in (4, 20, 3), (6, 1, 2):
            synthesize(cliffords(m, 1)[0], m)  # builds the tables
            for effort in range(most + 1):
                results = [verified(each, m, effort=effort) for each in cliffords(m, count)]
                depth, time = np.mean([(each.depth, time) for each, time in results], axis=0)
                table.row(m, count, effort, f"{depth:.1f}", seconds(time))


def single_gates():
    """Take the deepest of one pair at each distance, in both orders: the others are alike."""
    names = "s", "h", "cz", "cx", "swap"
    with Table("synthesis_gates", "m", "`method`", *map(str.upper, names)) as table:
        for m, method in [*product((4, 6, 8), ("optimized", "paper")), (10, "optimized")]:
            code, cells = QRMCode(m), []
            distances = [len(set(code.subset(0)) - set(code.subset(q))) for q in range(code.k)]
            pairs = [(0, distances.index(distance)) for distance in range(1, m // 2 + 1)]
            for name in names:
                places = [(0,)] if len(name) == 1 else pairs + [pair[::-1] for pair in pairs]
                gates = [circuit_of(code.k, (name, *place)) for place in places]
                deepest = max(gates, key=lambda gate: synthesize(gate, m, method=method).depth)
                cells.append(f"{verified(deepest, m, method=method)[0].depth:,}")
            table.row(m, f'`"{method}"`', *cells)


def growth():
    with Table("synthesis_length", "m", "random input gates", "layers", "time") as table:
        for m, length in (4, 1000), (4, 100_000), (6, 1000), (6, 100_000), (10, 2), (10, 20):
            k = QRMCode(m).k
            gates = random_gates(k, length, np.random.default_rng(0), ["h", "s", "cx", "cz"])
            sequence, time = verified(circuit_of(k, *gates), m, repeats=2)
            table.row(m, f"{length:,}", f"{sequence.depth:,}", seconds(time))


if __name__ == "__main__":
    for table in random_cliffords, relabelling, single_gates, growth, efforts:
        if table.__name__ in sys.argv[1:] or not sys.argv[1:]:
            table()
