"""The script of the blocks, cut into the parts for which the search has a choice."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from qiskit_qrm.code import Gates, Layer, Step, layer_gates
from qiskit_qrm.decoding import Prepared, Read, Record
from qiskit_qrm.device.block._openings import Opening, opening_of
from qiskit_qrm.device.block._rotations import LogicalRotation, RotationRun
from qiskit_qrm.device.block._stages import PairStage, RunStage, Stage
from qiskit_qrm.lowering import inverse_gates, turn_to_z
from qiskit_qrm.protection import BlockMeasurement, Event, Fence, Paulis, Tape, Wait
from qiskit_qrm.synthesis.diagonal import DiagonalRun
from qiskit_qrm.synthesis.gadgets import PhaseGate, layer_of
from qiskit_qrm.synthesis.rotations import BlockRotation

_MOST_GROUPED = 128


class Preparation(NamedTuple):
    """A block starts afresh in a state, which takes a reset if it has been used."""

    blocks: tuple[int]
    opening: Opening
    resets: bool


class FreeGates(NamedTuple):
    """Gates that need no coupling: those on one qubit, and swaps that only rename qubits."""

    blocks: tuple[int]
    gates: Sequence[Gates]


class Regrouping(NamedTuple):
    """A chance to swap qubits for the rotations that follow, counted by their Pauli's masks."""

    blocks: tuple[int]
    paulis: Counter[tuple[int, int]]


class Idling(NamedTuple):
    """A delay on a block."""

    blocks: tuple[int]
    wait: Wait


class Reading(NamedTuple):
    """A block is measured into a readout."""

    blocks: tuple[int]
    readout: int


Part: TypeAlias = (
    Preparation
    | FreeGates
    | Stage
    | Regrouping
    | LogicalRotation
    | RotationRun
    | Idling
    | Fence
    | Reading
)


def parts_of(
    script: Iterable[Event], tape: Tape, record: Record, *, state_encoders: bool
) -> list[Part]:
    """Return the parts. With ``state_encoders``, encoders take in the first layers."""
    cutter = _Cutter(record, tape)
    for event in script:
        cutter.add(event)
    cutter.settle(range(len(record.blocks)))
    parts = cutter.parts
    for block in range(record.data_blocks) if state_encoders else ():
        parts = _with_opening(parts, block, record)
    return parts


class _Cutter:
    """Joins diagonal layers into stages. A CX layer counts as a CZ layer between two H layers."""

    def __init__(self, record: Record, tape: Tape) -> None:
        self.parts: list[Part] = []
        self._record, self._used = record, set[int]()
        # A readout's own block is the one that it tells of, which an ancilla may stand in for.
        self._read_blocks = (op.block for op in tape.operations if isinstance(op, BlockMeasurement))
        self._hadamards: set[int] = set()  # the blocks that are owed an H layer
        self._runs: dict[tuple[int, ...], int] = {}  # the position of each stage that may grow
        self._last: dict[int, Part] = {}
        self._groups: dict[int, Counter[tuple[int, int]]] = {}

    def add(self, event: Event) -> None:
        if isinstance(event, Step):
            self._add_layer(*event)
        elif isinstance(event, (BlockRotation, PhaseGate)):
            self._add_rotation(event)
        elif isinstance(event, Prepared):
            opening = opening_of(self._record.blocks[event.block], [])
            assert opening is not None
            self._append(Preparation((event.block,), opening, event.block in self._used))
        elif isinstance(event, Read):
            self._append(Reading((next(self._read_blocks),), event.readout))
        elif isinstance(event, Paulis):
            self._append(FreeGates((event.block,), event.gates))
        elif isinstance(event, Wait):
            self._append(Idling((event.block,), event))
        else:
            self._append(Fence(event.blocks or tuple(range(len(self._record.blocks)))))

    def settle(self, blocks: Iterable[int]) -> None:
        """Write the H layers that these blocks are owed."""
        for block in sorted(self._hadamards.intersection(blocks)):
            self._hadamards.remove(block)
            self._append(
                FreeGates((block,), layer_gates(Layer.hadamard(self._record.blocks[block])))
            )

    def _add_layer(self, layer: Layer, blocks: tuple[int, ...]) -> None:
        for block in blocks:
            self._groups.pop(block, None)
        if layer.kind == "H":
            self._hadamards ^= {*blocks}
        elif layer.kind == "U_S":
            self._append(FreeGates((blocks[0],), layer_gates(layer)))
        elif layer.kind == "CX":
            self._hadamards ^= {blocks[1]}
            self._add_layer(Layer("CZ", layer.automorphism), blocks)
            self._hadamards ^= {blocks[1]}
        else:
            self.settle(blocks)
            at = self._runs.setdefault(blocks, len(self.parts))
            run = self.parts[at] if at < len(self.parts) else None
            layers = (*run.run.layers, layer) if isinstance(run, RunStage) else (layer,)
            self.parts[at : at + 1] = [RunStage(blocks, DiagonalRun(layers))]

    def _add_rotation(self, gate: BlockRotation | PhaseGate) -> None:
        block = gate.blocks[0]
        rotation = LogicalRotation(gate.blocks, self._record.blocks[block], gate)
        if pauli := rotation.local_pauli:
            if block not in self._groups or self._groups[block].total() == _MOST_GROUPED:
                self._groups[block] = Counter()
                self._append(Regrouping((block,), self._groups[block]))
            self._groups[block][pauli] += 1
            if isinstance(gate, PhaseGate):
                self._append(rotation)
            elif isinstance(run := self._last[block], RotationRun):
                run.rotations.append(gate)
            else:
                self._append(RotationRun((block,), rotation.m, [gate]))
            return
        for each in gate.blocks:
            self._groups.pop(each, None)
        is_local = len(gate.blocks) == 1
        if is_local and isinstance(gate, PhaseGate) and (layer := layer_of(rotation.m, gate)):
            qubits = np.arange(1 << rotation.m)[:, None]
            turns = turn_to_z(layer.axis, [0])
            self._append(FreeGates((block,), [Gates(name, qubits) for name, _ in turns]))
            self._append(PairStage((block,), len(qubits), layer))
            self._append(FreeGates((block,), [Gates(n, qubits) for n, _ in inverse_gates(turns)]))
        else:
            self._append(rotation)

    def _append(self, part: Part) -> None:
        self.settle(part.blocks)
        self._runs = {own: at for own, at in self._runs.items() if not {*own} & {*part.blocks}}
        if not isinstance(part, Fence):
            self._used.update(part.blocks)
        self.parts.append(part)
        self._last.update(dict.fromkeys(part.blocks, part))


def _with_opening(parts: list[Part], block: int, record: Record) -> list[Part]:
    """Let a block's encoder make the state after as many of its first layers as it can."""
    start, _, *later = (at for at, part in enumerate(parts) if block in part.blocks)
    leading: list[Sequence[Gates]] = []
    for part in (parts[at] for at in later):
        if isinstance(part, FreeGates):
            leading.append(part.gates)
        elif isinstance(part, RunStage) and len(part.blocks) == 1:
            leading.append(part.run.gates(part.run.sparsest))
        else:
            break
    for length in range(len(leading), 0, -1):
        gates = [each for part in leading[:length] for each in part]
        if opening := opening_of(record.blocks[block], gates):
            parts[start] = Preparation((block,), opening, resets=False)
            return [part for at, part in enumerate(parts) if at not in later[:length]]
    return parts
