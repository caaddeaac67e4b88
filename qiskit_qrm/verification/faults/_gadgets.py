"""The gadgets of a circuit, found from its rotations, and what reversing some of those does.

A plain rotation commutes with every check. Those of a *gadget* commute with each other but not
with the checks, and only their product U maps the code space to itself. With R_j the rotation by
t_j about P_j, a fault E that anticommutes with the set F of them leaves the state

    E D_F U |psi>,    D_F = the product over j in F of exp(i t_j P_j).

On |psi>, the P_j are signed products of r independent Paulis, with r = 4 for T, CS and CCZ. So D_F
is a function on 2^r points, and its Walsh transform is its expansion in Paulis. Those are the
*branches* of the fault, with all interference between the rotations taken in.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import or_, xor
from typing import NamedTuple, TypeVar

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.circuits import PauliColumns
from qiskit_qrm.gf2 import Floats, Words
from qiskit_qrm.lowering import Angle
from qiskit_qrm.verification.faults._rates import walsh_transform

_MOST_ROTATIONS = 63
_MOST_GENERATORS = 8
NEGLIGIBLE = 1e-12
_Value = TypeVar("_Value")


class RotationGroup(NamedTuple):
    """The rotations of one gadget.

    Attributes:
        members: Their numbers among the circuit's rotations.
        generators: The r of them whose Paulis are independent.
        phases: t_j times the value of P_j at each point, indexed [member, point].
        logicals: Masks of members whose Paulis multiply to operators without a syndrome.
    """

    members: list[int]
    generators: list[int]
    phases: Floats
    logicals: list[int]

    def branches(self, reversed_sets: Words) -> Floats:
        """Return the weight of each product of generators in D_F, indexed [F, product]."""
        return _weights(gf2.from_words(reversed_sets, len(self.members)) @ self.phases)


class _Axis(NamedTuple):
    """A rotation about i^quarters X^x Z^z, as seen from the start of the circuit."""

    x: int
    z: int
    quarters: int
    angle: Angle
    syndrome: int


def find_gadgets(
    start: PauliColumns, angles: Sequence[Angle], syndromes: Sequence[int]
) -> list[RotationGroup]:
    """Return the gadgets in the order of their ends; barriers play no part.

    Rotations wait until those that are linked by linear relations preserve the code space. So
    gadgets that run side by side are told apart. Relations between the Paulis themselves are tried
    first, as a block has so few syndromes that those of different gadgets are often related too.

    Args:
        start: Operators at the start of the circuit, the first of which are the rotations' Paulis.
        angles: The angle of each rotation.
        syndromes: The checks that each anticommutes with.
    """
    own = (1 << len(angles)) - 1
    x, z = (gf2.pack(gf2.unpack([c & own for c in cs], len(angles)).T) for cs in (start.x, start.z))
    quarters = [2 * (start.signs >> j & 1) + (x[j] & z[j]).bit_count() for j in range(len(x))]
    axes = list(map(_Axis, x, z, quarters, angles, syndromes))
    keys = _modulo_stabilizers(axes)
    paulis = [axis.x << len(start.z) | axis.z for axis in axes]
    groups, waiting = [], list[int]()
    for last, axis in enumerate(axes):
        if axis.syndrome and isinstance(axis.angle, float):
            waiting = [*waiting[-2 * _MOST_ROTATIONS :], last]
            for vectors in paulis, syndromes:
                linked = _chosen(waiting, _linked_to_last([vectors[j] for j in waiting]))
                if group := _closed_group(linked, axes, keys):
                    groups.append(group)
                    waiting = [j for j in waiting if j not in linked]
                    break
    return groups


def _modulo_stabilizers(axes: Sequence[_Axis]) -> list[int]:
    """Return vectors that add up to zero where the Paulis multiply to a stabilizer of the state.

    Such a product has no X at the start, and commutes with all that rotations do to the code space.
    """
    by_syndrome, logicals, masks = gf2.Basis(), gf2.Basis(), []
    for axis in axes:
        logical = by_syndrome.add(axis.syndrome, axis.x)
        if logical is not None and logicals.extend([logical]):
            masks.append(logical)
    return [
        reduce(lambda key, mask: key << 1 | (axis.z & mask).bit_count() & 1, masks, axis.x)
        for axis in axes
    ]


def _relations(vectors: Sequence[int]) -> list[int | None]:
    """For each vector, the mask of itself and earlier independent ones that sum to zero, if any."""
    basis = gf2.Basis()
    return [basis.add(vector, 1 << index) for index, vector in enumerate(vectors)]


def _linked_to_last(vectors: Sequence[int]) -> int:
    """Return the mask of the vectors that a chain of relations joins to the last."""
    relations = list(filter(None, _relations(vectors)))
    linked, known = 1 << len(vectors) - 1, 0
    while linked != known:
        linked, known = reduce(or_, (each for each in relations if each & linked), linked), linked
    return linked


def _closed_group(
    members: list[int], axes: Sequence[_Axis], keys: Sequence[int]
) -> RotationGroup | None:
    """Return the rotations as a gadget, if they commute and their product has no syndrome."""
    own, relations = [axes[j] for j in members], _relations([keys[j] for j in members])
    free = [at for at, relation in enumerate(relations) if relation is None]
    if not len(free) < len(members) <= _MOST_ROTATIONS or len(free) > _MOST_GENERATORS:
        return None
    if any((a.x & b.z ^ a.z & b.x).bit_count() & 1 for a in own for b in own):
        return None
    values = 1 - 2.0 * gf2.from_words(np.arange(1 << len(free)), len(free)).T
    phases = np.empty((len(members), 1 << len(free)))
    for at, relation in enumerate(relations):
        factors = [row for row, index in enumerate(free) if (relation or 1 << at) >> index & 1]
        sign = _eigenvalue(_chosen(own, relation or 0))
        phases[at] = sign * own[at].angle * values[factors].prod(axis=0)
    syndromes = gf2.span(np.array([own[at].syndrome for at in free], dtype=object))
    if _weights(phases.sum(axis=0) / 2)[syndromes != 0].sum() > NEGLIGIBLE:
        return None
    logicals = list(filter(None, _relations([axis.syndrome for axis in own])))
    return RotationGroup(members, [members[at] for at in free], phases, logicals)


def _eigenvalue(factors: Sequence[_Axis]) -> int:
    """Return that on the zero state, of a product whose X parts cancel."""
    quarters = z = 0
    for factor in factors:
        quarters += factor.quarters + 2 * (z & factor.x).bit_count()
        z ^= factor.z
    return 1 - (quarters & 2)


def _weights(phases: Floats) -> Floats:
    amplitudes = (walsh_transform(part(phases)) / phases.shape[-1] for part in (np.cos, np.sin))
    return np.asarray(sum(part**2 for part in amplitudes))


def _chosen(values: Sequence[_Value], mask: int) -> list[_Value]:
    return [value for at, value in enumerate(values) if mask >> at & 1]


def sum_of(labels: Sequence[int], mask: int) -> int:
    """Return the XOR of the labels that the set bits of a mask choose."""
    return reduce(xor, _chosen(labels, mask), 0)
