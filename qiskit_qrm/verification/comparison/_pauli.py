"""Pauli operators with their phases, one bit of an integer for each qubit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple


class PhasedPauli(NamedTuple):
    """The operator i**phase X**x Z**z."""

    x: int = 0
    z: int = 0
    phase: int = 0

    def anticommutes(self, other: PhasedPauli) -> bool:
        """Return whether exchanging the two changes the sign of their product."""
        return bool((self.x & other.z ^ self.z & other.x).bit_count() & 1)

    def shifted(self, phase: int) -> PhasedPauli:
        """Return this operator times i**phase."""
        return PhasedPauli(self.x, self.z, (self.phase + phase) % 4)

    def sign_against(self, other: PhasedPauli) -> int:
        """Return -1 or 1, for two that differ in sign at most."""
        return 1 if self.phase == other.phase else -1

    def before(self, axis: PhasedPauli, quarters: int) -> PhasedPauli:
        """Return what this operator was before a rotation by a multiple of pi/2."""
        if not self.anticommutes(axis):
            return self
        return (product([self, axis], 0b11) if quarters % 2 else self).shifted(-quarters)


def product(factors: Sequence[PhasedPauli], word: int) -> PhasedPauli:
    """Multiply, in order, the factors that the set bits of a word choose."""
    x = z = phase = 0
    for index in set_bits(word):
        other_x, other_z, other_phase = factors[index]
        phase += other_phase + 2 * (z & other_x).bit_count()
        x ^= other_x
        z ^= other_z
    return PhasedPauli(x, z, phase % 4)


def set_bits(word: int) -> Iterator[int]:
    """Yield the positions of the ones, lowest first."""
    digits = f"{word:b}"[::-1]
    position = digits.find("1")
    while position >= 0:
        yield position
        position = digits.find("1", position + 1)
