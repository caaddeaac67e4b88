"""What the other readouts of a shot say about the flips of one readout.

Sets of flips are bit masks here: the readout's own bits lowest, and above them one bit for each
flip nearby. A cost is minus the logarithm of a probability.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from heapq import nlargest
from math import log
from operator import itemgetter

from qiskit_qrm.decoding.likeliest._faults import FaultModel, Flips, bits_of

_MOST_PACKINGS = 64


class Evidence:
    """The faults that agree with all settled readouts, around one that is not settled.

    Args:
        model: The circuit's faults.
        readout: The readout in question.
        flips: The flips of the settled readouts.
        unsettled: The readouts, this one included, in which a fault may flip anything.
    """

    def __init__(
        self, model: FaultModel, readout: int, flips: set[int], unsettled: set[int]
    ) -> None:
        self._model, self._readout = model, readout
        self._flips, self._unsettled = flips, unsettled
        self._own = (1 << model.stride) - 1
        self._places: dict[int, int] = {}
        self._met: set[Flips] = set()
        self._faults: dict[int, float] = defaultdict(float)
        self._listed = 0
        starts = [other * model.stride for other in model.surroundings(readout).neighbours]
        self._waiting = [
            f for at in starts for f in flips.intersection(range(at, at + model.stride))
        ]
        while self._waiting:
            self._list_faults(self._waiting.pop())
        self._nearby = (1 << len(self._places)) - 1 << model.stride

    def hints(self) -> list[int]:
        """Return the readout's parts of the faults that show nearby too, the most likely first."""
        own, faults = self._own, self._faults
        shared = [mask for mask in faults if mask & own and mask > own]
        shared.sort(key=lambda mask: ((mask & ~own).bit_count(), faults[mask]), reverse=True)
        return list(dict.fromkeys(mask & own for mask in shared))

    def cost(self, pattern: int) -> float:
        """Return the cost of the faults that best explain these flips and those nearby."""
        for flip in self._model.flips(self._readout, pattern & ~self._listed):
            self._list_faults(flip)
        self._listed |= pattern
        target = pattern | self._nearby
        return _cheapest(target, {m: p for m, p in self._faults.items() if not m & ~target})

    def prior_cost(self) -> float:
        """Return the cost of the flips nearby, with the readout left open."""
        faults: dict[int, float] = defaultdict(float)
        for mask, probability in self._faults.items():
            faults[mask & self._nearby] += probability
        return _cheapest(self._nearby, faults)

    def _list_faults(self, flip: int) -> None:
        stride, flips, unsettled = self._model.stride, self._flips, self._unsettled
        for fault, probability in self._model.faults_at(flip).items():
            for each in fault:
                if each not in flips and each // stride not in unsettled:
                    break
            else:
                if fault not in self._met:
                    self._met.add(fault)
                    self._faults[self._mask(fault)] += probability

    def _mask(self, fault: Flips) -> int:
        mask, stride = 0, self._model.stride
        for flip in fault:
            if flip in self._flips:
                if flip not in self._places:
                    self._places[flip] = stride + len(self._places)
                    self._waiting.append(flip)
                mask |= 1 << self._places[flip]
            elif flip // stride == self._readout:
                mask |= 1 << flip % stride
        return mask


def _cheapest(target: int, faults: dict[int, float]) -> float:
    """Start from a fault for each flip, and save what larger faults that do not overlap can."""
    alone = {bit: -log(faults[bit]) for bit in bits_of(target)}
    groups: dict[int, list[tuple[float, int]]] = {}
    for mask, probability in faults.items():
        if mask & mask - 1:
            saving = sum(alone[bit] for bit in bits_of(mask)) + log(probability)
            members, reach = [(saving, mask)], mask
            for other in [other for other in groups if other & mask]:
                members += groups.pop(other)
                reach |= other
            groups[reach] = members
    return sum(alone.values()) - sum(map(_best_packing, groups.values()))


def _best_packing(savings: Iterable[tuple[float, int]]) -> float:
    best = {0: 0.0}
    for saving, mask in sorted(savings, reverse=True):
        for used, total in list(best.items()):
            if not used & mask and total + saving > best.get(used | mask, 0):
                best[used | mask] = total + saving
        if len(best) > 2 * _MOST_PACKINGS:
            best = dict(nlargest(_MOST_PACKINGS, best.items(), key=itemgetter(1)))
    return max(best.values())
