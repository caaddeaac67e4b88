"""The verdict on one shot."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache, reduce
from math import exp
from operator import xor

from qiskit_qrm.decoding.likeliest._faults import FaultModel
from qiskit_qrm.decoding.likeliest._search import Doubt, explain


class Judge:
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
        confidence = 1.0
        for cluster in self._clusters(set(unsettled)):
            # The clearer readouts come first, to give hints for the others.
            cluster.sort(key=lambda readout: (patterns[readout].bit_count(), readout))
            doubts = [Doubt(r, self._ms[r], patterns[r]) for r in cluster]
            beam = explain(self._model, doubts, settled, unsettled)
            effects = [self._effect(each.flips) for each in beam]
            weights: dict[int, float] = defaultdict(float)
            for each, effect in zip(beam, effects, strict=True):
                weights[effect] += exp(beam[0].cost - each.cost)
            best = max(weights, key=weights.__getitem__)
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
