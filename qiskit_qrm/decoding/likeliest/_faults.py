"""The faults of a circuit, each as the set of flips that it causes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

Flips: TypeAlias = frozenset[int]
_NONE: Flips = frozenset()

# The physical error rate that is assumed. The choices made hardly depend on it.
_RATE = 1e-3
# In units of it, whatever else flips a single bit: waiting, or two faults that partly cancel.
_UNEXPLAINED = 0.1


class FaultSite(NamedTuple):
    """A place for a fault: the flips of each basic error, and the rates of their combinations."""

    errors: Sequence[Flips]
    rates: Sequence[float]


class Surroundings(NamedTuple):
    """The readouts that share a fault with a readout, and the masks that a fault can flip in it."""

    neighbours: frozenset[int]
    patterns: list[int]


class FaultModel:
    """Faults are listed on demand, since a shot needs only those near its doubtful readouts.

    Attributes:
        stride: Bit b of readout r is the flip ``r * stride + b``.
        spreads: Whether an error on one qubit can flip several bits of one readout.
    """

    def __init__(self, sites: Iterable[FaultSite], stride: int) -> None:
        self.stride = stride
        self._sites: dict[int, list[FaultSite]] = defaultdict(list)
        errors: set[Flips] = set()
        for site in sites:
            errors.update(site.errors)
            for flip in _NONE.union(*site.errors):
                self._sites[flip].append(site)
        self.spreads = any(len(self._readouts(flips)) < len(flips) for flips in errors)
        self.faults_at = lru_cache(maxsize=1 << 15)(self._faults_at)
        self.surroundings = lru_cache(maxsize=1 << 12)(self._surroundings)

    def flips(self, readout: int, mask: int) -> list[int]:
        """Return the flips that a mask of one readout's bits stands for."""
        return [readout * self.stride + bit.bit_length() - 1 for bit in bits_of(mask)]

    def _faults_at(self, flip: int) -> dict[Flips, float]:
        """Return the probability of each fault that causes this flip."""
        faults = {frozenset([flip]): _UNEXPLAINED * _RATE}
        for errors, rates in self._sites[flip]:
            combinations = [_NONE]
            for error in errors:
                combinations += [error ^ other for other in combinations]
            for flips, rate in zip(combinations[1:], rates, strict=True):
                if rate and flip in flips:
                    faults[flips] = faults.get(flips, 0) + rate * _RATE
        return faults

    def _surroundings(self, readout: int) -> Surroundings:
        first, stride = readout * self.stride, self.stride
        sites = {id(s): s.errors for bit in range(stride) for s in self._sites[first + bit]}
        errors = {error for site in sites.values() for error in site}
        masks = {e: sum(1 << f - first for f in e if f // stride == readout) for e in errors}
        patterns: set[int] = set()
        for generators in {frozenset(masks[error] for error in site) for site in sites.values()}:
            span = {0}
            for generator in generators:
                span |= {generator ^ other for other in span}
            patterns |= span
        neighbours = frozenset(self._readouts(_NONE.union(*errors)) - {readout})
        return Surroundings(neighbours, sorted(patterns, key=lambda p: (-p.bit_count(), p)))

    def _readouts(self, flips: Iterable[int]) -> set[int]:
        return {flip // self.stride for flip in flips}


def bits_of(mask: int) -> Iterator[int]:
    """Yield each set bit as a mask of its own."""
    while mask:
        yield mask & -mask
        mask &= mask - 1
