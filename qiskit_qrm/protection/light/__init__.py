"""Safe encoders: circuits for logical zero in which no single fault is a logical error.

Run backwards, the same circuit is a readout that shows both syndromes.
"""

from qiskit_qrm.protection.light._beam_search import Couplings, search_unencoders
from qiskit_qrm.protection.light._encoder import Encoder
from qiskit_qrm.protection.light._standard import LARGEST_LIGHT_M, safe_encoder

__all__ = ["LARGEST_LIGHT_M", "Couplings", "Encoder", "safe_encoder", "search_unencoders"]
