"""Comparing two states by the expectation values of products of their outputs.

Without turns, the words that are not zero form a group, and its generators settle the matter.
Turns that are left add a small dense factor.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from math import cos, sin
from random import Random
from typing import NamedTuple

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.gf2 import Ints
from qiskit_qrm.verification.comparison._angles import ROUNDING
from qiskit_qrm.verification.comparison._pauli import Pauli, product
from qiskit_qrm.verification.comparison._state import State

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


def find_mismatch(wanted: State, found: State, tolerance: float) -> Mismatch | None:
    """Return a word that tells two compact states apart, or None if there is none.

    Raises:
        Undecided: If the turns are too many, or symbolic, and no word was found.
    """
    pair = _Pair(wanted, found, tolerance)
    if pair.affordable:
        return pair.search()
    # One word at a time feels fewer turns. The likeliest to differ are the Clifford parts' own.
    felt = []
    for word in sorted({*wanted.words_within(0), *found.words_within(0)}):
        if any(side.feels_turns(word) for side in pair.sides):
            felt.append(word)
        elif mismatch := pair.test(word):
            return mismatch
    for word, narrow in islice(_narrow_pairs(wanted, found, felt, tolerance), _SAMPLES):
        if mismatch := narrow.test(1):
            return mismatch._replace(word=word)
    raise Undecided


def _narrow_pairs(
    wanted: State, found: State, words: list[int], tolerance: float
) -> Iterator[tuple[int, _Pair]]:
    """Yield the words that feel few enough turns, each with the states as it sees them."""
    for word in words[:_MOST_CONES]:
        first = wanted.seen_by(word, 2 * _MOST_QUBITS)
        second = first and found.seen_by(word, 2 * _MOST_QUBITS)
        if first and second and (pair := _Pair(first, second, tolerance)).affordable:
            yield word, pair


class _Side:
    """A compact state, as a vector on its first ``size`` qubits and zero on the others."""

    def __init__(self, state: State) -> None:
        self.state = state
        self.size = state.moved
        self.affordable = (
            self.size <= _MOST_QUBITS and len(state.turns) << self.size <= _MOST_AMPLITUDE_UPDATES
        )

    def expectation(self, word: int) -> complex:
        pauli = product(self.state.outputs, word)
        if pauli.x >> self.size:
            return 0
        if not pauli.x and not pauli.z % (1 << self.size):
            return complex(1j**pauli.phase)
        return complex(np.vdot(self._vector, self._apply(pauli, self._vector)))

    def feels_turns(self, word: int) -> bool:
        x, z = self.action(word)
        return bool(x or z) and not x >> self.size

    def action(self, word: int) -> tuple[int, int]:
        """Return all that a word's expectation value depends on, but for its phase."""
        pauli = product(self.state.outputs, word)
        return pauli.x, pauli.z % (1 << self.size)

    @cached_property
    def _vector(self) -> Ints:
        vector = np.zeros(1 << self.size, dtype=np.complex128)
        vector[0] = 1
        for axis, angle in self.state.turns:
            half = angle.value / 2
            vector = cos(half) * vector - 1j * sin(half) * self._apply(axis, vector)
        return vector

    @cached_property
    def _signs(self) -> Ints:
        return 1.0 - 2.0 * gf2.span(np.ones(self.size, dtype=np.uint8))

    def _apply(self, pauli: Pauli, vector: Ints) -> Ints:
        sources = np.arange(len(vector)) ^ pauli.x
        signs = self._signs[sources & pauli.z % len(vector)]
        return np.asarray(1j**pauli.phase * signs * vector[sources])


class _Pair:
    def __init__(self, wanted: State, found: State, tolerance: float) -> None:
        self.sides = _Side(wanted), _Side(found)
        self.affordable = all(side.affordable for side in self.sides)
        self._turns = [*wanted.turns, *found.turns]
        self._slack = min((tolerance + ROUNDING) * (1 + len(self._turns)), 0.5)

    def test(self, word: int) -> Mismatch | None:
        wanted, found = (side.expectation(word) for side in self.sides)
        return Mismatch(word, found, wanted) if abs(found - wanted) > self._slack else None

    def search(self) -> Mismatch | None:
        groups = [side.state.words_within(side.size) for side in self.sides]
        mismatch = self._first(sorted({*groups[0], *groups[1]}))
        if mismatch or not self._turns:
            return mismatch
        complete = not any(turn.angle.symbolic for turn in self._turns)
        most = min(_MOST_WORDS, 4 * _MOST_AMPLITUDE_UPDATES >> max(s.size for s in self.sides))
        for group in groups[: 1 if groups[0] == groups[1] else 2]:
            acting, words = self._split(group)
            if 1 << len(acting) <= most:
                choices = list(range(1 << len(acting)))
            else:
                random, complete = Random(0), False
                choices = [random.getrandbits(len(acting)) for _ in range(_SAMPLES)]
            chosen = gf2.unpack(choices, len(acting))
            words += gf2.pack(
                gf2.matmul(chosen, gf2.unpack(acting, max(group, default=0).bit_length()))
            )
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
