"""Replacing each fault-tolerant gadget by the logical rotations that it amounts to.

Let G be a group of 16 commuting Paulis, and t a multiple of pi/4. The sum of G is 16 times a
projector, so the rotations by t about all of G multiply to a phase. Rotations about a part of G
are therefore the inverse of those about the rest. In a T, CS or CCZ gadget that part is the 14,
12 or 8 Paulis that disturb a check, and the rest are logical.

The axes need only form a group up to factors that stabilize the state. After rotations about
X^x Z^z, the state is a sum over the span V of their x. So an axis counts only by its *key*: its
x, and the products of its z with a basis of V.

Routing interleaves gadgets. So among the next rotations that commute to the front, a depth-first
search looks for a space of 16 keys in which none that disturbs a check is missing. Every step is
an identity on the state, whatever the circuit: the checks only say where to try one. A gadget
costs a few hundred tests of commutation, and O(dim V + checks) for each key.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from math import pi

from qiskit_qrm import gf2
from qiskit_qrm.verification.comparison._angles import SampledAngle
from qiskit_qrm.verification.comparison._pauli import PhasedPauli, product
from qiskit_qrm.verification.comparison._rotated_state import AxisRotation, RotatedState, commutes

_GROUP_SIZE = 16
_LOOK_AHEAD = (16, 64, 256)
# In a wrong circuit any number of rotations may disturb a check, and each is a search in vain.
_MOST_FAILURES = 32


def unfold_gadgets(state: RotatedState, checks: int, tolerance: float) -> None:
    """Rewrite the rotations of a state whose first so many outputs are checks."""
    span, done, failures = gf2.Basis(), 0, 0
    moves: list[PhasedPauli] = []
    while done < len(state.rotations) and failures < _MOST_FAILURES:
        axis = state.rotations[done].axis
        if any(map(axis.anticommutes, state.outputs[:checks])):
            groups = (_group(state, done, size, checks, moves) for size in _LOOK_AHEAD)
            if (group := next(filter(None, groups), None)) and _invert(
                state, done, group, tolerance
            ):
                continue
            failures += 1
        if span.add(axis.x, 0) is None:
            moves.append(PhasedPauli(x=axis.x))
        done += 1


def _group(
    state: RotatedState, first: int, size: int, checks: int, moves: Sequence[PhasedPauli]
) -> list[int | None]:
    """Return the position of each element of a gadget's group, or None for a logical one.

    Element i is the product of the elements 1, 2, 4 and 8 that the bits of i choose.
    """
    window, probes = state.rotations[first : first + size], [*state.outputs[:checks], *moves]
    syndrome, copies, position_of = (1 << checks) - 1, Counter[int](), {}
    for at, (axis, _) in enumerate(window):
        key = sum(axis.anticommutes(probe) << bit for bit, probe in enumerate(probes))
        if key & syndrome and commutes(axis, window[:at]):
            key |= axis.x << len(probes) + size.bit_length()
            # A logical qubit in zero makes axes of one gadget act alike. A count tells them apart.
            position_of[key | copies[key] << len(probes)] = first + at
            copies[key] += 1

    def spaces(space: list[int], keys: list[int]) -> Iterator[list[int]]:
        if len(space) == _GROUP_SIZE:
            yield space
            return
        for at, key in enumerate(keys):
            coset = (key ^ other for other in space)
            if key not in space and all(k in position_of or not k & syndrome for k in coset):
                yield from spaces(space + [key ^ other for other in space], keys[at + 1 :])

    return [position_of.get(key) for key in next(spaces([0], list(position_of)), [])]


def _invert(state: RotatedState, first: int, group: list[int | None], tolerance: float) -> bool:
    """Put rotations about the rest of a group in the place of its members, if most angles fit."""
    members = {index: state.rotations[at] for index, at in enumerate(group) if at is not None}
    eighths = round(members[1].angle.value / (pi / 4))
    # The gadget turns a group by this angle or by its negative. The other leaves Clifford rests.
    back, rests = max(
        (_turned_back(members, each) for each in (eighths, -eighths)),
        key=lambda way: sum(rest.angle.quarters(tolerance) == 0 for rest in way[1]),
    )
    misfits = [rest for rest in rests if rest.angle.quarters(tolerance) is None]
    if 2 * len(misfits) >= len(rests):
        return False
    for at in sorted((at for at in group if at is not None), reverse=True):
        del state.rotations[at]
    for rest in rests:
        state.absorb(rest, first, tolerance)
    state.rotations[first:first] = [
        back[i] for i in range(1, _GROUP_SIZE) if i not in members
    ] + misfits
    return True


def _turned_back(
    members: dict[int, AxisRotation], eighths: int
) -> tuple[list[AxisRotation], list[AxisRotation]]:
    """Return rotations by -eighths pi/4 about a whole group, and what they leave of its members."""
    axes = [PhasedPauli()]
    for axis, angle in (members[index] for index in (1, 2, 4, 8)):
        # The sign under which its angle is the given one, up to a multiple of pi.
        signed = axis.shifted(0 if (round(angle.value / (pi / 4)) - eighths) % 4 == 0 else 2)
        axes += [product([other, signed], 0b11) for other in axes]
    back = [AxisRotation(axis, SampledAngle(*[-eighths * pi / 4] * 3)) for axis in axes]
    return back, [member.plus(back[index]) for index, member in members.items()]
