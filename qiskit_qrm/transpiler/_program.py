"""The nodes of a program: stretches of gates, and what separates them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple, TypeAlias

from qiskit_qrm.lowering import Item
from qiskit_qrm.protection import Wait
from qiskit_qrm.synthesis import Freedom
from qiskit_qrm.synthesis.blocks import BlockGate
from qiskit_qrm.synthesis.gadgets import PhaseGate
from qiskit_qrm.synthesis.rotations import BlockRotation

# A block, and the index of a logical qubit in it.
Slot: TypeAlias = tuple[int, int]
Renaming: TypeAlias = Callable[[Slot], Slot]


class Stretch(NamedTuple):
    """Primitive gates, and what the synthesizer may leave open about them."""

    gates: list[BlockGate]
    freedoms: Mapping[int, Freedom] | None = None
    from_zero: bool = False

    def renamed(self, new: Renaming) -> Stretch:
        return Stretch([(name, tuple(map(new, qubits))) for name, qubits in self.gates])


class Rotations(NamedTuple):
    """Logical rotations and gadgets, in order."""

    rotations: list[BlockRotation | PhaseGate]

    def renamed(self, new: Renaming) -> Rotations:
        return Rotations([rotation.renamed(new) for rotation in self.rotations])


class Measures(NamedTuple):
    """Measurements, as (qubit, classical bit)."""

    pairs: list[tuple[Slot, int]]

    def renamed(self, new: Renaming) -> Measures:
        return Measures([(new(qubit), clbit) for qubit, clbit in self.pairs])

    def by_block(self) -> dict[int, list[tuple[int, int]]]:
        """Return each block's (index, classical bit) pairs."""
        grouped = defaultdict(list)
        for (block, index), clbit in self.pairs:
            grouped[block].append((index, clbit))
        return grouped


class Resets(NamedTuple):
    """Resets."""

    qubits: list[Slot]

    def renamed(self, new: Renaming) -> Resets:
        return Resets(list(map(new, self.qubits)))

    def by_block(self) -> dict[int, list[int]]:
        """Return each block's indices."""
        grouped = defaultdict(set)
        for block, index in self.qubits:
            grouped[block].add(index)
        return {block: sorted(indices) for block, indices in grouped.items()}


class Delays(NamedTuple):
    """Delays, as (qubit, duration, unit)."""

    delays: list[tuple[Slot, float, str]]

    def renamed(self, new: Renaming) -> Delays:
        return Delays([(new(qubit), duration, unit) for qubit, duration, unit in self.delays])

    def waits(self) -> list[Wait]:
        """The qubits of a block wait together, for as long as the one that waits longest."""
        totals: dict[tuple[Slot, str], float] = defaultdict(int)
        for qubit, duration, unit in self.delays:
            totals[qubit, unit] += duration
        times = defaultdict(list)
        for ((block, _), unit), total in totals.items():
            times[block, unit].append(total)
        return [Wait(block, max(each), unit) for (block, unit), each in times.items()]


class Barriers(NamedTuple):
    """A barrier of the user's, which is widened to whole blocks.

    Attributes:
        qubits: The qubits that it is on.
        number: How many barriers were written before it.
        slots: If the record is to have a checkpoint here, where each logical qubit is.
    """

    qubits: tuple[Slot, ...]
    number: int
    slots: tuple[Slot, ...] | None = None

    def renamed(self, new: Renaming) -> Barriers:
        slots = self.slots and tuple(map(new, self.slots))
        return Barriers(tuple(map(new, self.qubits)), self.number, slots)


class ControlNode(NamedTuple):
    """A branch, loop, ``break`` or ``continue``, with a program for each of its bodies."""

    item: Item
    bodies: list[list[Node]]

    def renamed(self, new: Renaming) -> ControlNode:
        return ControlNode(
            self.item, [[node.renamed(new) for node in body] for body in self.bodies]
        )


Node: TypeAlias = Stretch | Rotations | Measures | Resets | Delays | Barriers | ControlNode


class LogicalProgram(NamedTuple):
    """Nodes in order, and the slots at the end: of each logical qubit, and of each classical bit
    that the final readout gives.
    """

    nodes: list[Node]
    qubits: tuple[Slot, ...]
    final: dict[int, Slot]

    def ending(self, nodes: list[Node], new: Renaming) -> LogicalProgram:
        """Return other nodes, after which the qubits are in other slots."""
        final = {clbit: new(slot) for clbit, slot in self.final.items()}
        return LogicalProgram(nodes, tuple(map(new, self.qubits)), final)


def walk(nodes: Iterable[Node], nested: bool = False) -> Iterator[tuple[Node, bool]]:
    """Yield every node, and whether it is inside control flow."""
    for node in nodes:
        yield node, nested
        for body in node.bodies if isinstance(node, ControlNode) else ():
            yield from walk(body, nested=True)
