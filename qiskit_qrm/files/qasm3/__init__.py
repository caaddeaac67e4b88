"""OpenQASM 3, read from the syntax tree of the ``openqasm3`` package (the ``qasm3`` extra).

The program is run as far as it can be without the device: constants, variables, subroutines and
loops over qubits are worked out, and what depends on a measurement becomes control flow.
"""

from qiskit_qrm.files.qasm3._statements import read_program

__all__ = ["read_program"]
