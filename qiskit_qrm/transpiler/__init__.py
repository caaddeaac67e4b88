"""The pass, and everything that ties it into Qiskit's transpiler."""
