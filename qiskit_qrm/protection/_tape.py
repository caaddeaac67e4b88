"""The physical circuit while it is being written: blocks, operations and readouts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, TypeAlias

import numpy as np

from qiskit_qrm.code import Gates
from qiskit_qrm.decoding import Readout
from qiskit_qrm.gf2 import Ints
from qiskit_qrm.lowering import Item, Primitive, Rotation
from qiskit_qrm.support import DEFAULT_MAX_GATES, RefusedError, check_memory, check_size

# Measured in a DAG and its circuit: a barrier's qubit takes about a quarter of a gate's memory.
_BYTES_A_GATE = 240
_BARRIER_QUBITS_A_GATE = 4


class Fence(NamedTuple):
    """A barrier across whole blocks."""

    blocks: tuple[int, ...]


class BlockMeasurement(NamedTuple):
    """A measurement of every qubit of a block into a readout."""

    block: int
    readout: int


class Wait(NamedTuple):
    """A delay on a whole block."""

    block: int
    duration: float
    unit: str


class Turn(NamedTuple):
    """The gates of a logical rotation or a gadget, on qubits that count through its blocks."""

    gates: Sequence[Primitive | Rotation]
    blocks: tuple[int, ...]


class Retry(NamedTuple):
    """Gates and measurements on some blocks, done again, so many times at most, if they fail."""

    blocks: tuple[int, ...]
    operations: list[TapeOperation]
    readouts: range
    times: int


class Branching(NamedTuple):
    """The user's control flow, with the (readout, index) of each tested bit at that point.

    ``retested`` says that a body measures one of those bits again.
    """

    item: Item
    bodies: list[list[TapeOperation]]
    sources: dict[int, tuple[int, int]]
    retested: bool


TapeOperation: TypeAlias = Gates | Fence | BlockMeasurement | Wait | Turn | Retry | Branching


class Tape:
    """Operations in order, on the data blocks and on ancilla blocks that are lent out.

    Args:
        data_ms: The m of each data block.
        reuse: Whether an ancilla block is lent again, which takes a reset.
        fences: Whether to keep the barriers that only stand between layers.
        tries: The most tries that a verified preparation gets to pass.

    Attributes:
        gate_count: The gates and measurements so far.
        pair_gates: Those of them that are on two qubits.
        swaps: Those of them that are swaps.
    """

    def __init__(
        self,
        data_ms: Sequence[int],
        *,
        reuse: bool = True,
        fences: bool = True,
        tries: int = 1,
    ) -> None:
        self.ms: list[int] = []
        self.readouts: list[Readout] = []
        self.operations: list[TapeOperation] = []
        self.gate_count = self.pair_gates = self.swaps = self._barriers = 0
        self._reuse, self._fences, self._tries = reuse, fences, tries
        self._starts = [0]
        self._delays = self._barrier_qubits = self._fence_qubits = 0
        self._free: list[int] = []
        self._dirty: set[int] = set()
        self._nesting = 0
        self._checkpoints: list[tuple[list[TapeOperation], int]] = []
        for m in data_ms:
            self._add_block(m)

    def wires(self, *blocks: int) -> Ints:
        """Return the qubits of these blocks, one block after another."""
        return np.concatenate([np.arange(self._starts[b], self._starts[b + 1]) for b in blocks])

    def add(self, groups: Iterable[Gates], *blocks: int) -> None:
        """Append gates whose qubits count through these blocks."""
        wires = self.wires(*blocks)
        self._dirty.update(blocks)
        for gates in groups:
            self.operations.append(gates.on(wires))
            self.gate_count += (count := len(gates.qubits))
            self.pair_gates += count * (gates.qubits.shape[1] - 1)
            self.swaps += count * (gates.name == "swap")

    def transversal(self, name: str, *blocks: int) -> None:
        """Append one gate for each position, across these blocks."""
        self.add(
            [Gates(name, np.arange(len(self.wires(*blocks))).reshape(len(blocks), -1).T)], *blocks
        )

    def fence(self, *blocks: int) -> None:
        """Append a barrier across these blocks, unless the tape does without such barriers."""
        if self._fences:
            self.barrier(*blocks)
            self._fence_qubits += self._width(blocks)

    def barrier(self, *blocks: int) -> None:
        """Append a barrier that always stays."""
        if blocks:
            self.operations.append(Fence(blocks))
            self._barriers += not self._nesting
            self._barrier_qubits += self._width(blocks)

    def checkpoint(self, *, joins: bool = False) -> int:
        """Append a barrier across all blocks, and return the number of fences up to and with it.

        It takes in the blocks that are added later too, or their fences could slide past it and
        spoil the count. If it ``joins``, a sole block's last fence serves, should there be one.
        """
        if not (joins and len(self.ms) == 1 and self.operations[-1:] == [Fence((0,))]):
            self.barrier(*range(len(self.ms)))
        self._checkpoints.append((self.operations, len(self.operations) - 1))
        return self._barriers

    def wait(self, wait: Wait) -> None:
        """Append a delay."""
        self.operations.append(wait)
        self._delays += self._width([wait.block])

    def check_size(self, max_gates: int | None) -> None:
        """Refuse a tape whose circuit would be too large, before any of that is built.

        The user's barriers and delays are no gates, so a small ``max_gates`` does not bound them.
        """
        check_size(self.gate_count, max_gates)
        idle = self._delays + (self._barrier_qubits - self._fence_qubits) // _BARRIER_QUBITS_A_GATE
        if max_gates is not None and idle > (limit := max(max_gates, DEFAULT_MAX_GATES)):
            raise RefusedError(
                "barriers and delays, which are widened to whole blocks, would take the room of "
                f"more than {limit:,} gates, the limit; use fewer, or raise max_gates"
            )

    def check_memory(self) -> None:
        """Refuse a tape whose circuit cannot fit in memory."""
        gates = self.gate_count + self._delays + self._barrier_qubits // _BARRIER_QUBITS_A_GATE
        check_memory(gates * _BYTES_A_GATE, "the encoded circuit")

    def turn(self, turn: Turn, *, alone: bool) -> None:
        """Append a rotation. If ``alone``, barriers enclose it even on a tape without fences."""
        walled = alone and not self._fences
        if walled and self.operations[-1:] != [Fence(turn.blocks)]:
            self.barrier(*turn.blocks)
        self._dirty.update(turn.blocks)
        self.operations.append(turn)
        self.gate_count += len(turn.gates)
        self.pair_gates += sum(len(gate[1]) - 1 for gate in turn.gates)
        self.barrier(*turn.blocks if walled else ())

    @property
    def is_nested(self) -> bool:
        """Whether operations are going into a branch or a loop."""
        return self._nesting > 0

    def stale(self, blocks: Iterable[int]) -> list[int]:
        """Return the blocks that may not be all zeros; in a loop that is every block."""
        return [block for block in blocks if self._nesting or block in self._dirty]

    def new_readout(self, role: str, block: int, labels: tuple[int, ...] = ()) -> int:
        """Allocate a classical register, and return its index."""
        stem = "readout" if role == "data" else "check"
        self.readouts.append(Readout(f"{stem}{len(self.readouts)}", role, block, labels))
        return len(self.readouts) - 1

    def measure(self, block: int, readout: int) -> None:
        """Append a measurement of a whole block."""
        self.operations.append(BlockMeasurement(block, readout))
        self.gate_count += 1 << self.ms[block]

    @contextmanager
    def ancilla(self, m: int) -> Iterator[int]:
        """Lend the first free ancilla block of QRM(m), adding one only if there is none."""
        block = min((block for block in self._free if self.ms[block] == m), default=None)
        if block is None:
            block = self._add_block(m)
        else:
            self._free.remove(block)
        yield block
        if self._reuse:
            self._free.append(block)

    @contextmanager
    def body(self) -> Iterator[list[TapeOperation]]:
        """Divert the operations into a list of their own, for a branch or a loop."""
        outer, self.operations = self.operations, []
        self._nesting += 1
        yield self.operations
        self._nesting -= 1
        self.operations = outer

    @contextmanager
    def verified(self, *blocks: int) -> Iterator[None]:
        """Enclose a preparation that takes these blocks and makes readouts to check itself."""
        stale = self.stale(blocks)
        self.fence(*stale)
        start, readouts, gates = len(self.operations), len(self.readouts), self.gate_count
        yield
        if self._tries > 1:
            attempt = self.operations[start:]
            self.gate_count += self.gate_count - gates
            with self.body() as resets:
                for block in sorted(set(blocks) - set(stale)):
                    self.transversal("reset", block)
            checks = range(readouts, len(self.readouts))
            self.operations.append(Retry(blocks, [*resets, *attempt], checks, self._tries - 1))
        self.fence(*blocks)

    def _width(self, blocks: Iterable[int]) -> int:
        return sum(1 << self.ms[block] for block in blocks)

    def _add_block(self, m: int) -> int:
        self.ms.append(m)
        self._starts.append(self._starts[-1] + (1 << m))
        self._barrier_qubits += len(self._checkpoints) << m
        for operations, position in self._checkpoints:
            operations[position] = Fence(tuple(range(len(self.ms))))
        return len(self.ms) - 1
