"""The exact logical action of layers, from which the closing Pauli follows."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import Step, cube, propagate
from qiskit_qrm.gf2 import Bits, Ints, Words
from qiskit_qrm.lowering import Tableau, both_halves, pauli_fix


def _exact_action(steps: Sequence[Step], m: int, blocks: int) -> Tableau:
    """Follow every logical operator, as i^e X(x) Z(z) on physical qubits, through the steps."""
    size = blocks * cube(m).k
    x, z = map(list, _logical_operators(m, blocks).copy())
    ones, twos = np.zeros((2, x[0].shape[1]), dtype=np.uint64)
    for step in steps:
        kind, image = step.layer.kind, step.layer.automorphism.permutation
        first, second = step.blocks[0], step.blocks[-1]
        if kind == "H":
            twos ^= np.bitwise_xor.reduce(x[first] & z[first])
        elif kind == "CZ":
            twos ^= np.bitwise_xor.reduce(x[first] & x[second][image])
        elif kind in ("U_P", "U_P_dg"):
            low, high = _count_mod_4(x[first] & x[first][image])
            twos ^= high ^ (low & (ones if kind == "U_P" else ~ones))
            ones ^= low
        propagate(step, x, z)
    x_parts, z_parts = (gf2.unpack_words(np.array(p), 2 * size).transpose(2, 0, 1) for p in (x, z))
    exponents = gf2.unpack_words(ones, 2 * size) + 2 * gf2.unpack_words(twos, 2 * size)
    return logical_part(x_parts, z_parts, exponents, m)


def logical_part(x: Bits, z: Bits, exponents: Bits, m: int) -> Tableau:
    """Return how each i^e X(x) Z(z), indexed [operator, block, qubit], acts on the code space."""
    tables = cube(m)
    logical_x, logical_z = (
        gf2.matmul(part.reshape(-1, tables.n), dual.T).reshape(len(part), -1)
        for part, dual in ((x, tables.logical_z), (z, tables.logical_x))
    )
    exponents = exponents - (logical_x & logical_z).sum(axis=1, dtype=np.uint8)
    return Tableau(np.hstack([logical_x, logical_z]), (exponents >> 1 & 1).astype(np.uint8))


def closing_pauli(
    steps: Sequence[Step], target: Tableau, used: Sequence[int], slots: Ints, m: int
) -> Bits:
    """Return the logical Pauli (x | z) that makes the steps equal to the target on the used
    qubits, each of which ends in its slot.
    """
    action, rows = _exact_action(steps, m, len(slots) // cube(m).k), both_halves(used, len(slots))
    if not np.array_equal(_moved_back(action.matrix, slots)[rows], target.matrix[rows]):
        raise RuntimeError("the layers differ from the requested Clifford: a bug in qiskit-qrm")
    signs = action.signs.copy()
    signs[rows] = target.signs[rows]
    return pauli_fix(Tableau(action.matrix, signs), action.signs)


def state_pauli(
    steps: Sequence[Step], target: Tableau, used: Sequence[int], slots: Ints, m: int
) -> Bits:
    """Return the closing Pauli of steps that, from zero, make the target's state in these slots."""
    action, k = _exact_action(steps, m, 1), len(slots)
    rows = np.array(used, dtype=int)
    made, wanted = _moved_back(action.matrix[k:], slots), target.matrix[k + rows]
    factors = gf2.combinations_of(made, wanted)
    if factors is None:
        raise RuntimeError("the layers differ from the requested state: a bug in qiskit-qrm")
    # As i^e X(x) Z(z), a product gains a minus sign wherever a Z comes before an X.
    x, z = made[:, :k].astype(int), made[:, k:].astype(int)
    exponents = factors @ (2 * action.signs[k:] + (x * z).sum(axis=1))
    exponents += 2 * (factors @ np.triu(z @ x.T, 1) * factors).sum(axis=1)
    exponents -= (wanted[:, :k] & wanted[:, k:]).sum(axis=1, dtype=int)
    wrong = exponents >> 1 & 1 ^ target.signs[k + rows]
    return _moved_back(gf2.matmul(wrong, target.matrix[rows]), np.argsort(slots))


def _moved_back(paulis: Bits, slots: Ints) -> Bits:
    return paulis.take(np.concatenate([slots, slots + len(slots)]), axis=-1)


@lru_cache(maxsize=16)
def _logical_operators(m: int, blocks: int) -> Words:
    """Return their supports, indexed [X or Z part, block, qubit], with one bit an operator."""
    tables = cube(m)
    columns = gf2.identity(2 * blocks * tables.k).reshape(2, blocks, tables.k, -1)
    supports = zip((tables.logical_x, tables.logical_z), columns, strict=True)
    return np.array([[gf2.pack_words(gf2.matmul(s.T, c)) for c in parts] for s, parts in supports])


def _count_mod_4(rows: Words) -> tuple[Words, Words]:
    """Return the low and the high bit of the number of ones in each bit column."""
    parity = np.bitwise_xor.accumulate(rows)
    return parity[-1], np.bitwise_xor.reduce(rows[1:] & parity[:-1])
