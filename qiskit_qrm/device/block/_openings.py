"""The state in which a block starts, straight from one safe encoder along the couplings.

Logical zero and some layers make a stabilizer state. It is a CSS state if it is, up to Paulis, the
sum of the strings in a space V. An encoder of that takes about as many gates as one of zero.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.beam import Indices
from qiskit_qrm.circuits import PauliColumns
from qiskit_qrm.code import Gates, cube
from qiskit_qrm.gf2 import Bits, Ints
from qiskit_qrm.lowering import Primitive
from qiskit_qrm.protection.light import CssState, Encoder


class Opening(NamedTuple):
    """A CSS state with its signs.

    Attributes:
        stabilizers: The X parts, the Z parts and the signs of its stabilizers.
        css: V, or the dual of V where that is smaller.
        is_dual: Whether it is the dual.
    """

    stabilizers: tuple[Bits, Bits, Bits]
    css: CssState
    is_dual: bool

    def symmetries(self, count: int, rng: np.random.Generator) -> Indices:
        """Draw affine maps of the cube under which an encoder stays one, as permutations."""
        linear, size = _linear_symmetries(self.css), 1 << self.css.m
        drawn = rng.choice(len(linear) * size, min(count, len(linear) * size), replace=False)
        return (linear[drawn // size] ^ drawn[:, None] % size).astype(np.int16)

    def gates(self, encoder: Encoder) -> list[Primitive]:
        """Return the gates that make the state, given an encoder of ``css``."""
        gates = _primitives((encoder.dual if self.is_dual else encoder).preparation)
        # Taken back to the start, the stabilizers are products of Z, whose signs X gates set.
        x, z, signs = self.stabilizers
        operators = PauliColumns.from_rows(x, z)
        operators.apply(reversed(gates), inverse=True)
        _, z, changes = operators.to_rows(len(x))
        flips, _ = gf2.solve(z.T, signs ^ changes)
        assert flips is not None
        return [("x", (qubit,)) for qubit in np.flatnonzero(flips).tolist()] + gates


def opening_of(m: int, layers: Sequence[Gates]) -> Opening | None:
    """Return the state that these gates make from logical zero, if an encoder can make it."""
    tables, (checks, zeros) = cube(m), CssState(m).stabilizers()
    operators = PauliColumns.from_rows(
        np.vstack([checks, 0 * zeros]), np.vstack([0 * checks, zeros])
    )
    operators.apply(_primitives(layers))
    x, z, _ = stabilizers = operators.to_rows(tables.n)
    # No encoder of QRM(2) is safe, whereas its layers catch the faults on one qubit.
    if gf2.matmul(x, z.T).any() or (layers and m == 2):
        return None
    logicals = gf2.row_space(gf2.matmul(x, tables.logical_z.T))
    if is_dual := 2 * len(logicals) > tables.k:
        supports = gf2.matmul(gf2.kernel(logicals.T), tables.logical_z)
    else:
        supports = gf2.matmul(logicals, tables.logical_x)
    return Opening(stabilizers, CssState(m, tuple(gf2.pack(supports))), is_dual)


def _primitives(groups: Sequence[Gates]) -> list[Primitive]:
    return [(name, tuple(row)) for name, qubits in groups for row in qubits.tolist()]


@lru_cache(maxsize=64)
def _linear_symmetries(state: CssState) -> Ints:
    """Return the linear maps of the cube that keep a CSS state, as permutations."""
    if not state.logicals:
        maps = gf2.span(np.indices((1 << state.m,) * state.m).reshape(state.m, -1)).T
        return np.asarray(maps[maps[:, 1:].all(axis=1)])
    maps, (x, z) = _linear_symmetries(CssState(state.m)), state.stabilizers()
    return np.asarray(maps[~gf2.matmul(x[:, maps], z.T).any(axis=(0, 2))])
