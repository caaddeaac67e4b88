"""A beam search over the explanations of doubtful readouts that share faults."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from qiskit_qrm.decoding.likeliest._candidates import list_candidates
from qiskit_qrm.decoding.likeliest._evidence import Evidence
from qiskit_qrm.decoding.likeliest._faults import FaultModel, Flips

_BEAM_WIDTH = 8
# A fault costs about 7. Explanations that are this much dearer than the best are given up.
_COST_GAP = 12


class Explanation(NamedTuple):
    """The flips of all readouts that are settled, and the cost of the faults behind them."""

    cost: float
    flips: Flips


class Doubt(NamedTuple):
    """A readout of QRM(m), and the bits that majority logic would flip in it."""

    readout: int
    m: int
    pattern: int


def explain(
    model: FaultModel, doubts: Sequence[Doubt], settled: Flips, unsettled: set[int]
) -> list[Explanation]:
    """Settle some readouts in order, taking them out of ``unsettled``; the best comes first."""
    beam = [Explanation(0, settled)]
    for doubt in doubts:
        first, grown = doubt.readout * model.stride, []
        patterns = model.surroundings(doubt.readout).patterns
        for cost, flips in beam:
            evidence = Evidence(model, doubt.readout, flips, unsettled)
            candidates = list_candidates(doubt.pattern, doubt.m, evidence.hints(), patterns)
            contested = len(beam) > 1 or len(candidates) > 1
            base = cost - evidence.prior_cost() if len(beam) > 1 else 0
            for pattern in candidates:
                own = (first + bit for bit in range(pattern.bit_length()) if pattern >> bit & 1)
                grown.append(
                    Explanation(base + evidence.cost(pattern) if contested else 0, flips.union(own))
                )
        grown.sort(key=lambda each: each.cost)
        beam = [each for each in grown if each.cost < grown[0].cost + _COST_GAP]
        if doubt is not doubts[-1]:
            del beam[_BEAM_WIDTH:]
        unsettled.remove(doubt.readout)
    return beam
