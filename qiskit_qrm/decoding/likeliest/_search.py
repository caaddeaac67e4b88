"""A beam search over the explanations of doubtful readouts that share faults."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qiskit_qrm.decoding.likeliest._candidates import list_candidates
from qiskit_qrm.decoding.likeliest._evidence import Evidence
from qiskit_qrm.decoding.likeliest._faults import FaultModel, Flips

_BEAM_WIDTH = 8
# A fault costs about 7. Explanations that are this much dearer than the best are given up.
_COST_GAP = 12


class Explanation(NamedTuple):
    """Flips for some doubtful readouts, and the cost of the faults behind them."""

    cost: float
    flips: Flips


class Doubt(NamedTuple):
    """A readout of QRM(m), and the bits that majority logic would flip in it."""

    readout: int
    m: int
    pattern: int


def explain(
    model: FaultModel, doubts: Sequence[Doubt], settled: set[int], unsettled: set[int]
) -> list[Explanation]:
    """Return the best explanations of some readouts, in order.

    Args:
        model: The circuit's faults.
        doubts: The readouts, which are taken up one by one.
        settled: The flips of the shot's settled readouts. A copy for each explanation would make
            long circuits slow, so each is added to it for a moment.
        unsettled: The other readouts. Those of ``doubts`` are taken out.
    """
    beam = [Explanation(0, frozenset())]
    for doubt in doubts:
        grown: list[Explanation] = []
        for earlier in beam[:_BEAM_WIDTH]:
            settled |= earlier.flips
            evidence = Evidence(model, doubt.readout, settled, unsettled)
            grown += _extensions(model, doubt, evidence, earlier, has_rivals=len(beam) > 1)
            settled -= earlier.flips
        grown.sort(key=lambda each: each.cost)
        beam = [each for each in grown if each.cost < grown[0].cost + _COST_GAP]
        unsettled.remove(doubt.readout)
    return beam


def _extensions(
    model: FaultModel, doubt: Doubt, evidence: Evidence, earlier: Explanation, *, has_rivals: bool
) -> Iterator[Explanation]:
    """Costs only serve to compare, so they are not worked out where there is no choice."""
    patterns = model.surroundings(doubt.readout).patterns
    candidates = list_candidates(doubt.pattern, doubt.m, evidence.hints(), patterns)
    base = earlier.cost - evidence.prior_cost() if has_rivals else 0
    for pattern in candidates:
        cost = evidence.cost(pattern) if has_rivals or len(candidates) > 1 else 0
        yield Explanation(base + cost, earlier.flips.union(model.flips(doubt.readout, pattern)))
