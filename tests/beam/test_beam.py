from itertools import permutations
from typing import NamedTuple

import numpy as np
import pytest

from qiskit_qrm.beam import NEVER, Beam, keys_of, smallest


class Tours(NamedTuple):
    visited: np.ndarray
    at: np.ndarray
    length: np.ndarray


def shortest_tour(distances, width):
    size = len(distances)
    beam = Beam.of(Tours(np.eye(size, dtype=bool), np.arange(size), np.zeros(size, np.float32)))
    for _ in range(size - 1):
        visited, at, length = beam.rows
        scores = np.where(visited, NEVER, length[:, None] + distances[at])
        beam, parents, moves = beam.expand(scores, size * width)
        beam.rows.visited[np.arange(len(beam)), moves] = True
        beam.rows.at[:], beam.rows.length[:] = moves, scores[parents, moves]
        beam = beam.prune(width, keys_of(beam.rows.visited, beam.rows.at[:, None]))
    origin, moves = beam.path(0)
    return beam.rows.length[0], [origin, *moves]


@pytest.mark.parametrize("seed", range(3))
def test_a_beam_with_room_for_every_state_is_exact(seed):
    distances = np.random.default_rng(seed).random((6, 6), np.float32)

    def length(tour):
        return distances[tour[:-1], tour[1:]].sum()

    # 60 pairs of a set of three or four places and the last of them, from up to 360 paths.
    for width, exact in (60, True), (1, False):
        found, tour = shortest_tour(distances, width)
        assert sorted(tour) == list(range(6))
        assert found == pytest.approx(length(tour))
        assert not exact or found == pytest.approx(min(map(length, permutations(range(6)))))


@pytest.mark.parametrize("most", [1, 7, 500, 5000])
def test_the_smallest_values_come_in_order_and_below_the_bound(most):
    values = np.random.default_rng(most).integers(400, size=3000).astype(np.float32)
    expected = [at for at in np.argsort(values, kind="stable") if values[at] < 300]
    assert smallest(values, most, 300).tolist() == expected[:most]
