"""Beam search on arrays, behind the searches for encoders, placements and swaps."""

from qiskit_qrm.beam._beam import NEVER, Beam, Costs, Indices, keys_of, smallest

__all__ = ["NEVER", "Beam", "Costs", "Indices", "keys_of", "smallest"]
