"""The classical code RM(m/2, m) that the readout of a block lies in."""

from qiskit_qrm.decoding.reed_muller._majority import coefficients, find_errors, read
from qiskit_qrm.decoding.reed_muller._nearby import codewords_near

__all__ = ["codewords_near", "coefficients", "find_errors", "read"]
