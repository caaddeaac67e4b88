"""The most-likely-error decoder, for circuits with syndrome rounds.

**Problem.** Readout r shows the syndrome of its *flips* e_r, a vector of n = 2^m bits, and so
fixes e_r up to a codeword of RM(m/2, m). A fault f, of probability p_f, adds a known set of flips,
over one readout or several. The cost of flips e is the least sum of -log p_f over sets of faults
that give e. Wanted are the logical bits that the cheapest e with the right syndromes turns.

**Method.** Majority logic (Reed, 1954) gives a first e, and its frame is chosen so that adding a
codeword to one e_r leaves all others as they are. A readout with clearly fewer than d/2 flips is
*settled*; the others are *in doubt*, and fall into clusters that faults link. Within a cluster:

1. ``_candidates`` lists up to 16 vectors e_r + codeword that few faults could cause.
2. ``_evidence`` prices each, together with the flips of the settled readouts around it, by packing
   faults that do not overlap.
3. ``_search`` takes the readouts one by one, and keeps the 8 cheapest explanations.
4. ``_decoder`` adds up the explanations that turn the same logical bits, and takes the heaviest.

**Shapes.** Bit b of readout r is the integer ``r * stride + b``, a fault is a frozenset of those,
and the flips of one readout are a bit mask.

**Cost.** A shot without a doubtful readout costs nothing here. Each doubtful one costs up to
8 * 16 packings of the faults near it, so the time is linear in the number of rounds.
"""

from qiskit_qrm.decoding.likeliest._decoder import MostLikelyDecoder
from qiskit_qrm.decoding.likeliest._faults import FaultModel, FaultSite

__all__ = ["FaultModel", "FaultSite", "MostLikelyDecoder"]
