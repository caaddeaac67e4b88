"""The result of a comparison."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Equivalence:
    """The verdict of ``check_equivalence``: true, or false with the difference in words.

    Attributes:
        difference: The first difference that was found, or None.
    """

    difference: str | None = None

    def __bool__(self) -> bool:
        return self.difference is None

    def __str__(self) -> str:
        return "equivalent" if self else f"not equivalent: {self.difference}"


class Differs(Exception):
    """Ends the check at the first difference."""
