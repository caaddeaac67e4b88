"""Comparing two states by the expectation values of products of their outputs.

Two states are the same if every word has the same expectation value in both. Without rotations,
the words for which it is not zero form a group, and its generators settle the matter. Rotations
that are left and move q qubits add a dense factor of 2^q amplitudes. If that is too large, single
words are tried, each with only the rotations that it feels: this can find a difference, but
cannot rule one out.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, reduce
from itertools import islice
from math import cos, sin
from operator import xor
from random import Random
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_qrm import gf2
from qiskit_qrm.gf2 import Floats
from qiskit_qrm.verification.comparison._angles import ROUNDING
from qiskit_qrm.verification.comparison._pauli import PhasedPauli, product, set_bits
from qiskit_qrm.verification.comparison._rotated_state import RotatedState

_MOST_QUBITS = 16
_MOST_AMPLITUDE_UPDATES = 1 << 23
_MOST_WORDS = 1 << 12
_MOST_CONES = 128
_SAMPLES = 32


class Mismatch(NamedTuple):
    """A word whose expectation values differ."""

    word: int
    found: complex
    wanted: complex


class Undecided(Exception):
    """No difference was found, but not all that could differ was seen."""


def find_mismatch(wanted: RotatedState, found: RotatedState, tolerance: float) -> Mismatch | None:
    """Return a word that tells two compact states apart, or None if there is none.

    Raises:
        Undecided: If the rotations are too many, or symbolic, and no word was found.
    """
    pair = _StatePair(wanted, found, tolerance)
    if pair.affordable:
        return pair.search()
    # One word at a time feels fewer rotations. The Clifford parts' own words differ most often.
    felt = []
    for word in sorted({*wanted.words_within(0), *found.words_within(0)}):
        if any(side.feels_rotations(word) for side in pair.sides):
            felt.append(word)
        elif mismatch := pair.test(word):
            return mismatch
    for word, narrow in islice(_narrow_pairs(wanted, found, felt, tolerance), _SAMPLES):
        if mismatch := narrow.test(1):
            return mismatch._replace(word=word)
    raise Undecided


def _narrow_pairs(
    wanted: RotatedState, found: RotatedState, words: list[int], tolerance: float
) -> Iterator[tuple[int, _StatePair]]:
    """Yield the words that feel few enough rotations, each with the states as it sees them."""
    for word in words[:_MOST_CONES]:
        first = wanted.seen_by(word, 2 * _MOST_QUBITS)
        second = first and found.seen_by(word, 2 * _MOST_QUBITS)
        if first and second and (pair := _StatePair(first, second, tolerance)).affordable:
            yield word, pair


class _DenseState:
    """A compact state, as a vector on its first ``size`` qubits and zero on the others."""

    def __init__(self, state: RotatedState) -> None:
        self.state = state
        self.size = state.moved
        self.affordable = (
            self.size <= _MOST_QUBITS
            and len(state.rotations) << self.size <= _MOST_AMPLITUDE_UPDATES
        )

    def expectation(self, word: int) -> complex:
        pauli = product(self.state.outputs, word)
        if pauli.x >> self.size:
            return 0
        if not pauli.x and not pauli.z % (1 << self.size):
            return complex(1j**pauli.phase)
        return complex(np.vdot(self._vector, self._apply(pauli, self._vector)))

    def feels_rotations(self, word: int) -> bool:
        x, z = self.action(word)
        return bool(x or z) and not x >> self.size

    def action(self, word: int) -> tuple[int, int]:
        """Return all that a word's expectation value depends on, but for its phase."""
        pauli = product(self.state.outputs, word)
        return pauli.x, pauli.z % (1 << self.size)

    @cached_property
    def _vector(self) -> NDArray[np.complex128]:
        vector = np.zeros(1 << self.size, dtype=np.complex128)
        vector[0] = 1
        for axis, angle in self.state.rotations:
            half = angle.value / 2
            vector = cos(half) * vector - 1j * sin(half) * self._apply(axis, vector)
        return vector

    @cached_property
    def _signs(self) -> Floats:
        return 1.0 - 2.0 * gf2.span(np.ones(self.size, dtype=np.uint8))

    def _apply(self, pauli: PhasedPauli, vector: NDArray[np.complex128]) -> NDArray[np.complex128]:
        sources = np.arange(len(vector)) ^ pauli.x
        signs = self._signs[sources & pauli.z % len(vector)]
        return np.asarray(1j**pauli.phase * signs * vector[sources])


class _StatePair:
    def __init__(self, wanted: RotatedState, found: RotatedState, tolerance: float) -> None:
        self.sides = _DenseState(wanted), _DenseState(found)
        self.affordable = all(side.affordable for side in self.sides)
        self._rotations = [*wanted.rotations, *found.rotations]
        self._slack = min((tolerance + ROUNDING) * (1 + len(self._rotations)), 0.5)

    def test(self, word: int) -> Mismatch | None:
        wanted, found = (side.expectation(word) for side in self.sides)
        return Mismatch(word, found, wanted) if abs(found - wanted) > self._slack else None

    def search(self) -> Mismatch | None:
        groups = [side.state.words_within(side.size) for side in self.sides]
        mismatch = self._first(sorted({*groups[0], *groups[1]}))
        if mismatch or not self._rotations:
            return mismatch
        complete = not any(rotation.angle.symbolic for rotation in self._rotations)
        most = min(_MOST_WORDS, 4 * _MOST_AMPLITUDE_UPDATES >> max(s.size for s in self.sides))
        for group in groups[: 1 if groups[0] == groups[1] else 2]:
            acting, words = self._split(group)
            if 1 << len(acting) <= most:
                choices = list(range(1 << len(acting)))
            else:
                random, complete = Random(0), False
                choices = [random.getrandbits(len(acting)) for _ in range(_SAMPLES)]
            words += [reduce(xor, (acting[at] for at in set_bits(each)), 0) for each in choices]
            if mismatch := self._first(words):
                return mismatch
        if not complete:
            raise Undecided
        return None

    def _first(self, words: list[int]) -> Mismatch | None:
        return next(filter(None, map(self.test, words)), None)

    def _split(self, group: list[int]) -> tuple[list[int], list[int]]:
        """Return generators of a group: those that act independently, and those that only sign."""
        width = max(side.state.width for side in self.sides)
        basis, acting, signing = gf2.Basis(), [], []
        for word in group:
            parts = [part for side in self.sides for part in side.action(word)]
            relation = basis.add(sum(part << width * at for at, part in enumerate(parts)), word)
            if relation is None:
                acting.append(word)
            else:
                signing.append(relation)
        return acting, signing
