"""Keeping only the state: choosing a slot for each qubit, and following it from there."""

from __future__ import annotations

import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice, pairwise, product, takewhile
from typing import NamedTuple

from qiskit_qrm.code import cube
from qiskit_qrm.options import Protection
from qiskit_qrm.protection import Gadgets, Tape
from qiskit_qrm.support import TooLargeError
from qiskit_qrm.synthesis import Freedom, Synthesizer
from qiskit_qrm.synthesis.blocks import BlockGate, better_placement, without_swaps
from qiskit_qrm.synthesis.gadgets import PhaseGate, cheaper_slots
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

# A one-qubit gate counts as this share of a two-qubit one.
_ONE_QUBIT_SHARE = 0.1
# A stretch looks so many gadgets ahead, to see in which slots to leave the qubits.
_LOOK_AHEAD = 32
_DENSE_LAYERS = 10


class _Size(NamedTuple):
    """Layers and gates, with those of measurements and resets but no syndrome rounds.

    ``faults`` is in units of a two-qubit gate's.
    """

    layers: int
    gates: int
    faults: float


def state_program(
    program: LogicalProgram,
    ms: Sequence[int],
    synthesizer: Synthesizer,
    protection: Protection,
    *,
    quick: bool = False,
) -> LogicalProgram:
    """Return the cheapest of the programs that give the same state at each barrier.

    The given one takes part, so that the result is never deeper. But gadgets are no layers, so a
    program that has them is judged by its faults. If ``quick``, the first is taken for dense
    Cliffords on one block, where the slots make next to no difference.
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
    gadgets = list(_gadgets(free.nodes))
    for start, ahead in product(starts[:], (gadgets, _next_gadgets(free.nodes))):
        swaps = cheaper_slots([gate.renamed(start.__getitem__) for gate in ahead], ms)
        starts += [moved] if (moved := _swapped(start, swaps)) not in starts else []
    results: list[tuple[_Size, LogicalProgram]] = []
    for start in (*starts, None):
        try:
            rival = exact if start is None else _followed(free, start, ms, synthesizer, protection)
            results.append((size := _size(rival, ms, synthesizer, protection), rival))
        except TooLargeError:
            if start is None and not results:
                raise
            continue
        if quick and len(ms) == 1 and not gadgets and size.layers > _DENSE_LAYERS:
            break
        # What is far larger is also deeper, and this way it is refused before it is solved.
        most = size.gates * 5 // 4 + (size.layers + 8) * sum(1 << m for m in ms)
        synthesizer = synthesizer.within(most)
    return min(results, key=lambda result: (result[0].faults,) if gadgets else result[0][:2])[1]


def _size(
    program: LogicalProgram, ms: Sequence[int], synthesizer: Synthesizer, protection: Protection
) -> _Size:
    tape = Tape(list(ms))
    gadgets = Gadgets(tape, protection, sys.maxsize, synthesizer)
    TapeWriter(program, tape, gadgets, synthesizer).write(program.nodes)
    pairs = tape.pair_gates + tape.swaps * (-1 if synthesizer.search.free_swaps else 2)
    faults = pairs + _ONE_QUBIT_SHARE * (tape.gate_count - tape.pair_gates)
    return _Size(max(gadgets.depths.values(), default=0), tape.gate_count, faults)


def _gadgets(nodes: Iterable[Node]) -> Iterator[PhaseGate]:
    for node, _ in walk(nodes):
        if isinstance(node, Rotations):
            yield from (each for each in node.rotations if isinstance(each, PhaseGate))


def _next_gadgets(nodes: Iterable[Node]) -> list[PhaseGate]:
    """Return the first gadgets, up to the next stretch after them."""
    gadgets: list[PhaseGate] = []
    for node in nodes:
        if gadgets and isinstance(node, Stretch):
            break
        gadgets += islice(_gadgets([node]), _LOOK_AHEAD - len(gadgets))
    return gadgets


def _swapped(slots: Mapping[Slot, Slot], swaps: Iterable[tuple[Slot, Slot]]) -> dict[Slot, Slot]:
    moved = dict(slots)
    for a, b in swaps:
        moved = {qubit: {a: b, b: a}.get(slot, slot) for qubit, slot in moved.items()}
    return moved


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
        groups = (r.rotations if isinstance(r, PhaseGate) else [r] for r in node.rotations)
        return [("cz", pair) for group in groups for r in group for pair in pairwise(r.qubits)]
    return node.gates if isinstance(node, Stretch) else []


def _followed(
    program: LogicalProgram,
    start: Mapping[Slot, Slot],
    ms: Sequence[int],
    synthesizer: Synthesizer,
    protection: Protection,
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
        if not isinstance(node, Stretch):
            nodes.append(node)
            continue
        freedoms = {}
        for block in {block for _, qubits in node.gates for block, _ in qubits}:
            unused = set(range(cube(ms[block]).k)) - {slots[q][1] for q in residents[block]}
            shuffles = position >= settled_until.get(block, 0)
            freedoms[block] = Freedom(tuple(sorted(unused)), moves=True, shuffles=shuffles)
        stretch = Stretch(node.gates, freedoms, from_zero=position == 0)
        moves = synthesizer.stretch(node.gates, ms, freedoms, from_zero=stretch.from_zero).moves
        moved = {q: (b, int(moves[b][slots[q][1]])) for b in moves for q in residents[b]}
        later = program.nodes[position + 1 : position + _LOOK_AHEAD]
        following = _next_gadgets(takewhile(lambda each: not isinstance(each, Stretch), later))
        if ahead := [gate for gate in following if len(gate.rotations) > 1]:
            # The stretch may as well end in the slots that suit the next gadgets.
            swaps = cheaper_slots([gate.renamed(slots.__getitem__) for gate in ahead], ms)
            gates = [*node.gates, *(("swap", pair) for pair in swaps)]
            ways = [(stretch, slots | moved)]
            ways.append((Stretch(gates, None, stretch.from_zero), _swapped(slots, swaps)))
            trials = (
                program._replace(nodes=[way, Rotations([*ahead]).renamed(ends.__getitem__)])
                for way, ends in ways
            )
            faults = [_size(trial, ms, synthesizer, protection).faults for trial in trials]
            stretch, moved = ways[faults[1] < faults[0]]
        slots.update(moved)
        nodes.append(stretch)
    return program.ending(nodes, slots.__getitem__)


def _lined_up(node: Node, ms: Sequence[int]) -> Iterator[int]:
    """Yield the blocks in which a node's cost depends much on the slots of the qubits."""
    for inner, _ in walk([node]):
        for _, qubits in _interactions(inner):
            first, second = qubits[0][0], qubits[-1][0]
            if first != second or isinstance(inner, Rotations) or (ms[first] > 4 and qubits[1:]):
                yield from (first, second)
