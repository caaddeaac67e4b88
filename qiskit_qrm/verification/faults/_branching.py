"""Single faults and pairs of faults in a circuit with gadgets, where labels alone do not decide.

A gadget maps the code space to itself, and so its complement too. An error that enters it with a
syndrome therefore leaves it with one, though perhaps with another. A single fault can only hide
within its own gadget, and its branches there say exactly whether it does.

For pairs, the gadgets are taken in order, and a fault joins at the first one that it changes. At
each gadget, the joining faults are paired with each other and with the errors that earlier ones
have left. Then all of those are replaced by their branches, which from there on count as exclusive
events. So two gadgets never undo each other's branches, as a T and its inverse can, and the rate
is somewhat high for such circuits. The cost is linear in the number of gadgets.
"""

from __future__ import annotations

from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.gf2 import Floats, Ints, Words
from qiskit_qrm.verification.faults._effects import (
    CHANGE,
    EFFECT,
    REVERSED,
    SYNDROME,
    WORD,
    TracedFaults,
    field_of,
)
from qiskit_qrm.verification.faults._gadgets import NEGLIGIBLE, RotationGroup, sum_of

# Rarer errors than so many keep their syndrome alone, and get an effect that no fault undoes.
_MOST_ERRORS = 2048
_LOST_EFFECT = 0x9E3779B97F4A7C15 * (1 << EFFECT | 1 << CHANGE)
_SYNDROME_BITS = (1 << WORD) - 1 << SYNDROME
_NO_GADGET = RotationGroup([], [], np.zeros((0, 1)), [])


def undetected_weights(traced: TracedFaults) -> Floats:
    """Return the probability that a fault alone gives a wrong shot, indexed [location, Pauli]."""
    weights = np.asarray((traced.words(SYNDROME) == 0) & (traced.words(EFFECT) > 0), dtype=float)
    for passage in _passages(traced)[:-1]:
        own = weights[passage.inside]
        fields = np.array([traced.words(at, passage.inside, n).ravel() for at, n in passage.fields])
        np.maximum(own, passage.failures(fields).reshape(own.shape), out=own)
    return np.where(weights > NEGLIGIBLE, weights, 0)


def pair_rate(traced: TracedFaults, rates: Floats) -> float:
    """Return the rate of pairs that give a wrong shot, given that of each [location, Pauli]."""
    passages = _passages(traced)
    starts = [passage.first_bit for passage in passages]
    joining: list[dict[int, float]] = [defaultdict(float) for _ in passages]
    for location, row in enumerate(rates.tolist()):
        for label, rate in zip(traced.at(location), row, strict=True):
            if rate and label & _SYNDROME_BITS:
                later = label >> REVERSED
                first_bit = REVERSED + (later & -later).bit_length() - 1 if later else starts[-1]
                joining[bisect(starts, first_bit) - 1][label] += rate
    total, errors = 0.0, dict[int, float]()
    for passage, faults in zip(passages, joining, strict=True):
        labels, own = [*errors, *faults], np.array([*errors.values(), *faults.values()])
        fields = np.array([field_of(labels, *field) for field in passage.fields])
        for first, second in _pairs(passage.syndrome_classes(fields[1]), len(errors)):
            failures = passage.failures(fields[:, first] ^ fields[:, second])
            total += float((own[first] * own[second]) @ failures)
        errors = _commonest(passage.branched(labels, own, fields[3]))
    return total


class _Passage:
    """The way of errors through one gadget.

    Attributes:
        first_bit: Where its rotations start in a label.
        fields: The start and the length of each field of a label that matters here.
        inside: The locations between its first rotation and its last.
    """

    def __init__(self, traced: TracedFaults, gadget: RotationGroup, first_bit: int) -> None:
        self._gadget, self.first_bit = gadget, first_bit
        self.fields = [(at, WORD) for at in (EFFECT, SYNDROME, CHANGE)]
        self.fields.append((first_bit, len(gadget.members)))
        times = [traced.labels.locations_before[member] for member in gadget.members]
        self.inside = slice(min(times, default=0), max(times, default=0))
        self._reversals = [traced.reversals[member] for member in gadget.members]
        self._generators = [traced.labels.rotations[member] for member in gadget.generators]
        self._products = gf2.span(np.array(self._generators, dtype=object)).tolist()

    def syndrome_classes(self, syndromes: Words) -> Words:
        """Return equal words for syndromes that differ by that of a branch."""
        shifts = np.unique(field_of(self._products, SYNDROME))
        return np.asarray((syndromes[:, None] ^ shifts).min(axis=1))

    def failures(self, fields: Words) -> Floats:
        """Return the probability that each error leaves with an effect and without a syndrome."""
        effects, syndromes, changes, reversed_sets = fields
        sets, which = np.unique(reversed_sets, return_inverse=True)
        effects = effects ^ field_of(self._settled(sets), EFFECT)[which]
        failures = np.zeros(len(effects))
        products = (field_of(self._products, field) for field in (EFFECT, SYNDROME))
        for effect, syndrome, weights in zip(*products, self._gadget.branches(sets).T, strict=True):
            hidden = np.flatnonzero((syndromes == syndrome) & (effects != effect))
            failures[hidden] += weights[which[hidden]]
        return np.where(syndromes | changes, failures, 0)

    def branched(self, labels: Sequence[int], rates: Floats, sets: Words) -> dict[int, float]:
        """Return the rate of each error with a syndrome that these become."""
        sets, which = np.unique(sets, return_inverse=True)
        branches = [
            [(settled ^ self._products[at], row[at]) for at in np.flatnonzero(row > NEGLIGIBLE)]
            for settled, row in zip(self._settled(sets), self._gadget.branches(sets), strict=True)
        ]
        errors: dict[int, float] = defaultdict(float)
        for label, rate, index in zip(labels, rates.tolist(), which.tolist(), strict=True):
            for change, weight in branches[index]:
                if (label ^ change) & _SYNDROME_BITS:
                    errors[label ^ change] += rate * weight
        return errors

    def _settled(self, sets: Words) -> list[int]:
        """Return the labels of these reversals, which the branches take the place of."""
        return [sum_of(self._reversals, each) for each in sets.tolist()]


def _passages(traced: TracedFaults) -> list[_Passage]:
    """Return one for each gadget, and a last one at which all other faults join."""
    gadgets = [*traced.gadgets, _NO_GADGET]
    starts = accumulate((len(gadget.members) for gadget in gadgets), initial=REVERSED)
    return [_Passage(traced, gadget, at) for gadget, at in zip(gadgets, starts, strict=False)]


def _pairs(keys: Words, old: int) -> Iterator[tuple[Ints, Ints]]:
    """Yield, in batches, all pairs of positions with equal keys that are not both below ``old``."""
    order = np.argsort(keys, kind="stable")
    places = np.flatnonzero(order >= old)
    # Each is paired with those before it in the run of its key.
    counts = places - np.searchsorted(keys[order], keys[order[places]])
    for batch in np.array_split(np.arange(len(places)), 1 + int(counts.sum()) // (1 << 19)):
        second = np.repeat(places[batch], counts[batch])
        back = np.repeat(np.cumsum(counts[batch]), counts[batch]) - np.arange(len(second))
        yield order[second - back], order[second]


def _commonest(errors: Mapping[int, float]) -> dict[int, float]:
    ranked = sorted(errors.items(), key=lambda entry: -entry[1])
    kept = defaultdict(float, ranked[:_MOST_ERRORS])
    for label, rate in ranked[_MOST_ERRORS:]:
        kept[label & _SYNDROME_BITS | _LOST_EFFECT] += rate
    return kept
