"""The end of an experiment, seen from its start: rotations of zero, and Paulis to look at."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.verification.comparison._angles import SampledAngle
from qiskit_qrm.verification.comparison._pauli import PhasedPauli, product


class AxisRotation(NamedTuple):
    """The rotation exp(-i angle axis / 2)."""

    axis: PhasedPauli
    angle: SampledAngle

    def plus(self, other: AxisRotation) -> AxisRotation:
        """Join a rotation whose axis acts as this one's, or as its negative."""
        return self._replace(angle=self.angle.plus(other.angle, self.axis.sign_against(other.axis)))


def commutes(axis: PhasedPauli, rotations: Sequence[AxisRotation]) -> bool:
    """Return whether an axis commutes with all of these rotations."""
    return not any(axis.anticommutes(other) for other, _ in reversed(rotations))


@dataclass
class RotatedState:
    """Qubits in zero, then the rotations in order. All that counts is what the outputs show of it.

    A *word* is a product of outputs, with a bit for each.
    """

    outputs: list[PhasedPauli]
    rotations: list[AxisRotation]

    def copy(self) -> RotatedState:
        """Return a state that can be changed without changing this one."""
        return RotatedState(list(self.outputs), list(self.rotations))

    def absorb(self, rotation: AxisRotation, position: int, tolerance: float) -> bool:
        """Put a rotation in at this position and move it into the outputs, if it is Clifford."""
        if quarters := rotation.angle.quarters(tolerance):
            self.outputs = [output.before(rotation.axis, quarters) for output in self.outputs]
            self.rotations[position:] = [
                AxisRotation(axis.before(rotation.axis, quarters), angle)
                for axis, angle in self.rotations[position:]
            ]
        return quarters is not None

    @property
    def moved(self) -> int:
        """In a compact state, the number of qubits that the rotations take out of zero."""
        return max((rotation.axis.x.bit_length() for rotation in self.rotations), default=0)

    def words_within(self, qubits: int) -> list[int]:
        """Return generators of the words that have X on the first so many qubits at most."""
        basis = gf2.Basis()
        words = (basis.add(each.x >> qubits, 1 << row) for row, each in enumerate(self.outputs))
        return [word for word in words if word is not None]

    @property
    def paulis(self) -> list[PhasedPauli]:
        """The outputs, and then the axes."""
        return [*self.outputs, *(rotation.axis for rotation in self.rotations)]

    @property
    def width(self) -> int:
        """The number of qubits."""
        return max(((pauli.x | pauli.z).bit_length() for pauli in self.paulis), default=0)

    def compact(self) -> None:
        """Use as few qubits as can be; those that the rotations take out of zero come first."""
        paulis, width, qubits = self.paulis, self.width, ZeroQubits()
        x = _transposed([pauli.x for pauli in paulis], width)
        z = _transposed([pauli.z for pauli in paulis], width)
        for columns in zip(x, z, strict=True):
            qubits.add(*columns)
        rows = qubits.rows([pauli.phase for pauli in paulis], range(len(paulis)))
        self.outputs, axes = rows[: len(self.outputs)], rows[len(self.outputs) :]
        self.rotations = list(map(AxisRotation, axes, (angle for _, angle in self.rotations)))

    def seen_by(self, word: int, most_generators: int) -> RotatedState | None:
        """Return the state with one word and the rotations that can affect it, if they span few."""
        output, width = product(self.outputs, word), self.width
        generators, span, rotations = [output], gf2.Basis(), []
        for rotation in reversed(self.rotations):
            if any(map(rotation.axis.anticommutes, generators)):
                rotations.append(rotation)
                if span.add(rotation.axis.x << width | rotation.axis.z, 0) is None:
                    generators.append(rotation.axis)
                if len(generators) > most_generators:
                    return None
        state = RotatedState([output], rotations[::-1])
        state.compact()
        return state


class ZeroQubits:
    """Qubits in zero, each given as two columns: the Paulis with X on it, and those with Z.

    CX gates leave zero as it is, so they may make the X columns independent. A qubit that is
    left without any X then shows +1 to every Pauli, and is dropped. That is how stabilizers,
    ancillas and checks that pass disappear.
    """

    def __init__(self) -> None:
        self._by_pivot: dict[int, list[int]] = {}

    def add(self, x: int, z: int) -> None:
        """Take in one qubit."""
        while other := self._by_pivot.get(x.bit_length()):
            x ^= other[0]
            other[1] ^= z
        if x:
            self._by_pivot[x.bit_length()] = [x, z]

    def touched(self) -> int:
        """Return the Paulis, a bit for each, that act on any qubit that is left."""
        mask = 0
        for x, z in self._by_pivot.values():
            mask |= x | z
        return mask

    def rows(self, phases: Sequence[int], chosen: Iterable[int]) -> list[PhasedPauli]:
        """Return some of the Paulis, given the phases of all."""
        qubits = [self._by_pivot[pivot] for pivot in sorted(self._by_pivot, reverse=True)]
        x, z = (_transposed([qubit[part] for qubit in qubits], len(phases)) for part in (0, 1))
        return [PhasedPauli(x[row], z[row], phases[row]) for row in chosen]


def _transposed(rows: Sequence[int], width: int) -> list[int]:
    if not rows:
        return [0] * width
    return gf2.pack(np.ascontiguousarray(gf2.unpack(rows, width).T))
