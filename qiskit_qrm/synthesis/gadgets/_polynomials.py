"""The physical rotations of a gadget, none of which is about a logical operator.

Let P_v, for v in GF(2)^4, be the products of four commuting Paulis. The 16 rotations about them by
(-1)^|v| π/4 multiply to the identity, up to a phase; this is what makes T transversal on 15
qubits (Bravyi and Kitaev, quant-ph/0403025). Take n logical Paulis, and 4 - n *checks*: physical
Paulis with independent syndromes. The rotations without a check are T, CS or CCZ for n = 1, 2, 3.
So that gate equals the inverses of the other 14, 12 or 8, and each of those has a syndrome.

The state has only the checks' syndromes meanwhile, so each rotation may use any representative of
its logical part that commutes with all checks. The checks are drawn from the letters of light
representatives, and priced against all representatives by two matrix products.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, reduce
from itertools import chain, combinations
from random import Random
from typing import NamedTuple, TypeAlias

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.gf2 import Floats
from qiskit_qrm.lowering import Angle
from qiskit_qrm.synthesis.rotations import (
    LARGEST_LISTED_M,
    BlockRotation,
    Masks,
    SignedPauli,
    products,
    representatives,
)

# The logical Paulis of a gate's rotations.
Subspace: TypeAlias = tuple[Masks, ...]

# A heavier representative may hold more of a check, and so give a lighter rotation.
_SLACK, _MOST_REPRESENTATIVES = 2, 48
# Checks are drawn from so many letters of each representative.
_MOST_LETTERS = 7
# No block has more logical qubits.
_WIDEST_BLOCK = 256


class PhaseGate(NamedTuple):
    """T, CS or CCZ on commuting logical Paulis, as its 1, 3 or 7 rotations.

    Rotation v, counted from 1, is about the product of the Paulis at the set bits of v. The angles
    are equal in size, an odd multiple of π/4, and their signs are an affine function of v.
    """

    rotations: tuple[BlockRotation, ...]

    @property
    def blocks(self) -> tuple[int, ...]:
        """The blocks that it acts on, in order."""
        return tuple(sorted({block for each in self.rotations for block, _ in each.qubits}))

    def renamed(self, new: Callable[[tuple[int, int]], tuple[int, int]]) -> PhaseGate:
        """Return the same gate on other qubits."""
        return PhaseGate(tuple(rotation.renamed(new) for rotation in self.rotations))

    def subspace(self) -> Subspace:
        """Return the masks of each rotation on each of its blocks."""
        blocks, by_block = self.blocks, (rotation.masks() for rotation in self.rotations)
        return tuple(tuple(masks.get(block, (0, 0)) for block in blocks) for masks in by_block)

    def angles(self) -> list[Angle]:
        """Return the angle for each v, with the affine function continued to the identity."""
        angles = [rotation.angle for rotation in self.rotations]
        if len(angles) == 1:
            return [-angles[0], *angles]
        first, second = map(_side_by_side, self.subspace()[:2])
        return [first.times(second).sign * angles[0] * angles[1] / angles[2], *angles]


class Term(NamedTuple):
    """A physical rotation about ``pauli``, by the angle that a gate has for v = ``logical``."""

    pauli: SignedPauli
    logical: int


def polynomials(m: int, subspace: Subspace, rng: Random) -> Iterator[tuple[float, list[Term]]]:
    """Yield sets of rotations that make a gate, the lightest first, on qubits through its blocks.

    Each comes with the two-qubit gates that its rotations would take one by one.
    """
    options = [[SignedPauli(0, 0)], *options_of(m, subspace)]
    check_count = 4 - len(subspace).bit_length()
    drawn = [checks for each in options[1:] for checks in _checks(each[0], check_count, rng)]
    check_sets = list(dict.fromkeys(drawn))
    groups = [products(checks)[1:] for checks in check_sets]
    prices = _prices([*chain(*groups)], [*chain(*options)], len(subspace[0]) << m)
    # [group, product of checks, representative], which must commute with all of the group.
    prices = prices.reshape(len(groups), len(groups[0]), -1)
    prices[np.isinf(prices).any(axis=1, keepdims=True).repeat(len(groups[0]), axis=1)] = np.inf
    parts = np.split(prices, np.cumsum([len(each) for each in options[:-1]]), axis=2)
    totals = sum((part.min(axis=2).sum(axis=1) for part in parts), np.zeros(len(groups)))
    for best in np.argsort(totals, kind="stable")[: np.isfinite(totals).sum()]:
        chosen = (part[best].argmin(axis=1).tolist() for part in parts)
        paulis = [[each[i] for i in picks] for each, picks in zip(options, chosen, strict=True)]
        yield float(totals[best]), terms_of(check_sets[best], paulis)


def terms_of(checks: Sequence[SignedPauli], paulis: Sequence[Sequence[SignedPauli]]) -> list[Term]:
    """Return the terms, given a representative for each v and each product of some checks."""
    signed = products(SignedPauli(x, z, -sign) for x, z, sign in checks)[1:]
    return [
        Term(SignedPauli(x, z, -sign).times(pauli), logical)
        for logical, row in enumerate(paulis)
        for (x, z, sign), pauli in zip(signed, row, strict=True)
    ]


@lru_cache(maxsize=1 << 14)
def likely_gates(m: int, subspace: Subspace) -> float:
    """Estimate a gadget's two-qubit gates, without writing them."""
    return next(polynomials(m, subspace, Random(0)), (np.inf,))[0]


def options_of(m: int, subspace: Subspace) -> list[list[SignedPauli]]:
    """Return physical representatives of each logical Pauli, the lightest first."""
    options = []
    for masks in subspace:
        by_block = [
            [
                SignedPauli(x << (block << m), z << (block << m), sign)
                for x, z, sign in representatives(m, *part, _SLACK)[:_MOST_REPRESENTATIVES]
            ]
            for block, part in enumerate(masks)
        ]
        lightest = reduce(SignedPauli.times, (each[0] for each in by_block))
        rests = [lightest.times(each[0]) for each in by_block]
        others = zip(rests, by_block, strict=True)
        options.append([lightest, *(rest.times(p) for rest, each in others for p in each[1:])])
    if m <= LARGEST_LISTED_M:
        return options
    # Large representatives save more by sharing their qubits than by being light each.
    physical, logical = {0: SignedPauli(0, 0)}, [*map(_side_by_side, subspace)]
    for v in sorted(range(1, len(subspace) + 1), key=lambda v: options[v - 1][0].weight):
        for u in [] if v in physical else list(physical):
            x, z, sign = physical[u].times(options[v - 1][0])
            sign *= logical[u - 1].times(logical[v - 1]).sign if u else 1
            physical[u ^ v] = SignedPauli(x, z, sign)
    return [[physical[v]] for v in range(1, len(subspace) + 1)]


def _checks(pauli: SignedPauli, count: int, rng: Random) -> list[tuple[SignedPauli, ...]]:
    """Return sets of checks among a Pauli's letters: one letter each, or two for a lone check."""
    qubits = sorted(rng.sample(pauli.letters()[1], min(pauli.weight, _MOST_LETTERS)))
    letters = [SignedPauli(pauli.x & 1 << qubit, pauli.z & 1 << qubit) for qubit in qubits]
    sets = list(combinations(letters, count))
    if count == 1:
        sets += [(a.times(b),) for a, b in combinations(letters, 2)]
    rng.shuffle(sets)
    return sets


def _prices(left: Sequence[SignedPauli], right: Sequence[SignedPauli], width: int) -> Floats:
    """Return the gates of a rotation about each product, or infinity if the two anticommute."""
    (x, z), (other_x, other_z) = (
        [gf2.unpack([p[half] for p in paulis], width).astype(np.float64) for half in (0, 1)]
        for paulis in (left, right)
    )
    support, other_support = np.maximum(x, z), np.maximum(other_x, other_z)
    differing = x @ other_z.T + z @ other_x.T - 2 * (x * z) @ (other_x * other_z).T
    weights = support.sum(axis=1)[:, None] + other_support.sum(axis=1)
    weights += differing - 2 * support @ other_support.T
    return np.where(differing % 2, np.inf, np.maximum(2 * weights - 3, 0))


def _side_by_side(masks: Masks) -> SignedPauli:
    x, z = (sum(p[half] << _WIDEST_BLOCK * i for i, p in enumerate(masks)) for half in (0, 1))
    return SignedPauli(x, z)
