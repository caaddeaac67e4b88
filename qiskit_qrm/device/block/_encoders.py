"""Encoders for a tile of wires. They depend on no circuit, so each is searched only once."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.beam import Costs, Indices
from qiskit_qrm.protection.light import Couplings, CssState, Encoder, FoundEncoder, search_encoders

# For each candidate that the beam holds: the starting placements tried.
_STARTS = 8
_ROUNDS = 2
_RETRY_WIDTHS = (500, 2000)


class PlacedEncoder(NamedTuple):
    """An encoder, the qubit that it leaves on each wire, and its cost."""

    cost: float
    qubit_on: Indices
    encoder: Encoder


@lru_cache(maxsize=256)
def best_encoder(
    state: CssState, couplings: Couplings, width: int, seed: int
) -> PlacedEncoder | None:
    """Search from random placements, and then from those near the best."""
    rng, size = np.random.default_rng(seed), 1 << state.m
    starts = rng.permuted(np.tile(np.arange(size, dtype=np.int16), (_STARTS * width, 1)), axis=1)
    best = None
    for _ in range(_ROUNDS):
        costs = np.zeros(len(starts), dtype=np.float32)
        for cost, row, encoder in encoders_from(state, couplings, starts, costs, width, rng)[:1]:
            if best is None or cost < best.cost:
                best = PlacedEncoder(cost, starts[row], encoder)
        if best:
            starts = _nearby(best.qubit_on)
    return best


def encoders_from(
    state: CssState,
    couplings: Couplings,
    qubit_on: Indices,
    costs: Costs,
    width: int,
    rng: np.random.Generator,
    *,
    reads: bool = False,
) -> list[FoundEncoder]:
    """Search from given placements, as ``search_encoders`` does.

    That can come to a dead end, above all before a bad coupling that it must cross. It is then
    repeated more widely, with all couplings alike.
    """
    found = search_encoders(state, couplings, qubit_on, costs, width, rng, reads=reads)
    for wider in _RETRY_WIDTHS:
        found = found or search_encoders(state, couplings.levelled, qubit_on, costs, wider, rng)
    return found


def _nearby(placement: Indices) -> Indices:
    """Return a placement with each two of its qubits exchanged."""
    first, second = gf2.triangle(len(placement), 1)
    nearby, rows = np.tile(placement, (len(first), 1)), np.arange(len(first))
    nearby[rows, first], nearby[rows, second] = placement[second], placement[first]
    return nearby
