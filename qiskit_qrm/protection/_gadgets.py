"""Logical operations on blocks, with the checks that a level of protection adds to them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple, TypeAlias

import numpy as np

from qiskit_qrm.code import (
    Automorphism,
    Gates,
    Step,
    cube,
    layer_gates,
    moments,
    pauli_gates,
    random_automorphism,
)
from qiskit_qrm.decoding import Prepared, Read
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.options import Protection
from qiskit_qrm.protection._encoders import reencoder
from qiskit_qrm.protection._preparation import prepare_zero
from qiskit_qrm.protection._rounds import half_round
from qiskit_qrm.protection._tape import Fence, Tape, Turn, Wait
from qiskit_qrm.protection.light import Encoder, safe_encoder
from qiskit_qrm.synthesis import Synthesizer
from qiskit_qrm.synthesis.diagonal import gate_steps
from qiskit_qrm.synthesis.gadgets import PhaseGate, gadget_of
from qiskit_qrm.synthesis.rotations import BlockRotation, star_of


class Paulis(NamedTuple):
    """The physical gates of a logical Pauli on one block."""

    block: int
    gates: list[Gates]


# In a script, a fence without blocks is across all of them, those added later too.
Event: TypeAlias = Step | Paulis | BlockRotation | PhaseGate | Fence | Wait | Prepared | Read


class Gadgets:
    """Writes logical operations to a tape.

    A layer takes an error with a syndrome to another error with a syndrome. So ``"detect"``
    catches every such fault if no block is given up before both kinds of check have seen it.
    So does ``"light"``, whose readouts show both.

    A ``variation`` other than 0 reorders commuting layers and rewires encoders, for routing.

    Attributes:
        history: What the decoder replays to carry its Pauli frame through the circuit.
        depths: For each block, the number of layers on the longest path to it so far.
        script: What was done to the blocks, for compiling them afresh along a device's couplings.
    """

    def __init__(
        self,
        tape: Tape,
        protection: Protection,
        check_every: int | None,
        synthesizer: Synthesizer,
        variation: int = 0,
    ) -> None:
        self.history: list[Step | Prepared | Read] = []
        self.depths: Counter[int] = Counter()
        self.script: list[Event] = []
        self._tape, self._protection, self._synthesizer = tape, protection, synthesizer
        self._check_every = check_every or (1 if protection.corrects else None)
        self._unchecked: Counter[int] = Counter()
        self._variation, self._rng = variation, np.random.default_rng(variation)
        # Blocks that were measured directly, and are encoded again only if they are used again.
        self._collapsed: set[int] = set()
        self._unencoders: dict[int, Encoder] = {}

    def start(self, blocks: Sequence[int]) -> int:
        """Prepare the data blocks, and return the number of barriers that took."""
        for block in blocks:
            self.prepare(block)
        self.script.append(Fence(()))
        return self._tape.checkpoint(joins=True)

    def prepare(self, block: int) -> None:
        """Put a block into logical zero."""
        self._prepare_zero(block)
        self.history.append(Prepared(block))
        self.script.append(Prepared(block))
        self._collapsed.discard(block)
        self._unchecked[block] = 0

    def apply(self, steps: Sequence[Step], paulis: Mapping[int, Bits]) -> None:
        """Write layers, in parallel where their blocks allow, and then logical Paulis."""
        self.restore([*(block for step in steps for block in step.blocks), *paulis])
        free_swaps = self._synthesizer.search.free_swaps and not self._tape.is_nested
        sparse_runs = self._protection.sparse_runs
        for moment in moments(gate_steps(self._varied(steps), sparse_runs=sparse_runs)):
            for layers, blocks, written in moment:
                self._tape.add(written, *blocks)
                depth = max(self.depths[block] for block in blocks)
                depth += sum(not (free_swaps and layer.kind == "U_S") for layer in layers)
                for block in blocks:
                    self.depths[block] = depth
                done = [Step(layer, blocks) for layer in layers]
                self.history += done
                self.script += done
            self._end_layer(sorted(block for step in moment for block in step.blocks))
        flipped = [block for block, pauli in paulis.items() if pauli.any()]
        for block in flipped:
            gates = pauli_gates(self._tape.ms[block], *np.split(paulis[block], 2))
            self._tape.add(gates, block)
            self.script.append(Paulis(block, gates))
        self._tape.fence(*flipped)

    def rotate(self, rotation: BlockRotation | PhaseGate) -> None:
        """Write a logical rotation or a gadget, which the checks count as one layer."""
        blocks = rotation.blocks
        m = self._tape.ms[blocks[0]]
        self.restore(blocks)
        if isinstance(rotation, PhaseGate):
            gates = gadget_of(m, rotation, self._variation)
        else:
            masks = tuple(part for _, part in sorted(rotation.masks().items()))
            gates = star_of(m, masks, self._variation).around(rotation.angle)
        # Barriers keep the gates of other layers out of a gadget, which they could make unsafe.
        self._tape.turn(Turn(gates, blocks), alone=isinstance(rotation, PhaseGate))
        self.script.append(rotation)
        self._end_layer(blocks)

    def barrier(self, blocks: Sequence[int]) -> None:
        """Write a barrier of the user's."""
        self._tape.barrier(*blocks)
        self.script.append(Fence(tuple(blocks)))

    def checkpoint(self) -> int:
        """Write a barrier across all blocks, and return the number of fences up to and with it."""
        self.script.append(Fence(()))
        return self._tape.checkpoint()

    def wait(self, wait: Wait) -> None:
        """Write a delay, during which the block is in the code space."""
        self.restore([wait.block])
        self._tape.wait(wait)
        self.script.append(wait)
        self.barrier([wait.block])

    def new_readout(self, role: str, block: int) -> int:
        """Allocate a readout of a block. Under ``"light"`` it has an encoder of its own."""
        if not self._protection.safe_encoders:
            return self._tape.new_readout(role, block)
        m = self._tape.ms[block]
        encoder = safe_encoder(m).rewired(self._frame(m).permutation)
        readout = self._tape.new_readout(role, block, encoder.readout_labels)
        self._unencoders[readout] = encoder
        return readout

    def size_with_checks(self, steps: Sequence[Step]) -> float:
        """Estimate the gates that ``apply`` would write."""
        total: float = sum(len(gates.qubits) for step in steps for gates in layer_gates(step.layer))
        if self._check_every:
            for m, layers in Counter(step.layer.m for step in steps for _ in step.blocks).items():
                trial = Gadgets(Tape([m]), self._protection, None, self._synthesizer)
                trial._round(0)
                total += layers * trial._tape.gate_count / self._check_every
        return total

    def measure(self, block: int, copies: Iterable[tuple[int, int]], readout: int) -> None:
        """Measure some logical qubits: each (i, j) puts qubit i at index j of the readout."""
        with self._tape.ancilla(self._tape.ms[block]) as ancilla:
            self.prepare(ancilla)
            self._copy(block, ancilla, copies)
            self._give_up(ancilla, readout)

    def measure_block(self, block: int, readout: int) -> None:
        """Measure every logical qubit of a block that may be used again."""
        if not self._protection.protects:
            self._give_up(block, readout)
            self._collapsed.add(block)
        else:
            # Encoding a measured block again would leave it unprotected for a while.
            self.measure(block, [(i, i) for i in range(cube(self._tape.ms[block]).k)], readout)

    def reset(self, block: int, indices: Iterable[int]) -> None:
        """Reset some logical qubits, by moving their state into an ancilla block."""
        copies = [(index, index) for index in indices]
        with self._tape.ancilla(self._tape.ms[block]) as ancilla:
            self.prepare(ancilla)
            self._copy(block, ancilla, copies)
            self._copy(ancilla, block, copies)
            self._give_up(ancilla, None)

    def reset_block(self, block: int) -> None:
        """Reset every logical qubit of a block."""
        self._give_up(block, None)
        self.prepare(block)

    def restore(self, blocks: Iterable[int] | None = None) -> None:
        """Bring directly measured blocks, by default all, back into the code space."""
        for block in sorted(
            self._collapsed.intersection(self._collapsed if blocks is None else blocks)
        ):
            self._tape.add(reencoder(self._tape.ms[block]), block)
            self._tape.fence(block)
            self._collapsed.remove(block)

    def finish(self, blocks: Sequence[int], measured: Iterable[int]) -> dict[int, int]:
        """Write the last checks and readouts, and return the readout of each measured block."""
        tape, measured = self._tape, dict.fromkeys(sorted(measured))
        self.restore(set(blocks) - set(measured))
        if self._protection.final_checks:
            for block in blocks:
                self._check(block, "z_errors")
                if block not in measured:
                    self._check(block, "x_errors")
        # An error that reached a measured bit may by now show only on another block.
        reads_all = self._protection.safe_encoders and (measured or tape.readouts)
        read = blocks if reads_all else measured
        if len(tape.ms) > 1 or tape.operations[-1:] != [Fence((0,))]:
            tape.fence(*range(len(tape.ms)) if read else ())
        readouts = {b: self.new_readout("data" if b in measured else "syndrome", b) for b in read}
        for block, readout in readouts.items():
            self._read(block, readout)
        return readouts

    def _end_layer(self, blocks: Sequence[int]) -> None:
        self._tape.fence(*blocks)
        self._unchecked.update(blocks)
        for block in blocks:
            if self._check_every and self._unchecked[block] >= self._check_every:
                self._round(block)
        self._tape.check_size(self._synthesizer.max_gates)

    def _varied(self, steps: Sequence[Step]) -> Sequence[Step]:
        """In a variation, shuffle each run of layers of one kind that commute."""
        if not self._variation:
            return steps
        varied: list[Step] = []
        for (kind, _), group in groupby(steps, key=lambda step: (step.layer.kind, step.blocks)):
            run = list(group)
            varied += run if kind == "U_S" else [run[i] for i in self._rng.permutation(len(run))]
        return varied

    def _prepare_zero(self, block: int) -> None:
        prepare_zero(self._tape, block, self._protection, self._frame(self._tape.ms[block]))

    def _frame(self, m: int) -> Automorphism:
        return random_automorphism(m, self._rng) if self._variation else Automorphism.identity(m)

    def _copy(self, source: int, target: int, pairs: Iterable[tuple[int, int]]) -> None:
        m = self._tape.ms[source]
        matrix = np.zeros((cube(m).k, cube(m).k), dtype=np.uint8)
        for pair in pairs:
            matrix[pair] = 1
        layers = self._synthesizer.between_blocks("CX", matrix, m)
        self.apply([Step(layer, (source, target)) for layer in layers], {})

    def _give_up(self, block: int, readout: int | None) -> None:
        if self._protection.final_checks:
            self._check(block, "z_errors")
            readout = self._tape.new_readout("x_errors", block) if readout is None else readout
        elif self._protection.safe_encoders and readout is None:
            readout = self.new_readout("syndrome", block)
        if readout is not None:
            self._read(block, readout)
            self._tape.fence(block)

    def _round(self, block: int) -> None:
        self._check(block, "x_errors")
        self._check(block, "z_errors")
        self._unchecked[block] = 0

    def _check(self, block: int, role: str) -> None:
        self.history.append(Read(half_round(self._tape, block, role, self._prepare_zero)))

    def _read(self, block: int, readout: int) -> None:
        if readout in self._unencoders:
            self._tape.add(self._unencoders[readout].readout, block)
        self._tape.measure(block, readout)
        self.history.append(Read(readout))
        self.script.append(Read(readout))
