"""From logical Cliffords to layers: the entry, the paper's gates, and signs.

The searches are in the subpackages: ``blocks`` uses ``stages``, which uses ``diagonal``.
"""

from qiskit_qrm.synthesis._signs import logical_part
from qiskit_qrm.synthesis._synthesize import synthesize
from qiskit_qrm.synthesis._synthesizer import Synthesizer
from qiskit_qrm.synthesis.stages import Freedom

__all__ = ["Freedom", "Synthesizer", "logical_part", "synthesize"]
