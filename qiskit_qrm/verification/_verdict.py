"""The result of a comparison."""

from __future__ import annotations

from dataclasses import dataclass

from qiskit_qrm.options import Preserve


@dataclass(frozen=True)
class Equivalence:
    """The verdict of ``check_equivalence``: true, or false with the difference in words.

    Attributes:
        difference: The first difference that was found, or None.
        preserve: The promise that was judged: ``"channel"``, the action on every input, or
            ``"state"``, the logical state from zero at every barrier and measurement.
    """

    difference: str | None = None
    preserve: Preserve = "channel"

    def __bool__(self) -> bool:
        return self.difference is None

    def __str__(self) -> str:
        if self.preserve == "channel":
            return "equivalent" if self else f"not equivalent: {self.difference}"
        if self:
            return "equivalent in state: the same logical state at every barrier and measurement"
        return f"not equivalent in state: {self.difference}"


class Differs(Exception):
    """Ends the check at the first difference."""
