"""A Clifford as a few diagonal stages: the factorings, and the race between them.

Results are right up to a logical Pauli.
"""

from qiskit_qrm.synthesis.stages._freedom import Freedom
from qiskit_qrm.synthesis.stages._one_block import optimized_steps
from qiskit_qrm.synthesis.stages._plans import plan_steps
from qiskit_qrm.synthesis.stages._race import fused_plan, worth_fusing
from qiskit_qrm.synthesis.stages._state_plans import state_steps
from qiskit_qrm.synthesis.stages._variants import relaxed_steps

__all__ = [
    "Freedom",
    "fused_plan",
    "optimized_steps",
    "plan_steps",
    "relaxed_steps",
    "state_steps",
    "worth_fusing",
]
