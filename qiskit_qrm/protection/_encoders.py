"""Circuits that put a block into the code space."""

from __future__ import annotations

from functools import cache

import numpy as np

from qiskit_qrm.code import Automorphism, Gates, cube, random_automorphism

# With these, up to three faults in the four-block preparation cannot hide each other and leave an
# error of greater weight. tests/protection/test_encoders.py checks every case.
_CHECKED_RELABELLINGS = {
    6: (
        (1, 2, 4, 8, 16, 32),
        (12, 56, 17, 31, 53, 25),
        (37, 44, 49, 15, 60, 52),
        (7, 2, 47, 28, 46, 57),
    ),
    8: (
        (1, 2, 4, 8, 16, 32, 64, 128),
        (37, 48, 102, 50, 229, 208, 206, 108),
        (8, 66, 114, 151, 115, 155, 97, 165),
        (101, 219, 142, 9, 196, 187, 216, 45),
    ),
}


@cache
def zero_encoder(m: int) -> tuple[Gates, ...]:
    """Return the cube encoder for logical zero, less the CX gates that do nothing to it."""
    tables = cube(m)
    plus, zero = tables.weights < tables.r, tables.weights >= tables.r
    gates = [Gates("h", np.argwhere(plus))]
    for edges in tables.edges:
        needed = edges[~zero[edges[:, 0]] & ~plus[edges[:, 1]]]
        plus[needed] = zero[needed] = False
        gates.append(Gates("cx", needed))
    return tuple(gates)


@cache
def reencoder(m: int) -> tuple[Gates, ...]:
    """Return gates that take a block, measured as a codeword, to the logical state it names."""
    tables = cube(m)
    butterfly = [Gates("cx", edges) for edges in tables.edges]
    clear = Gates("reset", np.argwhere(tables.weights != tables.r))
    return (*butterfly, clear, Gates("h", tables.stabilizer_masks[:, None]), *butterfly)


@cache
def relabellings(m: int) -> tuple[Automorphism, ...]:
    """Return a different wiring for each encoder of a verified preparation.

    Equal encoders have equal faults, and two of those would cancel in the comparison.
    """
    if m in _CHECKED_RELABELLINGS:
        return tuple(map(Automorphism, _CHECKED_RELABELLINGS[m]))
    rng = np.random.default_rng(m)
    return (Automorphism.identity(m), *(random_automorphism(m, rng) for _ in range(3)))
