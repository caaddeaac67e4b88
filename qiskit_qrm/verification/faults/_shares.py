"""The shares of kept and of wrong shots, from the rate and the label of each fault.

Faults come as independent Poisson events. A shot is kept if their syndromes add up to zero, and
right if their effects do too.
"""

from __future__ import annotations

import numpy as np

from qiskit_qrm.gf2 import Ints

EXACT_BITS = 20


def poisson_rates(probabilities: Ints) -> Ints:
    """Return the rates of events that give each row's channel; exactly so if it is uniform."""
    outcomes = np.count_nonzero(probabilities, axis=1) + 1
    totals = probabilities.sum(axis=1)
    mixed = np.minimum(totals * outcomes / (outcomes - 1), 1 - 1e-12)
    return np.asarray(probabilities * (-np.log1p(-mixed) / mixed)[:, None])


def shares(rates: Ints, syndromes: Ints, effects: Ints) -> tuple[float, float]:
    """Return the kept share, and the wrong share among the kept. All arrays are by fault."""
    checks, parities = (int(part.max(initial=0)).bit_length() for part in (syndromes, effects))
    if checks + parities > EXACT_BITS:
        return _from_pairs(rates, syndromes, effects)
    labels = (effects << np.uint64(checks) | syndromes).astype(np.int64)
    spectrum = np.bincount(labels, rates, minlength=1 << checks + parities)
    for bit in range(checks + parities):
        low, high = spectrum.reshape(-1, 2, 1 << bit).transpose(1, 0, 2)
        low[:], high[:] = low + high, low - high
    # The mean of each character of the total label; their mean is the chance that it is zero.
    means = np.exp(spectrum - spectrum[0])
    kept = float(means[: 1 << checks].mean())
    return kept, max(1 - float(means.mean()) / kept, 0.0)


def _from_pairs(rates: Ints, syndromes: Ints, effects: Ints) -> tuple[float, float]:
    """Count single faults without a syndrome, and pairs with equal syndromes."""
    seen = syndromes > 0
    by_syndrome = _pair_rate(rates[seen], syndromes[seen])
    # Multiplying by a large odd number keeps two labels apart, all but surely.
    by_label = _pair_rate(rates[seen], (syndromes * np.uint64(0x9E3779B97F4A7C15) + effects)[seen])
    wrong = rates[~seen & (effects > 0)].sum() + max(by_syndrome[0] - by_label[0], 0)
    return float(np.exp(by_syndrome[1] - rates[seen].sum())), float(-np.expm1(-wrong))


def _pair_rate(rates: Ints, keys: Ints) -> tuple[float, float]:
    """Return the rate of pairs with equal keys, and the log of what even numbers of them add."""
    totals = np.bincount(np.unique(keys, return_inverse=True)[1], rates)
    log_cosh = np.logaddexp(totals, -totals) - np.log(2)
    return float(totals @ totals) / 2, float(log_cosh.sum())
