"""A Clifford as a few diagonal stages: the factorings, and the race between them.

Results are right up to a logical Pauli.
"""

from qiskit_qrm.synthesis.stages._factoring import WIDEST_SEARCH
from qiskit_qrm.synthesis.stages._plan_race import fused_plan, optimized_steps
from qiskit_qrm.synthesis.stages._stage_solving import plan_steps

__all__ = ["WIDEST_SEARCH", "fused_plan", "optimized_steps", "plan_steps"]
