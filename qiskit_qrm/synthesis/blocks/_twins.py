"""Fan-out and fan-in in logarithmic depth.

In a phase of commuting gates, a block's *side* is its qubits that act in one basis. Two sides are
twins if each one's gates are a linear image of the other's. A CX between the twins, before and
after the phase, then lets one stand in for both, and each round of that halves a crowd of twins.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator
from typing import TypeAlias

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.synthesis.blocks._segments import BASES, Crossing, Phase
from qiskit_qrm.synthesis.diagonal import likely_cross_depth, terms_agreeing

# A block, and whether the basis is X.
_Side: TypeAlias = tuple[int, bool]
_Tiles: TypeAlias = dict[_Side, dict[_Side, Bits]]


def with_twins_merged(phase: Phase, m: int) -> list[Phase]:
    """Return phases with the same product, after as many rounds as make it shallowest."""
    crossings = [segment for segment in phase if isinstance(segment, Crossing)]
    if len(crossings) < 2:
        return [phase]
    tiles: _Tiles = defaultdict(dict)
    for crossing in crossings:
        (first, second), matrix = _sides(crossing), crossing.matrix
        tiles[first][second], tiles[second][first] = matrix, matrix.T
    best: list[Phase] = [phase]
    least, overhead = _busiest(crossings, m), 0.0
    rounds: list[Phase] = []
    while merges := list(_merge_round(tiles, m)):
        rounds.append(merges)
        overhead += 2 * _busiest(merges, m)
        crossings = [each for each in crossings if all(side in tiles for side in _sides(each))]
        if (depth := overhead + _busiest(crossings, m)) < least:
            least, best = depth, [*rounds, crossings, *reversed(rounds)]
    return best


def _sides(crossing: Crossing) -> Iterator[_Side]:
    return zip(crossing.blocks, BASES[crossing.name], strict=True)


def _busiest(crossings: Iterable[Crossing], m: int) -> float:
    loads: dict[int, float] = defaultdict(float)
    for blocks, _, matrix in crossings:
        for block in blocks:
            loads[block] += likely_cross_depth(matrix, m)
    return max(loads.values(), default=0)


def _merge_round(tiles: _Tiles, m: int) -> Iterator[Crossing]:
    """Take one of each pair of twins out of the tiles, and yield the CX gates that do so."""
    neighbours = {side: (side[1], frozenset(row)) for side, row in tiles.items()}
    alike = Counter(neighbours.values())
    waiting: dict[Hashable, _Side] = {}
    kinds = {
        side: (key, gf2.row_space(_rows(tiles, side)).tobytes())
        for side, key in sorted(neighbours.items())
        if alike[key] > 1
    }
    busy: set[int] = set()
    for side, kind in kinds.items():
        if side[0] in busy:
            continue
        kept = waiting.pop(kind, None)
        if kept is None or kept[0] in busy:
            waiting[kind] = side
            continue
        busy.update((kept[0], side[0]))
        yield from _merge(tiles, kept, side, m)
        for other in tiles.pop(side):
            del tiles[other][side]


def _merge(tiles: _Tiles, kept: _Side, dropped: _Side, m: int) -> Iterator[Crossing]:
    (keeper, in_x), (block, _) = kept, dropped
    rows = _rows(tiles, kept)
    combinations = gf2.combinations_of(rows, _rows(tiles, dropped))
    assert combinations is not None
    matrix = combinations.T
    # A CX carries the other basis the other way, so a block that uses both needs this very one.
    terms = [matrix] if (block, not in_x) in tiles else terms_agreeing(matrix, rows.T, m)
    for term in terms:
        yield Crossing((keeper, block) if in_x else (block, keeper), "cx", term if in_x else term.T)


def _rows(tiles: _Tiles, side: _Side) -> Bits:
    return np.hstack([tiles[side][other] for other in sorted(tiles[side])])
