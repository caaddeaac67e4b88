"""A beam of candidates, each of which remembers the moves that led to it.

A search holds its candidates as a named tuple of arrays with one row for each. One step is:

1. it scores every move of every candidate, in an array [candidate, move];
2. ``expand`` copies the parent's row for each of the best scores;
3. it makes the moves in those copies;
4. ``prune`` keeps the best that differ.

The moves are logged as a forest of parent pointers, so a step costs the same however long the
paths have become, and ``path`` walks back through it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from qiskit_qrm.gf2 import Bools, Ints, Words

Costs: TypeAlias = NDArray[np.float32]
Indices: TypeAlias = NDArray[np.int16]
# The score of a move that must not be made.
NEVER = np.float32(1e9)

_Rows = TypeVar("_Rows", bound=tuple[NDArray[np.generic], ...])
_Other = TypeVar("_Other", bound=tuple[NDArray[np.generic], ...])


class _Log:
    """Entries (parent entry, move). A path starts with the parent -1 and its first row."""

    def __init__(self) -> None:
        self._chunks: list[Ints] = []
        self._size = 0

    def add(self, last: Ints) -> Ints:
        self._chunks.append(last)
        self._size += len(last)
        return np.arange(self._size - len(last), self._size)

    def moves(self, parent: int, move: int) -> list[int]:
        if len(self._chunks) > 1:
            self._chunks = [np.concatenate(self._chunks)]
        moves = [move]
        while parent >= 0:
            parent, move = self._chunks[0][parent].tolist()
            moves.append(move)
        return moves[::-1]


@dataclass(frozen=True)
class Beam(Generic[_Rows]):
    """Candidates, which are the rows of the arrays in the named tuple ``rows``."""

    rows: _Rows
    # [candidate, 2]: its newest entry, which is logged only if the candidate has children.
    _last: Ints
    _log: _Log

    @classmethod
    def of(cls, rows: _Rows) -> Beam[_Rows]:
        """Start a search."""
        origins = np.arange(len(rows[0]))
        return cls(rows, np.column_stack([np.full_like(origins, -1), origins]), _Log())

    @classmethod
    def joined(cls, beams: Sequence[Beam[_Rows]]) -> Beam[_Rows]:
        """Put together beams that come from one start."""
        parts = map(np.concatenate, zip(*(beam.rows for beam in beams), strict=True))
        last = np.concatenate([beam._last for beam in beams])
        return cls(type(beams[0].rows)(*parts), last, beams[0]._log)

    def __len__(self) -> int:
        return len(self._last)

    def holding(self, rows: _Other) -> Beam[_Other]:
        """Return the same candidates, described by other arrays."""
        return Beam(rows, self._last, self._log)

    def take(self, chosen: Ints | Bools) -> Beam[_Rows]:
        """Return copies of some candidates."""
        at = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        rows = type(self.rows)(*(part.take(at, axis=0) for part in self.rows))
        return Beam(rows, self._last.take(at, axis=0), self._log)

    def children(self, parents: Ints, moves: Ints) -> Beam[_Rows]:
        """Return a copy of each parent, whose path goes on with its move."""
        last = np.column_stack([self._log.add(self._last)[parents], moves])
        return replace(self.take(parents), _last=last)

    def expand(
        self, scores: Costs, most: int, bound: float = float(NEVER)
    ) -> tuple[Beam[_Rows], Ints, Ints]:
        """Return the children with the lowest scores below a bound, their parents and moves."""
        parents, moves = np.divmod(smallest(scores.ravel(), most, bound), scores.shape[1])
        return self.children(parents, moves), parents, moves

    def prune(self, most: int, keys: Words, scores: Costs | None = None) -> Beam[_Rows]:
        """Keep the first of each key, by the scores or in the present order, and so many at most.

        A candidate with the score ``NEVER`` goes.
        """
        order = np.arange(len(self)) if scores is None else smallest(scores, len(self))
        return self.take(order[np.sort(np.unique(keys[order], return_index=True)[1])[:most]])

    def path(self, row: int) -> tuple[int, list[int]]:
        """Return the row of the start from which a candidate comes, and its moves."""
        origin, *moves = self._log.moves(*self._last[row].tolist())
        return origin, moves


def smallest(values: Costs, most: int, bound: float = float(NEVER)) -> Ints:
    """Return where the smallest values below a bound are, in order."""
    if len(values) > most:
        # Every few values already hold enough small ones to bound the rest.
        sample = values[:: max(1, len(values) // (16 * most))]
        bound = min(bound, np.nextafter(np.partition(sample, most)[most], np.float32(np.inf)))
    places = np.flatnonzero(values < bound)
    return places[np.argsort(values[places], kind="stable")[:most]]


def keys_of(*states: NDArray[np.generic]) -> Words:
    """Hash each candidate's rows of these arrays. Two that differ collide once in 2^32 at most."""
    parts = [np.ascontiguousarray(state).view(np.uint8) for state in states]
    flat = [part.reshape(len(part), np.prod(part.shape[1:])) for part in parts]
    padding = np.zeros((len(flat[0]), -sum(part.shape[1] for part in flat) % 4), dtype=np.uint8)
    words = np.hstack([*flat, padding]).view(np.uint32)
    return np.asarray(words @ _multipliers(words.shape[1]))


@cache
def _multipliers(count: int) -> Words:
    return np.random.default_rng(0).integers(1 << 64, size=count, dtype=np.uint64)
