"""Merging rotations about the same Pauli, whatever Cliffords stand between them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from qiskit_qrm.lowering import Primitive, Rotation, clifford_rotation, simplified
from qiskit_qrm.support import report
from qiskit_qrm.synthesis.rotations._frame import Frame

# How far back a rotation looks for its equal. The bound keeps the time linear.
_REACH = 512


class _Seen(NamedTuple):
    """A rotation as it would be at the very start, and its position in the output."""

    x: int
    z: int
    sign: int
    position: int


def merged(parts: Sequence[Primitive | Rotation], tolerance: float) -> list[Primitive | Rotation]:
    """Add each rotation to the next equal one, if it commutes with all rotations between them."""
    frame = Frame()
    output: list[Primitive | Rotation | None] = []
    seen: list[_Seen] = []
    for done, part in enumerate(parts):
        report("merging rotations", done, len(parts))
        if isinstance(part, Rotation):
            x, z, sign = frame.before(part)
            gates = None
            if equal := _take_equal(seen, x, z):
                earlier, output[equal.position] = output[equal.position], None
                assert isinstance(earlier, Rotation)
                total = part.angle + sign * equal.sign * earlier.angle
                part = part._replace(angle=simplified(total))
                gates = clifford_rotation(part, tolerance)
            if gates is None:
                seen.append(_Seen(x, z, sign, len(output)))
                output.append(part)
                continue
        else:
            gates = [part]
        for gate in gates:
            frame.add(gate)
        output += gates
    return [part for part in output if part is not None]


def _take_equal(seen: list[_Seen], x: int, z: int) -> _Seen | None:
    for back in range(1, min(len(seen), _REACH) + 1):
        other_x, other_z, _, _ = seen[-back]
        if other_x == x and other_z == z:
            return seen.pop(-back)
        if (other_x & z ^ other_z & x).bit_count() & 1:
            break
    return None
