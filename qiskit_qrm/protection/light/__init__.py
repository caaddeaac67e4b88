"""Safe encoders: circuits for a code state in which no single fault is a logical error.

Run backwards, an encoder of logical zero is a readout that shows both syndromes.
"""

from qiskit_qrm.protection.light._couplings import Couplings
from qiskit_qrm.protection.light._encoder import Encoder
from qiskit_qrm.protection.light._encoder_search import CssState, FoundEncoder, search_encoders
from qiskit_qrm.protection.light._standard import safe_encoder

__all__ = ["Couplings", "CssState", "Encoder", "FoundEncoder", "safe_encoder", "search_encoders"]
