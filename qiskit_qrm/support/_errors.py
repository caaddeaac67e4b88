"""The error for circuits that cannot be compiled, and the wording of others."""

from qiskit.transpiler import TranspilerError


class RefusedError(TranspilerError, ValueError):  # type: ignore[misc]
    """A ``TranspilerError`` that callers outside a pass manager can catch as a ``ValueError``."""

    def __str__(self) -> str:
        return str(self.message)


class TooLargeError(RefusedError):
    """The output would pass ``max_gates``."""


def one_line(error: BaseException) -> str:
    """Return an error's message on one line, without the quotes that Qiskit puts around it."""
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return " ".join(str(getattr(error, "message", None) or error).split()) or type(error).__name__
