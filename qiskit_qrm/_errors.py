"""The error for circuits that cannot be compiled."""

from qiskit.transpiler import TranspilerError


class RefusedError(TranspilerError, ValueError):  # type: ignore[misc]
    """A ``TranspilerError`` that callers outside a pass manager can catch as a ``ValueError``."""

    def __str__(self) -> str:
        return str(self.message)
