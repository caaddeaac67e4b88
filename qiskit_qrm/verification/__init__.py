"""Checks of what a physical circuit does to the logical qubits."""
