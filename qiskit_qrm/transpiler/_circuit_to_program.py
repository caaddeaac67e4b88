"""Lowering of a logical circuit to a program: stretches of gates, and what separates them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import count
from math import pi
from numbers import Real
from typing import Any, NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import (
    Barrier,
    BreakLoopOp,
    ContinueLoopOp,
    ControlFlowOp,
    Delay,
    Measure,
    Reset,
    Store,
)

from qiskit_qrm.lowering import (
    Item,
    Lowering,
    NotCliffordError,
    Primitive,
    Rotation,
    RotationLowering,
    eighths_of,
    flatten_body,
)
from qiskit_qrm.options import EncodingOptions
from qiskit_qrm.support import RefusedError, check_memory, report
from qiskit_qrm.synthesis.gadgets import PhaseGate
from qiskit_qrm.synthesis.rotations import BlockRotation, Phase, arrange
from qiskit_qrm.transpiler._conditions import condition_clbits
from qiskit_qrm.transpiler._program import (
    Barriers,
    ControlNode,
    Delays,
    LogicalProgram,
    Measures,
    Node,
    Resets,
    Rotations,
    Slot,
    Stretch,
)
from qiskit_qrm.transpiler._register import DataBlock

# Time runs through these kinds of slot in a cycle, and each operation takes the first it can.
_GATES, _MEASURES, _RESETS, _WAITS, _FENCES = range(5)
_CYCLE = 5
_REPORT_EVERY = 1024
# What a rotation takes until it is on the tape, and how often that is checked.
_BYTES_A_ROTATION, _MEMORY_STEP = 1500, 50_000
_GATHERED: dict[int, Callable[[Any], Node]] = {_MEASURES: Measures, _RESETS: Resets, _WAITS: Delays}
_CONTROL = (ControlFlowOp, BreakLoopOp, ContinueLoopOp)


class _Settings(NamedTuple):
    blocks: Sequence[DataBlock]
    homes: dict[int, Slot]
    options: EncodingOptions
    rotations: bool
    gadgets: bool


def lower_program(
    items: Iterable[Item], blocks: Sequence[DataBlock], options: EncodingOptions, *, gadgets: bool
) -> LogicalProgram:
    """Return the program, with each qubit in the slot that its block gives it.

    With ``gadgets``, rotations by odd multiples of π/4 become T, CS and CCZ gadgets.
    """
    homes = {q: (b, i) for b, block in enumerate(blocks) for i, q in enumerate(block.qubits)}
    listed = list(items)
    last, final = _last_measurements(listed)
    slots = tuple(homes[qubit] for qubit in range(len(homes)))

    def lower(*, rotations: bool) -> LogicalProgram:
        scheduler = _Scheduler(_Settings(blocks, homes, options, rotations, gadgets))
        scheduler.untouched = set(homes if options.prepare else ())
        for position, item in enumerate(listed):
            if not position % _REPORT_EVERY:
                report("reading gates", position, len(listed))
            if position not in last:
                scheduler.add(item)
        return LogicalProgram(scheduler.finish(), slots, {c: slots[q] for c, q in final.items()})

    # Angles that are Clifford only together are found by matrices, and not by merging.
    try:
        return lower(rotations=False)
    except NotCliffordError:
        if not options.rotations:
            raise
    return lower(rotations=True)


def _last_measurements(items: Sequence[Item]) -> tuple[set[int], dict[int, int]]:
    """Find the measurements that nothing later depends on, which can wait for the end."""
    busy_qubits: set[int] = set()
    busy_clbits: set[int] = set()
    overwritten: set[int] = set()
    last, final = set(), {}
    for position in range(len(items) - 1, -1, -1):
        item = items[position]
        operation = item.special_operation
        if operation is None:
            busy_qubits.update(item.qubits)
        elif isinstance(operation, Measure):
            (qubit,), (clbit,) = item.qubits, item.clbits
            if qubit not in busy_qubits and clbit not in busy_clbits:
                last.add(position)
                if clbit not in overwritten:
                    final[clbit] = qubit
            overwritten.add(clbit)
        elif not isinstance(operation, (Barrier, Delay)):
            busy_qubits.update(item.qubits)
            if isinstance(operation, ControlFlowOp):
                busy_clbits.update(item.clbits, condition_clbits(item))
    return last, final


class _Scheduler:
    def __init__(self, settings: _Settings) -> None:
        self.untouched: set[int] = set()
        self._settings, self._homes, self._blocks = settings, settings.homes, settings.blocks
        tolerance, only_t = settings.options.tolerance, settings.options.fault_tolerant_rotations
        self._lowering = (
            RotationLowering(self._add_gate, self._add_gate, tolerance, only_t=only_t)
            if settings.rotations
            else Lowering(self._add_gate, tolerance)
        )
        self._slots: dict[int, list[Any]] = defaultdict(list)
        self._qubit_slots: dict[int, int] = defaultdict(int)
        self._clbit_slots: dict[int, int] = defaultdict(int)
        self._floor = 0
        self._barriers, self._rotations = count(), count(1)
        # Measurements, or resets, that were written one after another on distinct bits.
        self._run_kind = _MEASURES
        self._run: dict[int, int | None] = {}
        self._run_clbits: set[int] = set()

    def add(self, item: Item) -> None:
        operation = item.special_operation
        if operation is not None and isinstance(operation, (Measure, Reset)):
            self._extend_run(_MEASURES if item.clbits else _RESETS, item)
            return
        self._end_run()
        if operation is None or not isinstance(operation, (Delay, Barrier, Store, *_CONTROL)):
            self._check_codes(item)
            self._lowering.add(item)
            return
        if isinstance(operation, Store):
            raise RefusedError(f"{item.place} sets a classical variable, which is not supported")
        self._lowering.settle(None if isinstance(operation, _CONTROL) else item.qubits)
        homes = [self._homes[qubit] for qubit in item.qubits]
        if isinstance(operation, Delay):
            if not isinstance(operation.duration, Real):
                raise RefusedError(
                    f"{item.place} has an unbound parameter or a stretch as its length"
                )
            self._put(_WAITS, item.qubits, (homes[0], operation.duration, operation.unit))
        elif isinstance(operation, Barrier):
            self._put(_FENCES, item.qubits, Barriers(tuple(homes), next(self._barriers)))
        else:
            self.untouched -= set(item.qubits)
            bodies = [self._body(body, item) for body in getattr(operation, "blocks", ())]
            self._floor = self._put(
                _FENCES, (), ControlNode(item, bodies), max(self._slots, default=0)
            )

    def finish(self) -> list[Node]:
        self._end_run()
        self._lowering.settle()
        return [node for slot in sorted(self._slots) for node in self._nodes(slot)]

    def _nodes(self, slot: int) -> list[Node]:
        entries = self._slots[slot]
        kind = slot % _CYCLE
        if kind == _FENCES:
            return entries
        if kind != _GATES:
            return [_GATHERED[kind](entries)]
        phases = [Phase([], entries)]
        blocks, homes, options, has_rotations, gadgets = self._settings
        if has_rotations and any(isinstance(entry, Rotation) for entry in entries):
            ms = [block.m for block in blocks]
            phases = arrange(entries, homes, ms, options.tolerance, gadgets=gadgets)
        nodes: list[Node] = []
        for rotations, gates in phases:
            if rotations:
                nodes.append(Rotations([self._rotation(each) for each in rotations]))
            if gates:
                nodes.append(Stretch([(name, self._placed(qubits)) for name, qubits in gates]))
        return nodes

    def _rotation(self, rotations: list[Rotation]) -> BlockRotation | PhaseGate:
        placed = [BlockRotation(r.axes, self._placed(r.qubits), r.angle) for r in rotations]
        tolerance = self._settings.options.tolerance
        if not (self._settings.gadgets and eighths_of(placed[0].angle, tolerance)):
            return placed[0]
        exact = (r._replace(angle=eighths_of(r.angle, tolerance) * pi / 4) for r in placed)
        return PhaseGate(tuple(exact))

    def _placed(self, qubits: Sequence[int]) -> tuple[Slot, ...]:
        return tuple([self._homes[qubit] for qubit in qubits])

    def _extend_run(self, kind: int, item: Item) -> None:
        (qubit,) = item.qubits
        if kind != self._run_kind or qubit in self._run or self._run_clbits & set(item.clbits):
            self._end_run()
        self._lowering.settle(item.qubits)
        self._run_kind = kind
        self._run[qubit] = item.clbits[0] if item.clbits else None
        self._run_clbits.update(item.clbits)

    def _end_run(self) -> None:
        """Give a block's part of the run one slot, so that a whole block is seen as whole."""
        if not self._run:
            return
        by_block = defaultdict(list)
        for qubit in self._run:
            by_block[self._homes[qubit][0]].append(qubit)
        for block, qubits in by_block.items():
            needed = [q for q in qubits if self._run_kind == _MEASURES or q not in self.untouched]
            if not needed or len(qubits) < len(self._blocks[block].qubits):
                qubits = needed
            clbits = [clbit for qubit in qubits if (clbit := self._run[qubit]) is not None]
            waits = [self._qubit_slots[q] for q in qubits] + [self._clbit_slots[c] for c in clbits]
            earliest = max(waits, default=0)
            for qubit in qubits:
                entry = (self._homes[qubit], self._run[qubit]) if clbits else self._homes[qubit]
                slot = self._put(self._run_kind, [qubit], entry, earliest)
            for clbit in clbits:
                self._clbit_slots[clbit] = slot + 1
        self._run, self._run_clbits = {}, set()

    def _body(self, body: QuantumCircuit, item: Item) -> list[Node]:
        scheduler = _Scheduler(self._settings)
        for inner in flatten_body(body, item):
            scheduler.add(inner)
        return scheduler.finish()

    def _check_codes(self, item: Item) -> None:
        if len(item.qubits) > 1:
            codes = sorted({self._blocks[self._homes[qubit][0]].m for qubit in item.qubits})
            if len(codes) > 1:
                raise RefusedError(
                    f"{item.place} joins blocks of QRM({codes[0]}) and QRM({codes[1]}); "
                    "gates between blocks need the same m"
                )

    def _add_gate(self, gate: Primitive | Rotation) -> None:
        if isinstance(gate, Rotation) and not (number := next(self._rotations)) % _MEMORY_STEP:
            check_memory(number * _BYTES_A_ROTATION, f"the first {number:,} rotations")
        self.untouched.difference_update(gate[1])
        self._put(_GATES, gate[1], gate)

    def _put(self, kind: int, qubits: Sequence[int], entry: object, earliest: int = 0) -> int:
        slot = max(self._floor, earliest, *[self._qubit_slots[qubit] for qubit in qubits])
        slot += (kind - slot) % _CYCLE
        for qubit in qubits:
            self._qubit_slots[qubit] = slot
        self._slots[slot].append(entry)
        return slot
