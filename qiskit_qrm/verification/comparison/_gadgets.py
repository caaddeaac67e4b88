"""Replacing each fault-tolerant gadget by the logical rotations that it amounts to.

Let G be a group of 16 commuting Paulis, and t a multiple of pi/4. The sum of G is 16 times a
projector, so the rotations by t about all of G multiply to a phase. Rotations about a part of G
are therefore the inverse of those about the rest. In a T, CS or CCZ gadget that part is the 14,
12 or 8 Paulis that disturb a check, and the rest are logical.

The axes need only form a group up to factors that stabilize the state. After rotations about
X^x Z^z, the state is a sum over the span V of their x. So an axis counts by its x, and by the
products of its z with a basis of V. Every step is an identity on the state, whatever the circuit:
the checks only say where to try one. A rotation costs O(dim V) for each in its gadget.
"""

from __future__ import annotations

from math import pi

from qiskit_qrm import gf2
from qiskit_qrm.verification.comparison._angles import SampledAngle
from qiskit_qrm.verification.comparison._pauli import PhasedPauli, product, set_bits
from qiskit_qrm.verification.comparison._rotated_state import AxisRotation, RotatedState

_GENERATORS = 4


def unfold_gadgets(state: RotatedState, checks: int, tolerance: float) -> None:
    """Rewrite the rotations of a state whose first so many outputs are checks."""
    kept: list[AxisRotation] = []
    pending: list[AxisRotation] = []
    span, width = gf2.Basis(), state.width
    moves: list[int] = []

    def disturbs(rotation: AxisRotation) -> bool:
        return any(map(rotation.axis.anticommutes, state.outputs[:checks]))

    def keep(rotations: list[AxisRotation]) -> None:
        kept.extend(rotations)
        moves.extend(axis.x for axis, _ in rotations if span.add(axis.x, 0) is None)

    def key(axis: PhasedPauli) -> int:
        seen = enumerate([*moves, *(other.x for other, _ in pending)], width)
        return sum(((axis.z & x).bit_count() & 1) << at for at, x in seen) | axis.x

    for position, rotation in enumerate(state.rotations):
        if any(rotation.axis.anticommutes(other) for other, _ in pending):
            keep(pending)
            pending = []
        if not disturbs(rotation):
            keep([rotation])
            continue
        pending.append(rotation)
        rests, inverse = _completed(pending, [key(axis) for axis, _ in pending])
        if any(map(disturbs, inverse)):
            continue
        keep(inverse)
        pending = [each for at, each in enumerate(pending) if at not in rests]
        for rest in rests.values():
            if rest and not state.absorb(rest, position + 1, tolerance):
                pending.append(rest)
    state.rotations = kept + pending


def _completed(
    rotations: list[AxisRotation], keys: list[int]
) -> tuple[dict[int, AxisRotation | None], list[AxisRotation]]:
    """Find the group that the last rotation belongs to, and take the same angle from each member.

    Returns:
        What is left of each member, by position, and the rotations that make up for it.
    """
    last = len(keys) - 1
    if (twin := keys.index(keys[last])) < last:
        # A logical qubit in zero makes two axes of a gadget act alike.
        return {twin: rotations[twin].plus(rotations[last]), last: None}, []
    basis, members = gf2.Basis(), 1 << last
    relations = {at: word for at, key in enumerate(keys) if (word := basis.add(key, 1 << at))}
    for relation in [*relations.values()] * _GENERATORS:
        members |= relation if relation & members else 0
    generators = [at for at in set_bits(members) if at not in relations]
    if len(generators) != _GENERATORS:
        return {}, []
    eighths = {at: round(rotations[at].angle.value / (pi / 4)) for at in generators}
    angle = SampledAngle(*[-eighths[generators[0]] * pi / 4] * 3)
    group = {0: PhasedPauli()}
    for at in generators:
        # The sign under which this angle is the first one's, up to a multiple of pi.
        axis = rotations[at].axis.shifted(2 * ((eighths[at] - eighths[generators[0]]) % 4 > 0))
        group |= {word | 1 << at: product([other, axis], 0b11) for word, other in group.items()}
    undoing = {word: AxisRotation(axis, angle) for word, axis in group.items() if word}
    words = {at: relations.get(at, 0) ^ 1 << at for at in set_bits(members)}
    rests = {at: rotations[at].plus(undoing.pop(word)) for at, word in words.items()}
    return dict(rests), list(undoing.values())
