"""Run Clifford circuits on quantum Reed-Muller codes, as a Qiskit transpiler plugin."""

from qiskit_qrm.code import LayerSequence, QRMCode
from qiskit_qrm.decoding._counts import LogicalCounts, decode_counts
from qiskit_qrm.decoding._results import decode_result
from qiskit_qrm.synthesis._synthesize import synthesize
from qiskit_qrm.transpiler._encode import EncodeQRM
from qiskit_qrm.transpiler._register import QRMRegister
from qiskit_qrm.verification._equivalence import Equivalence, check_equivalence
from qiskit_qrm.verification._logical_action import logical_action
