"""Classical variables, in a circuit that has no way to compute or copy a bit.

A variable holds an expression of measured bits, which is written out wherever it is tested. That
is right for as long as those bits are not measured again; after that, reading it is refused.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from qiskit.circuit import Measure

from qiskit_qrm.files.qasm3._values import BitTerm, Word, unary
from qiskit_qrm.support import chained

# What a variable holds once a branch on a measurement may have changed it.
_UNKNOWN = object()


@dataclass(eq=False)
class Measurement:
    """A measurement into a wire. It can be inverted until its result is first tested."""

    operation: Any
    qubit: int
    wire: Wire
    inverted: bool = False


@dataclass(eq=False)
class Wire:
    """A classical bit of the circuit. The times are ticks of ``Memory``'s clock, or 0 for never.

    Attributes:
        local_to: The variable that owns it, unless that is global and so an output.
        opened_in: The passage of straight code in which it was measured before any other use.
        moved_to: The wire that stands for it in the circuit.
    """

    local_to: Cell | None = None
    first_used: int = 0
    last_used: int = 0
    measured: int = 0
    measured_in: int = 0
    opened_in: int = 0
    measurement: Measurement | None = None
    moved_to: Wire | None = None

    def reading(self) -> BitTerm:
        """Return the result of its latest measurement."""
        return BitTerm("bit", (self, self.measured))


@dataclass(eq=False)
class Cell:
    """A variable or one bit of it. A bit whose value is None is whatever its wire holds.

    ``declared`` and ``changed`` are ticks of ``Memory``'s clock; ``line`` last assigned to it.
    """

    name: str
    value: Any = None
    wire: Wire | None = None
    declared: int = 0
    changed: int = 0
    line: int = 0


@dataclass
class _DeviceBlock:
    start: int
    is_loop: bool
    # Cells from outside: those that end up uncertain, and what was read before any change.
    uncertain: set[Cell] = field(default_factory=set)
    inherited: dict[Cell, Any] = field(default_factory=dict)


class Memory:
    """Follows variables through straight code, branches and loops."""

    def __init__(self) -> None:
        self.blocks: list[_DeviceBlock] = []
        self._clock = count(1)
        self._passage = next(self._clock)

    def variable(self, name: str, value: Any) -> Cell:
        """Declare a variable that is not made of bits."""
        return Cell(name, value, declared=next(self._clock))

    def bit(self, name: str, *, is_local: bool) -> Cell:
        """Declare a bit."""
        cell = self.variable(name, None)
        cell.wire = Wire(cell if is_local else None)
        return cell

    def read(self, cell: Cell) -> Any:
        """Return what a cell holds."""
        if cell.value is _UNKNOWN:
            raise ValueError(
                f"'{cell.name}' is set under a condition on a measurement, so it cannot be read "
                "afterwards; test the measured bits instead"
            )
        for block in self.blocks:
            if block.is_loop and max(cell.declared, cell.changed) < block.start:
                block.inherited[cell] = cell.value if _is_current(cell.value) else _UNKNOWN
        return cell.wire.reading() if cell.wire and cell.value is None else cell.value

    def write(self, cell: Cell, value: Any) -> None:
        """Assign to a cell. A bit takes over the measurement behind its value, if it can."""
        wire = cell.wire
        if wire and isinstance(value, BitTerm) and self._take_over(wire, value):
            value = None
        self._set(cell, value)

    def clear(self, cell: Cell) -> None:
        """Set a bit to zero as it is declared, which its wire is unless a loop has used it."""
        if any(block.is_loop for block in self.blocks):
            self._set(cell, False)

    def measure(self, operation: Any, qubit: int, cell: Cell) -> Measurement:
        """Note a measurement into a bit, and return it."""
        wire = cell.wire
        assert wire is not None
        wire.opened_in = wire.opened_in if wire.first_used else self._passage
        wire.measured, wire.measured_in = self._use(wire), self._passage
        wire.measurement = Measurement(operation, qubit, wire)
        self._set(cell, None)
        return wire.measurement

    def test(self, condition: BitTerm) -> None:
        """Note that the circuit tests a term here."""
        if not _is_current(condition):
            raise ValueError(
                "the condition uses a copy of a bit that has been measured again since; measure "
                "into another bit instead"
            )
        for wire, _ in _readings(condition):
            self._use(wire)

    def interrupt(self) -> None:
        """Note that what follows may be skipped, by ``break`` or ``continue``."""
        self._passage = next(self._clock)

    @contextmanager
    def block(self, *, is_loop: bool = False) -> Iterator[None]:
        """Enter code that the device may skip or repeat."""
        outer, block = self._passage, _DeviceBlock(next(self._clock), is_loop)
        self.blocks.append(block)
        self._passage = start = next(self._clock)
        yield
        self.blocks.pop()
        is_straight = self._passage == start
        self._passage = outer if is_straight or is_loop else next(self._clock)
        # A variable that every pass ends by working out in the same way is known throughout.
        steady = {
            cell
            for cell, value in block.inherited.items()
            if is_straight and _is_current(cell.value) and _shape(cell.value) == _shape(value)
        }
        for cell, value in block.inherited.items():
            if cell not in steady and (cell in block.uncertain or not _is_current(value)):
                raise ValueError(
                    f"'{cell.name}' is carried from one pass of this loop to the next, and the "
                    "device runs the loop; only measured bits can be carried"
                )
        for cell in block.uncertain:
            self._set(cell, cell.value if cell in steady else _UNKNOWN)

    def _set(self, cell: Cell, value: Any) -> None:
        is_computed = value is not None or cell.value is not None
        if is_computed and self.blocks and cell.declared < self.blocks[-1].start:
            self.blocks[-1].uncertain.add(cell)
        cell.value, cell.changed = value, next(self._clock)

    def _use(self, wire: Wire) -> int:
        wire.last_used = next(self._clock)
        wire.first_used = wire.first_used or wire.last_used
        return wire.last_used

    def _take_over(self, wire: Wire, value: BitTerm) -> bool:
        """Make a wire hold a bit that was just measured, or its inverse."""
        inverts = value.op == "!"
        reading = value.operands[0] if inverts else value
        if reading.op != "bit" or not _is_current(reading):
            return False
        source = reading.operands[0]
        measurement, owner = source.measurement, source.local_to
        can_invert = (
            source.measured_in == self._passage
            and source.measured == source.last_used
            and isinstance(measurement.operation, Measure)
        )
        can_move = (
            owner and source.opened_in == self._passage and wire.last_used < source.first_used
        )
        if not (source is wire or can_move) or (inverts and not can_invert):
            return False
        if inverts:
            measurement.inverted ^= True
            source.measured = self._use(source)
        if source is not wire:
            self._move(source, wire)
            owner.wire = Wire(owner)
            if owner.value is None:
                self._set(owner, unary("!", wire.reading()) if inverts else wire.reading())
        return True

    def _move(self, source: Wire, wire: Wire) -> None:
        if not wire.first_used:
            wire.first_used, wire.opened_in = source.first_used, source.opened_in
        wire.measured, wire.last_used = source.measured, source.last_used
        wire.measured_in, wire.measurement = source.measured_in, source.measurement
        source.moved_to = wire


def final(wire: Wire) -> Wire:
    """Return the wire that stands for this one in the circuit."""
    while wire.moved_to:
        wire = wire.moved_to
    return wire


def _readings(value: Any) -> list[tuple[Wire, int]]:
    def split(node: Any) -> tuple[Any, ...]:
        if isinstance(node, (Word, list)):
            return tuple(node) if isinstance(node, list) else node.bits
        return node.operands if isinstance(node, BitTerm) and node.op != "bit" else ()

    leaves = [leaf for leaf in chained(value, split) if isinstance(leaf, BitTerm)]
    return [(final(leaf.operands[0]), leaf.operands[1]) for leaf in leaves]


def _is_current(value: Any) -> bool:
    readings = _readings(value)
    return value is not _UNKNOWN and all(wire.measured == time for wire, time in readings)


def _shape(value: Any) -> list[object]:
    """Return what a value is made of, apart from the times of its measurements."""
    shape: list[object] = []

    def split(node: Any) -> tuple[Any, ...]:
        if isinstance(node, BitTerm) and node.op != "bit":
            shape.append((node.op, node.width, len(node.operands)))
            return node.operands
        shape.append(final(node.operands[0]) if isinstance(node, BitTerm) else node)
        return ()

    chained(value, split)
    return shape
