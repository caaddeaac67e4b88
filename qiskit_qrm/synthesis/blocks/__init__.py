"""Synthesis on several blocks, from solutions for one block and for two."""

from qiskit_qrm.synthesis.blocks._solver import BlockGate, Synthesis
from qiskit_qrm.synthesis.blocks._stretch import synthesize_stretch

__all__ = ["BlockGate", "Synthesis", "synthesize_stretch"]
