"""Depth and time on many blocks. Arguments are circuit files to run, encoded and bare, on Aer."""

import resource
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import stim
from qiskit import transpile

from benchmarks.report import header, require, row, seconds, timed
from qiskit_qrm import check_equivalence, count_resources, gf2, load_circuit
from tests.helpers import (
    assert_same_outcomes,
    circuit_of,
    decoded,
    encode,
    ghz,
    measured,
    random_gates,
    sample,
)
from tests.states import encoded_pauli, pieces

SHOTS = 100
PROMISES = "channel", "state"


def shuffled_ladder(width):
    order = np.random.default_rng(0).permutation(width).tolist()
    return circuit_of(width, ("h", order[0]), *(("cx", *pair) for pair in pairwise(order)))


SHAPES = {
    "ladder (GHZ)": ghz,
    "ladder in random order": shuffled_ladder,
    "fan-out": lambda n: circuit_of(n, ("h", 0), ("cx", 0, range(1, n))),
    "fan-in": lambda n: circuit_of(n, ("h", range(1, n)), ("cx", range(1, n), 0)),
}


def layers_and_time(logical, preserve):
    physical, time = timed(encode, logical, 4, preserve=preserve)
    require(check_equivalence(logical, physical), f"{logical.num_qubits} qubits are right")
    return count_resources(physical).layers, time


def shapes():
    widths = 60, 600
    header("QRM(4), layers", *(f'{n:,} qubits, `"{p}"`' for n in widths for p in PROMISES))
    for name, build in SHAPES.items():
        row(name, *(layers_and_time(build(n), p)[0] for n in widths for p in PROMISES))


def dense():
    header("qubits of a dense circuit", "blocks", "layers", "time")
    for width in 120, 126:
        logical = circuit_of(width, *random_gates(width, 60 * width, np.random.default_rng(0)))
        layers, time = layers_and_time(logical, "channel")
        row(width, width // 6, layers, seconds(time))


def has_the_stabilizers(logical, physical):
    """A proof takes minutes at this size. A wrong state lacks half of all the stabilizers."""
    rng, slots = np.random.default_rng(0), physical.metadata["qiskit_qrm"]["qubits"]
    (gates,), encoded = pieces(logical), stim.Circuit()
    for piece in pieces(physical):
        encoded += piece
    for _ in range(32):
        stabilizer = stim.PauliString((3 * rng.integers(2, size=len(slots))).tolist()).after(gates)
        start = encoded_pauli(stabilizer, slots, 4, physical.num_qubits // 16).before(encoded)
        if start.sign != 1 or start.to_numpy()[0].any():
            return False
    return True


def widest():
    header("ladder of 6,000 qubits", "layers", "time", "peak memory")
    logical = ghz(6000)
    results = [timed(encode, logical, 4, preserve=preserve) for preserve in PROMISES]
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    for preserve, (physical, time) in zip(PROMISES, results, strict=True):
        row(f'`"{preserve}"`', count_resources(physical).layers, seconds(time), f"{memory:.0f} MB")
        require(has_the_stabilizers(logical, physical), "the widest ladder is right")


def affine_rank(keys):
    bits = np.array([list(map(int, key.replace(" ", ""))) for key in keys], dtype=np.uint8)
    return len(bits) - len(gf2.kernel(bits ^ bits[0]))


def files(paths):
    header("file", "m", "physical qubits", "layers", "outcomes")
    for path in paths:
        logical = load_circuit(path)
        logical = logical if logical.num_clbits else measured(logical)
        basis = ["h", "s", "x", "cx", "rz", "sx", "if_else"]
        reference = transpile(logical, basis_gates=basis, optimization_level=0)
        expected = sample(reference, 2000, "automatic")
        for m in 4, 6:
            physical = encode(logical, m)
            if len(expected) < SHOTS:
                assert_same_outcomes(reference, physical, SHOTS)
            else:
                # Too many outcomes to compare one by one; they fill an affine space.
                found = decoded(physical, SHOTS)
                ranks = {affine_rank(keys) for keys in (expected, found, {**expected, **found})}
                require(
                    len(ranks) == 1 and check_equivalence(logical, physical), f"{path} is right"
                )
            row(path.name, m, physical.num_qubits, count_resources(physical).layers, "same")


if __name__ == "__main__":
    widest()
    shapes()
    dense()
    if sys.argv[1:]:
        files(map(Path, sys.argv[1:]))
