"""The ways to make a run of folds, which all commute, from other folds with the same product.

A fold stays a layer if its involution is shifted, x -> Ax + b, and keeps its logical action up to
Z gates. But its CZ gates then join other qubits, which may be nearer on the device.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache, cached_property, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import Layer, cube, phase_action
from qiskit_qrm.gf2 import Ints
from qiskit_qrm.synthesis.diagonal import all_involutions

# Ways with up to this many CZ gates more than the fewest are offered, and at most so many ways.
_EXTRA_GATES = 6
_MOST_WAYS = 600


class _Fold(NamedTuple):
    """A shifted fold: the image of each qubit, and its CZ gates as a mask of pairs a * n + b."""

    image: tuple[int, ...]
    pairs: int


class Stage:
    """A run of folds.

    Attributes:
        ways: Each way, as its folds. No two of those share a CZ gate.
    """

    def __init__(self, layers: Sequence[Layer], ways: list[tuple[_Fold, ...]]) -> None:
        self.layers, self.ways, self._m = layers, ways, layers[0].m

    @cached_property
    def graphs(self) -> gf2.Bits:
        """The CZ gates of each way, indexed [way, qubit, qubit]."""
        n = 1 << self._m
        masks = [sum(fold.pairs for fold in way) for way in self.ways]
        upper = gf2.unpack(masks, n * n).reshape(-1, n, n)
        return upper | upper.swapaxes(1, 2)

    def quarter_turns(self, way: int) -> Ints:
        """Return the power of S on each qubit, with the logical Z gates that this way needs."""
        tables = cube(self._m)
        images = [np.array(fold.image) for fold in self.ways[way]]

        def phases(image: Ints) -> Ints:
            # A fold multiplies the basis state v by i to the power of v's overlap with its image.
            return np.asarray(
                (tables.logical_x & tables.logical_x[:, image]).sum(axis=1, dtype=int)
            )

        wanted = sum(
            phases(layer.automorphism.permutation) * (1 if layer.kind == "U_P" else -1)
            for layer in self.layers
        )
        flips = np.asarray(wanted - sum(map(phases, images))) % 4 // 2
        fixed = sum(image == np.arange(tables.n) for image in images)
        return np.asarray((fixed + 2 * gf2.matmul(flips, tables.logical_z)) % 4)


@lru_cache(maxsize=1024)
def stages_of(layers: tuple[Layer, ...]) -> list[Stage]:
    """Return the run as one stage, or fold by fold if every way would repeat a CZ gate."""
    if not layers:
        return []
    m = layers[0].m
    own = {all_involutions(m).index(layer.automorphism) for layer in layers}
    wanted = int(np.bitwise_xor.reduce([_action_of(layer) for layer in layers]))
    choices = _fold_sets(m, wanted)
    if np.bitwise_xor.reduce(_actions(m)[list(own)]) == wanted:
        choices.add(frozenset(own))
    ways: list[tuple[_Fold, ...]] = []
    fewest = np.inf
    for gates, folds in sorted((_gate_count(m, folds), sorted(folds)) for folds in choices):
        if gates > fewest + _EXTRA_GATES or len(ways) >= _MOST_WAYS:
            break
        ways += _disjoint_shifts(m, folds)
        fewest = min(fewest, gates) if ways else fewest
    if not ways:
        return [stage for layer in layers for stage in stages_of((layer,))]
    return [Stage(layers, ways)]


def _fold_sets(m: int, wanted: int) -> set[frozenset[int]]:
    """Return all sets of up to four folds with CZ gates, and perhaps S^n, that have an action."""
    sums, members = _pair_sums(m)
    actions, found = _actions(m), set()
    (identity,) = (i for i, fold in enumerate(all_involutions(m)) if not fold.rank)
    for free in (), (identity,):
        needed = sums ^ wanted ^ sum(actions[fold] for fold in free)
        ranges = np.searchsorted(sums, needed), np.searchsorted(sums, needed, side="right")
        for first in np.flatnonzero((ranges[0] < ranges[1]) & (sums <= needed)).tolist():
            for second in range(ranges[0][first], ranges[1][first]):
                found.add(members[first] ^ members[second] ^ frozenset(free))
    return found


def _disjoint_shifts(m: int, folds: list[int]) -> Iterator[tuple[_Fold, ...]]:
    gates = _gate_count(m, folds)
    for way in product(*(_shifts(m)[fold] for fold in folds)):
        union = 0
        for fold in way:
            union |= fold.pairs
        if union.bit_count() == gates:
            yield way


def _gate_count(m: int, folds: Sequence[int] | frozenset[int]) -> int:
    return sum(_shifts(m)[fold][0].pairs.bit_count() for fold in folds)


def _action_of(layer: Layer) -> int:
    return int(gf2.to_words(gf2.upper_triangle(phase_action(layer.automorphism))))


@cache
def _actions(m: int) -> Ints:
    return np.array([_action_of(Layer("U_P", fold)) for fold in all_involutions(m)])


@cache
def _pair_sums(m: int) -> tuple[Ints, list[frozenset[int]]]:
    """Return the actions of all sets of up to two folds with CZ gates in order, and those sets."""
    folds = [index for index, fold in enumerate(all_involutions(m)) if fold.rank]
    actions = _actions(m).tolist()
    sets = [(0, frozenset[int]()), *((actions[a], frozenset([a])) for a in folds)]
    sets += [(actions[a] ^ actions[b], frozenset([a, b])) for a in folds for b in folds if a < b]
    sets.sort(key=lambda entry: entry[0])
    return np.array([action for action, _ in sets]), [members for _, members in sets]


@cache
def _shifts(m: int) -> list[list[_Fold]]:
    """For each involution, its shifts that have fixed points, and so no more CZ gates."""
    n, shifted = 1 << m, []
    for fold in all_involutions(m):
        offsets = np.unique(fold.permutation ^ np.arange(n))
        images = (fold.permutation ^ offsets[:, None]).tolist()
        masks = [sum(1 << a * n + b for a, b in enumerate(image) if a < b) for image in images]
        shifted.append(list(map(_Fold, map(tuple, images), masks)))
    return shifted
