"""Finding the qubit permutation behind a logical matrix, and the swap layers that perform it."""

from __future__ import annotations

from functools import cache

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import (
    Automorphism,
    Layer,
    cube,
    linear_action,
    masks_of_size,
    random_fold,
)
from qiskit_qrm.gf2 import Bits, Ints

_REVERSERS_TRIED = 256


def recognise(action: Bits, m: int) -> Automorphism | None:
    """Return the automorphism whose ``linear_action`` this is, if there is one.

    Row B of such a matrix is the wedge product of the images of the coordinates in B. The image
    of one coordinate is therefore the one linear form that divides two rows that share only it.
    """
    if not keeps_pairing(action, m):
        return None
    divisors, row_pairs = _wedge_tables(m)
    padded = np.hstack([action, np.zeros_like(action[:, :1])])
    forms = []
    for rows in row_pairs:
        form = gf2.kernel(np.hstack([padded[row][divisors] for row in rows]))
        if len(form) != 1:
            return None
        forms.append(form[0])
    images = gf2.pack(np.array(forms).T)
    if not gf2.Basis().extend(images):
        return None
    found = Automorphism(tuple(images)).inverse()
    return found if np.array_equal(linear_action(found), action) else None


def keeps_pairing(action: Bits, m: int) -> bool:
    """Test what every automorphism's action does and few others do: it keeps complements paired."""
    partner = cube(m).complement
    return int(np.count_nonzero(action)) >= len(action) and np.array_equal(
        gf2.matmul(action[:, partner], action.T), gf2.identity(len(action))[partner]
    )


def swap_layers(target: Automorphism, rng: np.random.Generator) -> list[Layer]:
    """Return few swap layers that, in this order, permute the qubits as the target does."""
    if target.is_involution:
        return [Layer("U_S", target)] if target.rank else []
    first: list[Automorphism] = []
    rest = target
    while (pair := _two_involutions(rest, rng)) is None:
        first = [random_fold(target.m, int(rng.integers(target.m // 2)) + 1, rng)]
        rest = target * first[0]
    return [Layer("U_S", factor) for factor in first + pair if factor.rank]


def _two_involutions(target: Automorphism, rng: np.random.Generator) -> list[Automorphism] | None:
    """Look for an involution t with t g t = g^-1; then g is the product of g t and t."""
    m = target.m
    forward, backward = (gf2.unpack(g.images, m) for g in (target, target.inverse()))
    one = gf2.identity(m)
    reversers = gf2.kernel(np.kron(one, forward) ^ np.kron(backward.T, one))
    choices = rng.integers(2, size=(_REVERSERS_TRIED, len(reversers)), dtype=np.uint8)
    tried = gf2.matmul(choices, reversers).reshape(-1, m, m)
    found = np.unique(tried[(gf2.matmul(tried, tried) == one).all(axis=(1, 2))], axis=0)
    pairs = [[t, target * t] for t in (Automorphism(tuple(gf2.pack(t))) for t in found)]
    return min(pairs, key=lambda pair: pair[0].rank + pair[1].rank, default=None)


@cache
def _wedge_tables(m: int) -> tuple[Ints, list[tuple[int, int]]]:
    tables = cube(m)
    larger = masks_of_size(m, tables.r + 1)
    divisors = [
        [tables.qubit_of.get(mask ^ 1 << bit, tables.k) for mask in larger] for bit in range(m)
    ]
    row_pairs = []
    for bit in range(m):
        others = [1 << other for other in range(m) if other != bit]
        halves = others[: tables.r - 1], others[tables.r :]
        first, second = (tables.qubit_of[sum(half) | 1 << bit] for half in halves)
        row_pairs.append((first, second))
    return np.array(divisors), row_pairs
