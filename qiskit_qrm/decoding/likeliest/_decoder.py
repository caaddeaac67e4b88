"""The decision on one shot, and the confidence in it.

Weights of exp(-cost) would be too sure of the best explanation. A cost counts one set of faults at
one error rate, and the lists of rivals are cut short; both slight the rivals the more, the more
flips a shot has. So the confidence takes exp(-cost / T), with T = 1 + load / 0.4, where the *load*
is the shot's flips as a share of d/2 for each readout. The decision itself is made at T = 1.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache, reduce
from math import exp
from operator import xor

from qiskit_qrm.decoding.likeliest._faults import FaultModel
from qiskit_qrm.decoding.likeliest._search import Doubt, Explanation, explain

# Fitted by maximum likelihood, on QRM(6) with 52 rounds at p = 2e-3 and 3.5e-3.
_DOUBLING_LOAD = 0.4
# The load is taken as if there were so many more readouts without flips, since few say little.
_PRIOR_READOUTS = 4


class MostLikelyDecoder:
    """Revises the shots of one circuit.

    Args:
        model: The circuit's faults.
        ms: The m of each readout.
        effects: For each bit of each readout, the mask of the logical bits that its flip turns.

    Attributes:
        thresholds: For each readout, the number of flips from which it is in doubt.
    """

    def __init__(
        self, model: FaultModel, ms: Sequence[int], effects: Mapping[int, Sequence[int]]
    ) -> None:
        self._model, self._ms, self._effects = model, ms, effects
        self.thresholds = [max(1, (1 << m // 2 - 1) - 1 - model.spreads) for m in ms]
        radii = [1 << ms[readout] // 2 - 1 for readout in effects]
        self._capacity = sum(radii) + _PRIOR_READOUTS * max(radii, default=1)
        # Small codes show the same few flips again and again.
        self.revise = lru_cache(maxsize=1 << 10)(self._revise)

    def _revise(self, flips: tuple[int, ...]) -> tuple[int, float]:
        """Return the mask of the logical bits to turn, and the probability that this is right."""
        stride = self._model.stride
        patterns: dict[int, int] = defaultdict(int)
        for flip in flips:
            patterns[flip // stride] |= 1 << flip % stride
        unsettled = {r for r, bits in patterns.items() if bits.bit_count() >= self.thresholds[r]}
        settled = {flip for flip in flips if flip // stride not in unsettled}
        confidence, temperature = 1.0, 1 + len(flips) / self._capacity / _DOUBLING_LOAD
        for cluster in self._clusters(set(unsettled)):
            # The clearer readouts come first, to give hints for the others.
            cluster.sort(key=lambda readout: (patterns[readout].bit_count(), readout))
            doubts = [Doubt(r, self._ms[r], patterns[r]) for r in cluster]
            beam = explain(self._model, doubts, settled, unsettled)
            effects = [self._effect(each.flips) for each in beam]
            weights = _weights(beam, effects, 1)
            best = max(weights, key=weights.__getitem__)
            weights = _weights(beam, effects, temperature)
            confidence *= weights[best] / sum(weights.values())
            settled |= beam[effects.index(best)].flips
        return self._effect(settled.symmetric_difference(flips)), confidence

    def _clusters(self, readouts: set[int]) -> Iterator[list[int]]:
        """Take the readouts out, in groups that faults link."""
        for first in sorted(readouts):
            if first not in readouts:
                continue
            cluster = [first]
            readouts.remove(first)
            for member in cluster:
                joined = readouts & self._model.surroundings(member).neighbours
                readouts -= joined
                cluster += joined
            yield cluster

    def _effect(self, flips: Iterable[int]) -> int:
        stride = self._model.stride
        return reduce(xor, (self._effects[f // stride][f % stride] for f in flips), 0)


def _weights(
    beam: Sequence[Explanation], effects: Sequence[int], temperature: float
) -> dict[int, float]:
    weights: dict[int, float] = defaultdict(float)
    for each, effect in zip(beam, effects, strict=True):
        weights[effect] += exp((beam[0].cost - each.cost) / temperature)
    return weights
