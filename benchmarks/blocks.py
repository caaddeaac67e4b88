"""Depth and time on many blocks of QRM(4)."""

import resource
from itertools import pairwise, product

import numpy as np
import stim

from benchmarks.report import Table, require, seconds, timed
from qiskit_qrm import check_equivalence, count_resources
from tests.helpers import circuit_of, encode, ghz, random_gates
from tests.states import encoded_pauli, pieces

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
    cases = list(product((60, 600), PROMISES))
    titles = (f'layers, {width} qubits, `"{promise}"`' for width, promise in cases)
    with Table("blocks_shapes", "circuit", *titles) as table:
        for name, build in SHAPES.items():
            table.row(name, *(layers_and_time(build(n), promise)[0] for n, promise in cases))


def dense():
    with Table("blocks_dense", "qubits of a dense circuit", "blocks", "layers", "time") as table:
        for width in 12, 60, 126:
            logical = circuit_of(width, *random_gates(width, 60 * width, np.random.default_rng(0)))
            layers, time = layers_and_time(logical, "channel")
            table.row(width, width // 6, layers, seconds(time))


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
    logical = ghz(6000)
    results = [timed(encode, logical, 4, preserve=preserve) for preserve in PROMISES]
    memory = f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"
    titles = "`preserve`", "layers of GHZ on 6,000 qubits", "time", "peak memory of both"
    with Table("blocks_widest", *titles) as table:
        for preserve, (physical, time) in zip(PROMISES, results, strict=True):
            require(has_the_stabilizers(logical, physical), "the widest ladder is right")
            table.row(f'`"{preserve}"`', count_resources(physical).layers, seconds(time), memory)


if __name__ == "__main__":
    widest()
    shapes()
    dense()
