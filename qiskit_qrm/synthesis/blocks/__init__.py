"""Synthesis on several blocks, from solutions for one block and for two."""

from qiskit_qrm.synthesis.blocks._frames import without_swaps
from qiskit_qrm.synthesis.blocks._placement import better_placement
from qiskit_qrm.synthesis.blocks._solver import BlockGate, Solution
from qiskit_qrm.synthesis.blocks._stretch import synthesize_stretch

__all__ = ["BlockGate", "Solution", "better_placement", "synthesize_stretch", "without_swaps"]
