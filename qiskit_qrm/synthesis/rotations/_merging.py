"""Merging rotations about the same Pauli, whatever Cliffords stand between them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

from qiskit_qrm.lowering import Angle, Primitive, Rotation, clifford_rotation, simplified
from qiskit_qrm.support import report
from qiskit_qrm.synthesis.rotations._frame import Frame

# A gate, or commuting rotations that stay together: one alone, or those of a CS or a CCZ.
Part: TypeAlias = Primitive | list[Rotation]
# A rotation as it would be at the very start: its X mask, Z mask, sign and angle. Last is its
# position in the output, if it stands alone.
_Seen: TypeAlias = tuple[int, int, int, Angle, int | None]

# How far back a rotation looks for its equal. The bound keeps the time linear.
_REACH = 512


def merged(parts: Sequence[Part], tolerance: float) -> list[Part]:
    """Add each rotation to the next equal one, if it commutes with all rotations between them."""
    frame = Frame()
    output: list[Part] = []
    seen: list[_Seen] = []
    for done, part in enumerate(parts):
        if not isinstance(part, list):
            gates = [part]
        elif len(part) > 1:
            seen += [(*frame.before(rotation), rotation.angle, None) for rotation in part]
            output.append(part)
            continue
        else:
            report("merging rotations", done, len(parts))
            (rotation,) = part
            x, z, sign = frame.before(rotation)
            clifford = None
            if equal := _take_equal(seen, x, z):
                earlier_sign, angle, position = equal
                output[position] = []
                total = rotation.angle + sign * earlier_sign * angle
                rotation = rotation._replace(angle=simplified(total))
                clifford = clifford_rotation(rotation, tolerance)
            if clifford is None:
                seen.append((x, z, sign, rotation.angle, len(output)))
                output.append([rotation])
                continue
            gates = clifford
        for gate in gates:
            frame.add(gate)
        output += gates
    return [part for part in output if part]


def _take_equal(seen: list[_Seen], x: int, z: int) -> tuple[int, Angle, int] | None:
    for back in range(1, min(len(seen), _REACH) + 1):
        other_x, other_z, sign, angle, position = seen[-back]
        if other_x == x and other_z == z and position is not None:
            del seen[-back]
            return sign, angle, position
        if (other_x & z ^ other_z & x).bit_count() & 1:
            break
    return None
