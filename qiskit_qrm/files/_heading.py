"""What a file says of its circuit before the gates begin."""

from __future__ import annotations

from typing import Any, NamedTuple


class Heading(NamedTuple):
    """A circuit's name and metadata, its number of classical bits, and its registers if known."""

    name: str
    metadata: dict[str, Any]
    clbits: int
    registers: list[tuple[str, int]] | None = None

    def has_only(self, registers: list[tuple[str, int]]) -> bool:
        """Return whether these registers, as names and sizes, are all of the classical bits."""
        fills = self.clbits == sum(size for _, size in registers)
        return fills and self.registers in (None, registers)
