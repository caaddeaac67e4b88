"""Writing a program to a tape, and keeping track of where each logical bit is."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from qiskit_qrm.lowering import Item
from qiskit_qrm.protection import Gadgets, Tape
from qiskit_qrm.support import RefusedError, check_size
from qiskit_qrm.synthesis import Synthesizer
from qiskit_qrm.transpiler._conditions import condition_clbits
from qiskit_qrm.transpiler._program import (
    Barriers,
    Control,
    Measures,
    Node,
    Resets,
    Rotations,
    Stretch,
    walk,
)
from qiskit_qrm.transpiler._register import Block


class Branching(NamedTuple):
    """Control flow on a tape, with the (readout, index) of each tested bit at that point.

    ``retested`` says that a body measures one of those bits again.
    """

    item: Item
    bodies: list[list[object]]
    sources: dict[int, tuple[int, int]]
    retested: bool


class Writer:
    """Writes one program.

    A measurement normally gets a new readout. But which branch ran is not known here, so a bit
    that is measured inside control flow has one readout for all of its measurements.

    Attributes:
        sources: The (readout, index) that holds each logical bit measured so far.
    """

    def __init__(
        self,
        program: Sequence[Node],
        blocks: Sequence[Block],
        tape: Tape,
        gadgets: Gadgets,
        synthesizer: Synthesizer,
    ) -> None:
        self.sources: dict[int, tuple[int, int]] = {}
        self._blocks, self._tape, self._gadgets = blocks, tape, gadgets
        self._synthesizer = synthesizer
        measures = [(n, nested) for n, nested in walk(program) if isinstance(n, Measures)]
        pinned = {clbit for node, nested in measures if nested for _, clbit in node.pairs}
        company = defaultdict(set)
        for node, _ in measures:
            for _, clbit in node.pairs:
                company[clbit].add((tape.ms[node.block], frozenset(node.pairs)))
        # Bits measured in varying company, or from varying qubits, each need a readout alone.
        self._loners = {clbit for clbit in pinned if len(company[clbit]) > 1}
        for clbit in sorted(self._loners):
            if len({m for m, _ in company[clbit]}) > 1:
                raise RefusedError(
                    f"classical bit {clbit} is measured inside control flow, and from blocks of "
                    "different m; use one bit for each code"
                )
        for node, _ in measures:
            for group in self._groups(node):
                if group[0][2] in pinned and group[0][2] not in self.sources:
                    self._allocate(node.block, group)
        self._pinned = pinned

    def write(self, program: Sequence[Node]) -> None:
        """Write the nodes in order."""
        tape, gadgets, max_gates = self._tape, self._gadgets, self._synthesizer.max_gates
        for node in program:
            if isinstance(node, Stretch):
                steps, paulis = self._synthesizer.stretch(node.gates, tape.ms)
                check_size(tape.gate_count + gadgets.size_with_checks(steps), max_gates)
                gadgets.apply(steps, paulis)
            elif isinstance(node, Rotations):
                for rotation in node.rotations:
                    gadgets.rotate(rotation)
            elif isinstance(node, Measures):
                self._measure(node)
            elif isinstance(node, Resets):
                if self._is_whole(node.block, node.indices):
                    gadgets.reset_block(node.block)
                else:
                    gadgets.reset(node.block, node.indices)
            elif isinstance(node, Barriers):
                gadgets.barrier(node.blocks)
            elif isinstance(node, Control):
                self._control(node)
            else:
                gadgets.wait(node)
            check_size(tape.gate_count, max_gates)

    def _groups(self, node: Measures) -> list[list[tuple[int, int, int]]]:
        """Return, for each readout that a node fills, its (qubit index, readout index, bit)."""
        together = [(i, i, clbit) for i, clbit in node.pairs if clbit not in self._loners]
        alone = [[(i, 0, clbit)] for i, clbit in node.pairs if clbit in self._loners]
        return [together, *alone] if together else alone

    def _allocate(self, block: int, group: list[tuple[int, int, int]]) -> None:
        readout = self._gadgets.new_readout("data", block)
        self.sources.update({clbit: (readout, index) for _, index, clbit in group})

    def _measure(self, node: Measures) -> None:
        for group in self._groups(node):
            if group[0][2] not in self._pinned:
                self._allocate(node.block, group)
            readout = self.sources[group[0][2]][0]
            copies = [(source, index) for source, index, _ in group]
            if self._is_whole(node.block, [i for i, j in copies if i == j]):
                self._gadgets.measure_block(node.block, readout)
            else:
                self._gadgets.measure(node.block, copies, readout)

    def _is_whole(self, block: int, indices: Sequence[int]) -> bool:
        return len(set(indices)) == len(self._blocks[block].qubits)

    def _control(self, node: Control) -> None:
        self._gadgets.restore()
        tested = condition_clbits(node.item)
        sources = {clbit: self.sources[clbit] for clbit in tested if clbit in self.sources}
        bodies = []
        for program in node.bodies:
            with self._tape.body() as operations:
                self.write(program)
                self._gadgets.restore()
            bodies.append(operations)
        retested = not tested.isdisjoint(self._pinned)
        self._tape.operations.append(Branching(node.item, bodies, sources, retested))
