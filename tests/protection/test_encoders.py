"""Counts the ways in which up to three faults get through the four-block preparation."""

from itertools import combinations

import numpy as np
import pytest

from qiskit_qrm import QRMCode
from qiskit_qrm.protection._encoders import relabellings, zero_encoder


def single_faults(m, relabelling, kind):
    """Every X or Z error that one fault in an encoder can leave, as a set of bit masks."""
    spread = {qubit: 1 << int(image) for qubit, image in enumerate(relabelling.permutation)}
    errors = set(spread.values())
    for gates in reversed(zero_encoder(m)[1:]):
        for control, target in gates.qubits.tolist():
            source, other = (control, target) if kind == "x" else (target, control)
            spread[source] ^= spread[other]
            errors.add(spread[source])
    return errors


def syndromes(m, errors, kind):
    """Errors up to the stabilizers of logical zero, which include the logical Z operators."""
    code = QRMCode(m)
    checks = code.stabilizer_matrix()
    if kind == "x":
        checks = np.vstack([checks, code.logical_z_matrix])
    masks = [sum(1 << int(qubit) for qubit in np.flatnonzero(row)) for row in checks]
    return {
        sum(((error & mask).bit_count() & 1) << i for i, mask in enumerate(masks))
        for error in errors
    }


def escapes(m, wirings):
    """The number of errors that s <= 3 faults leave, unnoticed, with a weight above s.

    An error passes a comparison when both sides have it. Faults in the transversal steps are
    errors of weight one on either side, which every encoder has too.
    """
    total = 0
    for kind, first, second in [("x", [0], [1]), ("x", [2], [3]), ("z", [0, 1], [2, 3])]:
        ones = syndromes(m, [0, *(1 << qubit for qubit in range(2**m))], kind)
        twos = {a ^ b for a, b in combinations(ones, 2)} | {0}
        left, right = (
            syndromes(m, set().union(*(single_faults(m, wirings[i], kind) for i in side)), kind)
            for side in (first, second)
        )
        total += len((left & right) - twos)
        for single, double in (left, right), (right, left):
            heavy = [e for e in single if not any(e ^ one in twos for one in ones)]
            total += sum(any(e ^ other in double for other in double) for e in heavy)
    return total


@pytest.mark.parametrize("m", [6, 8])
def test_no_three_faults_get_through_the_preparation(m):
    assert escapes(m, relabellings(m)) == 0


def test_equal_encoders_would_let_faults_through():
    assert escapes(6, [relabellings(6)[0]] * 4) > 0
