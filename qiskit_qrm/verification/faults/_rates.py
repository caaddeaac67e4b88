"""The acceptance and the logical error rate, from the rate and the label of each fault.

Faults come as independent Poisson events. A shot is accepted if their syndromes add up to zero, and
right if their effects do too. The sum has the characteristic function exp(W - W[0]), with W the
Walsh transform of the rates by label. That takes b 2^b steps for labels of b bits.
"""

from __future__ import annotations

import numpy as np

from qiskit_qrm.gf2 import Floats, Words

_EXACT_BITS = 20
# The bits of a label, at most and for its effect at least, in a sum over three faults or more.
_FOLDED_BITS, _FOLDED_EFFECT_BITS = 17, 6


def poisson_rates(probabilities: Floats) -> Floats:
    """Return the rates of events that give each row's channel; exactly so if it is uniform."""
    outcomes = np.count_nonzero(probabilities, axis=1) + 1
    totals = probabilities.sum(axis=1)
    mixed = np.minimum(totals * outcomes / (outcomes - 1), 1 - 1e-12)
    return np.asarray(probabilities * (-np.log1p(-mixed) / mixed)[:, None])


def walsh_transform(values: Floats) -> Floats:
    """Transform the last axis of a contiguous array in place, without scaling, and return it."""
    for bit in range(values.shape[-1].bit_length() - 1):
        low, high = values.reshape(-1, 2, 1 << bit).transpose(1, 0, 2)
        low[:], high[:] = low + high, low - high
    return values


def acceptance_and_error_rate(
    rates: Floats, syndromes: Words, effects: Words
) -> tuple[float, float]:
    """Return both, from all numbers of faults if that is quick. The arrays are by fault."""
    checks, parities = _bits(syndromes), _bits(effects)
    if checks + parities > _EXACT_BITS:
        return _from_pairs(rates, syndromes, effects)
    labels = (effects << np.uint64(checks) | syndromes).astype(np.int64)
    spectrum = walsh_transform(np.bincount(labels, rates, minlength=1 << checks + parities) + 0.0)
    # The mean of each character of the total label; their mean is the chance that it is zero.
    means = np.exp(spectrum - spectrum[0])
    accepted = float(means[: 1 << checks].mean())
    return accepted, max(1 - float(means.mean()) / accepted, 0.0)


def beyond_pairs(rates: Floats, syndromes: Words, effects: Words) -> float:
    """Return what three faults or more add to the error rate, or zero if the checks are many."""
    room = _FOLDED_BITS - _bits(syndromes)
    if room < _FOLDED_EFFECT_BITS:
        return 0.0
    images = np.random.default_rng(0).integers(1, 1 << room, size=64, dtype=np.uint64)
    folded = np.zeros_like(effects)
    for bit in range(_bits(effects)):
        folded ^= (effects >> np.uint64(bit) & np.uint64(1)) * images[bit]
    labelled = rates, syndromes, folded
    return max(acceptance_and_error_rate(*labelled)[1] - _from_pairs(*labelled)[1], 0.0)


def _bits(words: Words) -> int:
    return int(words.max(initial=0)).bit_length()


def _from_pairs(rates: Floats, syndromes: Words, effects: Words) -> tuple[float, float]:
    """Count single faults without a syndrome, and pairs with equal syndromes."""
    seen = syndromes > 0
    by_syndrome = _pair_rate(rates[seen], syndromes[seen])
    # Multiplying by a large odd number keeps two labels apart, all but surely.
    by_label = _pair_rate(rates[seen], (syndromes * np.uint64(0x9E3779B97F4A7C15) + effects)[seen])
    wrong = rates[~seen & (effects > 0)].sum() + max(by_syndrome[0] - by_label[0], 0)
    return float(np.exp(by_syndrome[1] - rates[seen].sum())), float(-np.expm1(-wrong))


def _pair_rate(rates: Floats, keys: Words) -> tuple[float, float]:
    """Return the rate of pairs with equal keys, and the log of what even numbers of them add."""
    totals = np.bincount(np.unique(keys, return_inverse=True)[1], rates)
    log_cosh = np.logaddexp(totals, -totals) - np.log(2)
    return float(totals @ totals) / 2, float(log_cosh.sum())
