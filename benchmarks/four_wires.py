"""The search that found the T gadgets on four wires in `synthesis/gadgets/_couplings.py`.

The state is an invertible 4 by 4 matrix over GF(2), whose row w is the parity that wire w holds,
and the set of parities that have been turned. A CX adds one row to another and shows the sum; an
``rzz`` shows it and changes nothing. The goal is to show all 14 proper parities and to end on the
identity. A pair of wires is unsafe if a fault on it can be ZZZZ, so that its rows sum to all four,
or XXXX, so that the other two rows are even.

A beam search takes one gate in each step. It scores by the parities left, and by the distance to
the identity, from a breadth-first search over all matrices.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from qiskit_qrm.beam import NEVER, Beam, keys_of
from qiskit_qrm.gf2 import Ints

SHAPES = {
    "path": [(0, 1), (1, 2), (2, 3)],
    "star": [(0, 1), (0, 2), (0, 3)],
    "square": [(0, 1), (1, 2), (2, 3), (0, 3)],
    "complete": list(combinations(range(4), 2)),
}
WIDTH = 40_000
# Row w is the bits 4w to 4w + 3 of a word. A set of parities has a bit for each.
IDENTITY = 0x8421
PROPER, SINGLES = 0x7FFE, 0x0116
EVEN = 0x9669


class States(NamedTuple):
    """One entry for each candidate."""

    matrices: Ints
    left: Ints


def search(edges, native_rzz):
    """Return ``cx`` and ``rzz`` gates on these couplings, which must connect the wires."""
    moves = [("cx", pair) for edge in edges for pair in (edge, edge[::-1])]
    moves += [("rzz", edge) for edge in edges if native_rzz]
    distances = distances_home(moves)
    beam = Beam.of(States(np.array([IDENTITY]), np.array([PROPER ^ SINGLES])))
    visited = np.zeros(0, dtype=np.int64)
    while beam.rows.left[0] or distances[beam.rows.matrices[0]]:
        matrices, shown, safe = moved(beam.rows.matrices, moves)
        left = beam.rows.left[:, None] & ~(1 << shown)
        counts, steps = sum(left >> parity & 1 for parity in range(16)), distances[matrices]
        # A state that was reached before would hold the beam in place.
        visited = np.union1d(visited, beam.rows.left << 16 | beam.rows.matrices)
        safe &= ~np.isin(left << 16 | matrices, visited)
        scores = np.where(safe, 2 * np.maximum(counts, steps) + counts + steps / 2, NEVER)
        beam, parents, made = beam.expand(scores.astype(np.float32), 4 * WIDTH)
        beam = beam.holding(States(matrices[parents, made], left[parents, made]))
        beam = beam.prune(WIDTH, keys_of(beam.rows.matrices[:, None], beam.rows.left[:, None]))
    return tuple(moves[move] for move in beam.path(0)[1])


def moved(matrices, moves):
    """Return the next matrix, the parity shown and whether it is safe, by [state, move]."""
    controls, targets = np.array([pair for _, pair in moves]).T
    rows = matrices[:, None] >> 4 * np.arange(4) & 15
    shown, even = rows[:, controls] ^ rows[:, targets], EVEN >> rows & 1
    others_even = even.sum(axis=1, keepdims=True) - even[:, controls] - even[:, targets] == 2
    added = rows[:, controls] * np.array([name == "cx" for name, _ in moves])
    return matrices[:, None] ^ added << 4 * targets, shown, (shown != 15) & ~others_even


def distances_home(moves):
    """Return the safe gates from each matrix to the identity; each undoes itself."""
    distances, frontier, steps = np.full(1 << 16, -1), np.array([IDENTITY]), 0
    while len(frontier):
        distances[frontier], steps = steps, steps + 1
        matrices, _, safe = moved(frontier, moves)
        frontier = np.unique(matrices[safe & (distances[matrices] < 0)])
    return distances


if __name__ == "__main__":
    for native in False, True:
        for shape, couplings in SHAPES.items():
            words = [f"{a}{'z' * (name == 'rzz')}{b}" for name, (a, b) in search(couplings, native)]
            print(f"{shape}, {len(words)} gates:", *words, flush=True)
