"""The likeliest error, given the faults that the circuit can have.

Majority logic mends each readout alone, and the bits that it turns are the shot's *flips*. Any
other explanation of a readout differs from those by a codeword, and leaves the flips of all other
readouts as they are. So only readouts with many flips are in doubt. For each, a list of other
explanations is drawn up, and judged by the cheapest faults that give it together with the flips
of the readouts around it.
"""

from qiskit_qrm.decoding.likeliest._faults import FaultModel, Site
from qiskit_qrm.decoding.likeliest._judge import Judge

__all__ = ["FaultModel", "Judge", "Site"]
