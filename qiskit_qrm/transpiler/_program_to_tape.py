"""Writing a program to a tape, and keeping track of where each logical bit is."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence

from qiskit_qrm.decoding import Checkpoint
from qiskit_qrm.protection import Branching, Gadgets, Tape
from qiskit_qrm.support import RefusedError, check_size, report
from qiskit_qrm.synthesis import Synthesizer
from qiskit_qrm.transpiler._conditions import condition_clbits
from qiskit_qrm.transpiler._program import (
    Barriers,
    ControlNode,
    LogicalProgram,
    Measures,
    Node,
    Resets,
    Rotations,
    Stretch,
    walk,
)


class TapeWriter:
    """Writes one program.

    A measurement normally gets a new readout. But which branch ran is not known here, so a bit
    that is measured inside control flow has one readout for all of its measurements.

    Attributes:
        sources: The (readout, index) that holds each logical bit measured so far.
        checkpoints: Those so far, by the number of their barrier.
    """

    def __init__(
        self, program: LogicalProgram, tape: Tape, gadgets: Gadgets, synthesizer: Synthesizer
    ) -> None:
        self.sources: dict[int, tuple[int, int]] = {}
        self.checkpoints: dict[int, Checkpoint] = {}
        self._tape, self._gadgets, self._synthesizer = tape, gadgets, synthesizer
        self._residents = Counter(block for block, _ in program.qubits)
        measures = [
            (block, pairs, nested)
            for node, nested in walk(program.nodes)
            if isinstance(node, Measures)
            for block, pairs in node.by_block().items()
        ]
        pinned = {clbit for _, pairs, nested in measures if nested for _, clbit in pairs}
        contexts = defaultdict(set)
        for block, pairs, _ in measures:
            for _, clbit in pairs:
                contexts[clbit].add((tape.ms[block], frozenset(pairs)))
        # A bit measured beside varying others, or from varying qubits, needs its own readout.
        self._separate = {clbit for clbit in pinned if len(contexts[clbit]) > 1}
        for clbit in sorted(self._separate):
            if len({m for m, _ in contexts[clbit]}) > 1:
                raise RefusedError(
                    f"classical bit {clbit} is measured inside control flow, and from blocks of "
                    "different m; use one bit for each code"
                )
        for block, pairs, _ in measures:
            for group in self._groups(pairs):
                if group[0][2] in pinned and group[0][2] not in self.sources:
                    self._allocate(block, group)
        self._pinned = pinned

    def write(self, nodes: Sequence[Node]) -> None:
        """Write the nodes in order."""
        for node in nodes:
            if isinstance(node, Stretch):
                self._stretch(node)
            elif isinstance(node, Rotations):
                for done, rotation in enumerate(node.rotations):
                    report("writing rotations", done, len(node.rotations))
                    self._gadgets.rotate(rotation)
            elif isinstance(node, Measures):
                for block, pairs in node.by_block().items():
                    self._measure(block, pairs)
            elif isinstance(node, Resets):
                for block, indices in node.by_block().items():
                    self._reset(block, indices)
            elif isinstance(node, Barriers):
                self._barrier(node)
            elif isinstance(node, ControlNode):
                self._control(node)
            else:
                for wait in node.waits():
                    self._gadgets.wait(wait)
            self._tape.check_size(self._synthesizer.max_gates)

    def _stretch(self, node: Stretch) -> None:
        tape, gadgets = self._tape, self._gadgets
        # Both ways through a branch must leave each qubit on the same wire.
        synthesizer = self._synthesizer.paying_for_swaps if tape.is_nested else self._synthesizer
        steps, paulis, _ = synthesizer.stretch(
            node.gates, tape.ms, node.freedoms, from_zero=node.from_zero
        )
        check_size(tape.gate_count + gadgets.size_with_checks(steps), synthesizer.max_gates)
        gadgets.apply(steps, paulis)

    def _barrier(self, node: Barriers) -> None:
        if node.slots is None:
            self._gadgets.barrier(sorted({block for block, _ in node.qubits}))
        else:
            # Fences on all blocks keep their order in a DAG, so that they can be counted.
            fences = self._gadgets.checkpoint()
            self.checkpoints[node.number] = Checkpoint(fences, node.slots)

    def _reset(self, block: int, indices: Sequence[int]) -> None:
        if self._is_whole(block, indices):
            self._gadgets.reset_block(block)
        else:
            self._gadgets.reset(block, indices)

    def _groups(self, pairs: Sequence[tuple[int, int]]) -> list[list[tuple[int, int, int]]]:
        """Return, for each readout that these fill, its (qubit index, readout index, bit)."""
        together = [(i, i, clbit) for i, clbit in pairs if clbit not in self._separate]
        alone = [[(i, 0, clbit)] for i, clbit in pairs if clbit in self._separate]
        return [together, *alone] if together else alone

    def _allocate(self, block: int, group: list[tuple[int, int, int]]) -> None:
        readout = self._gadgets.new_readout("data", block)
        self.sources.update({clbit: (readout, index) for _, index, clbit in group})

    def _measure(self, block: int, pairs: Sequence[tuple[int, int]]) -> None:
        for group in self._groups(pairs):
            if group[0][2] not in self._pinned:
                self._allocate(block, group)
            readout = self.sources[group[0][2]][0]
            copies = [(source, index) for source, index, _ in group]
            if self._is_whole(block, [i for i, j in copies if i == j]):
                self._gadgets.measure_block(block, readout)
            else:
                self._gadgets.measure(block, copies, readout)

    def _is_whole(self, block: int, indices: Sequence[int]) -> bool:
        return len(set(indices)) == self._residents[block]

    def _control(self, node: ControlNode) -> None:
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
