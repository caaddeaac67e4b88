"""List decoding of one readout: the flips with its syndrome that few faults could cause."""

from __future__ import annotations

from collections.abc import Sequence

from qiskit_qrm.decoding.reed_muller import codewords_near

_MOST_CANDIDATES = 16
_MOST_HINTS = 8
_MOST_TRIALS = 10_000
# In faults: the price of one that other readouts show too, and how far a candidate may trail.
_HINTED = 0.25
_SLACK = 1.8


def list_candidates(start: int, m: int, hints: Sequence[int], patterns: Sequence[int]) -> list[int]:
    """Return masks that differ from ``start`` by a codeword, the most promising first.

    Each is made of some hints, up to two patterns, and fewer than d/2 single bits.

    Args:
        start: The bits that majority logic would flip.
        m: The readout's m.
        hints: What the faults that other readouts show would flip here, the most likely first.
        patterns: What any fault can flip here, the heaviest first and 0 last.
    """
    hints, half = hints[:_MOST_HINTS], 1 << m // 2 - 1
    hinted = [start]
    for hint in hints:
        hinted += [hint ^ other for other in hinted]
    prices = [*((hint, _HINTED) for hint in hints), *((p, 1) for p in patterns if p & p - 1)]

    def priced(codewords: set[int]) -> dict[int, float]:
        return {start ^ codeword: _faults(start ^ codeword, prices) for codeword in codewords}

    near = {0} | codewords_near(hinted, [0], m)
    faults = priced(near | codewords_near([start, *(start ^ hint for hint in hints)], patterns, m))
    if min(faults.values()) > half - 1 and min(map(int.bit_count, faults)) > half:
        wider = [*hinted, *(start ^ pattern for pattern in patterns)]
        faults |= priced(codewords_near(wider[: 1 + _MOST_TRIALS // len(patterns)], patterns, m))
    ranked = sorted(faults, key=lambda mask: (faults[mask], mask))[:_MOST_CANDIDATES]
    return [mask for mask in ranked if faults[mask] < faults[ranked[0]] + _SLACK]


def _faults(mask: int, prices: Sequence[tuple[int, float]]) -> float:
    """Estimate, greedily, the faults that these flips need."""
    total = 0.0
    for pattern, price in prices:
        if pattern & mask == pattern:
            mask ^= pattern
            total += price
    return total + mask.bit_count()
