"""Cheap solutions of a linear system, by ordered-statistics decoding.

Problem: given H of full rank [equation, unknown], a solution x0 and a price for each unknown, find
an x with H x = H x0 whose set bits cost little. That is NP-hard, so the search is heuristic.

Method: a trial sorts the unknowns by price, with noise, and eliminates H so that the first
independent ones are its pivots. It then tries every solution with at most two other unknowns set,
all in one matrix product. Trials run side by side, on packed rows.

Cost: with R equations and N unknowns, a trial takes R^2 N / 64 word operations to eliminate.

Reference: Fossorier and Lin, IEEE Transactions on Information Theory 41 (1995) 1379.
"""

from __future__ import annotations

import numpy as np

from qiskit_qrm.gf2._matrices import Bits, Floats, Ints, matmul, pack_words, unpack_words

_MOST_FLIPPED = 256
_SPREAD = 0.25


def cheap_solutions(equations: Bits, starts: Bits, prices: Floats, trials: int) -> Bits:
    """Return solutions no dearer than the starts; those and the prices are [problem, unknown]."""
    (problems, unknowns), tried = prices.shape, prices.repeat(trials, axis=0)
    noise = np.random.default_rng(0).lognormal(0, _SPREAD, size=(trials, unknowns))
    orders = (prices[:, None] * noise).argsort(axis=2, kind="stable").reshape(tried.shape)
    found = _trials(equations, matmul(starts, equations.T).repeat(trials, axis=0), tried, orders)
    rivals = np.hstack([starts[:, None], found.reshape(problems, trials, unknowns)])
    best: Ints = (rivals * prices[:, None]).sum(axis=2).argmin(axis=1)
    return rivals[np.arange(problems), best]


def _trials(equations: Bits, targets: Bits, prices: Floats, orders: Ints) -> Bits:
    """Return the best solution of each trial. All but the equations have a trial a row."""
    each, (rank, unknowns) = np.arange(len(orders))[:, None], equations.shape
    # The last two columns are one of zeros, which stands for setting nothing, and the target.
    system = np.zeros((len(orders), unknowns + 2, rank), dtype=np.uint8)
    system[:, :-2], system[:, -1] = equations.T[orders], targets
    system, pivots = _reduced(system)
    prices = np.pad(prices[each, orders], [(0, 0), (0, 1)]).astype(np.float32)
    is_pivot = np.zeros(prices.shape, dtype=bool)
    is_pivot[each, pivots] = True
    others = is_pivot.argsort(axis=1, kind="stable")[:, : min(unknowns - rank, _MOST_FLIPPED) + 1]
    others[:, -1] = unknowns

    # With pivots that cost w, setting i and j costs what each does alone, less twice their overlap.
    columns = system[each, others].astype(np.float32)
    signed = columns * (prices[each, pivots] * (1 - 2 * system[:, -1].astype(np.float32)))[:, None]
    alone = prices[each, others] + signed.sum(axis=2)
    both = alone[:, :, None] + alone[:, None] - 2 * signed @ columns.swapaxes(1, 2)
    solutions = np.zeros(prices.shape, dtype=np.uint8)
    solutions[each, pivots] = system[:, -1]
    for chosen in np.divmod(both.reshape(len(both), -1).argmin(axis=1)[:, None], others.shape[1]):
        solutions[each, others[each, chosen]] ^= 1
        solutions[each, pivots] ^= system[each, others[each, chosen]][:, 0]
    return solutions[each, orders.argsort(axis=1)]


def _reduced(systems: Bits) -> tuple[Bits, Ints]:
    """Eliminate [trial, column, row]; also return the pivot column of each row."""
    rows = pack_words(systems.swapaxes(1, 2)).transpose(2, 0, 1).copy()  # [word, trial, row]
    each = np.arange(len(systems))
    for index in range(rows.shape[2]):
        row = rows[:, :, index].copy()
        word = (row != 0).argmax(axis=0)
        lowest = row[word, each] & -row[word, each]
        rows ^= (rows[word, each] & lowest[:, None] != 0) * row[:, :, None]
        rows[:, :, index] = row
    reduced = unpack_words(rows.transpose(1, 2, 0), systems.shape[1])
    return reduced.swapaxes(1, 2), reduced.argmax(axis=2)
