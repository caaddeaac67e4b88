"""Keeping only the state: choosing a slot for each qubit, and following it from there."""

from __future__ import annotations

import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from qiskit_qrm.code import cube
from qiskit_qrm.options import Protection
from qiskit_qrm.protection import Gadgets, Tape
from qiskit_qrm.support import TooLargeError
from qiskit_qrm.synthesis import Freedom, Synthesizer
from qiskit_qrm.synthesis.blocks import BlockGate, better_placement, without_swaps
from qiskit_qrm.transpiler._program import (
    Barriers,
    LogicalProgram,
    Node,
    Rotations,
    Slot,
    Stretch,
    walk,
)
from qiskit_qrm.transpiler._program_to_tape import TapeWriter


def state_program(
    program: LogicalProgram, ms: Sequence[int], synthesizer: Synthesizer, protection: Protection
) -> LogicalProgram:
    """Return the cheapest of the programs that give the same state at each barrier.

    The given one takes part, so that the result is never deeper.
    """
    nodes = [
        n._replace(slots=program.qubits) if isinstance(n, Barriers) else n for n in program.nodes
    ]
    exact = program._replace(nodes=nodes)
    free = _without_swaps(exact)
    stretches = [_interactions(node) for node, _ in walk(free.nodes)]
    starts = [{slot: slot for slot in program.qubits}]
    from_zero = any(isinstance(node, Stretch) for node in nodes[:1])
    if better := better_placement(stretches, program.qubits, ms, from_zero=from_zero):
        starts.insert(0, better)
    results: list[tuple[tuple[int, int], LogicalProgram]] = []
    for start in (*starts, None):
        try:
            rival = exact if start is None else _followed(free, start, ms, synthesizer)
            results.append((_cost(rival, ms, synthesizer, protection), rival))
        except TooLargeError:
            if start is None and not results:
                raise
            continue
        # What is far larger is also deeper, and this way it is refused before it is solved.
        depth, gates = results[-1][0]
        synthesizer = synthesizer.within(gates * 5 // 4 + (depth + 8) * sum(1 << m for m in ms))
    return min(results, key=lambda result: result[0])[1]


def _cost(
    program: LogicalProgram, ms: Sequence[int], synthesizer: Synthesizer, protection: Protection
) -> tuple[int, int]:
    """Return the layers and the gates, with those of measurements and resets but no rounds."""
    tape = Tape(list(ms))
    gadgets = Gadgets(tape, protection, sys.maxsize, synthesizer)
    TapeWriter(program, tape, gadgets, synthesizer).write(program.nodes)
    return max(gadgets.depths.values(), default=0), tape.gate_count


def _without_swaps(program: LogicalProgram) -> LogicalProgram:
    """Rename the qubits after each swap outside control flow, in place of performing it."""
    places = {slot: slot for slot in program.qubits}
    nodes: list[Node] = []
    for node in program.nodes:
        if not isinstance(node, Stretch):
            nodes.append(node.renamed(places.__getitem__))
            continue
        gates, moved = without_swaps(node.gates)
        nodes.append(Stretch(gates).renamed(places.__getitem__))
        places.update({slot: places[place] for slot, place in moved.items()})
    return program.ending(nodes, places.__getitem__)


def _interactions(node: Node) -> list[BlockGate]:
    """Return a node's gates, with each rotation as a chain of CZ gates."""
    if isinstance(node, Rotations):
        chains = (zip(r.qubits, r.qubits[1:], strict=False) for r in node.rotations)
        return [("cz", pair) for chain in chains for pair in chain]
    return node.gates if isinstance(node, Stretch) else []


def _followed(
    program: LogicalProgram, start: Mapping[Slot, Slot], ms: Sequence[int], synthesizer: Synthesizer
) -> LogicalProgram:
    """Solve each stretch with all the freedom it has, and rename what follows accordingly."""
    slots = dict(start)
    residents = defaultdict(list)
    for qubit, (block, _) in start.items():
        residents[block].append(qubit)
    settled_until = {
        block: position
        for position, node in enumerate(program.nodes)
        for block in _lined_up(node.renamed(start.__getitem__), ms)
    }
    nodes: list[Node] = []
    for position, original in enumerate(program.nodes):
        node = original.renamed(slots.__getitem__)
        if isinstance(node, Stretch):
            freedoms = {}
            for block in {block for _, qubits in node.gates for block, _ in qubits}:
                unused = set(range(cube(ms[block]).k)) - {slots[q][1] for q in residents[block]}
                shuffles = position >= settled_until.get(block, 0)
                freedoms[block] = Freedom(tuple(sorted(unused)), moves=True, shuffles=shuffles)
            node = Stretch(node.gates, freedoms, from_zero=position == 0)
            solution = synthesizer.stretch(node.gates, ms, freedoms, from_zero=node.from_zero)
            for block, moved in solution.moves.items():
                slots.update({q: (block, int(moved[slots[q][1]])) for q in residents[block]})
        nodes.append(node)
    return program.ending(nodes, slots.__getitem__)


def _lined_up(node: Node, ms: Sequence[int]) -> Iterator[int]:
    """Yield the blocks in which a node's cost depends much on the slots of the qubits."""
    for inner, _ in walk([node]):
        for _, qubits in _interactions(inner):
            first, second = qubits[0][0], qubits[-1][0]
            if first != second or isinstance(inner, Rotations) or (ms[first] > 4 and qubits[1:]):
                yield from (first, second)
