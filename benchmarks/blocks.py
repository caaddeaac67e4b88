"""Compile time on many blocks. Arguments are circuit files to run, encoded and bare, on Aer."""

import sys
from pathlib import Path

import numpy as np
from qiskit import transpile

from benchmarks.report import header, require, row, seconds, timed
from qiskit_qrm import check_equivalence, count_resources, gf2, load_circuit
from tests.helpers import (
    assert_implements,
    assert_same_outcomes,
    decoded,
    encode,
    ghz,
    measured,
    sample,
)

SHOTS = 100


def ghz_states():
    header("GHZ on QRM(4)", "physical qubits", "layers", "time")
    encode(ghz(12), 4)
    for width in 60, 600:
        logical = measured(ghz(width))
        physical, time = timed(encode, logical, 4, repeats=3)
        # Aer takes minutes on 1,600 qubits, so stim checks the same layers without the readout.
        assert_implements(encode(ghz(width), 4, prepare=False), ghz(width), 4)
        row(width, f"{physical.num_qubits:,}", count_resources(physical).layers, seconds(time))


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
    ghz_states()
    if sys.argv[1:]:
        files(map(Path, sys.argv[1:]))
