"""The gates of one path of the search, on wires."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np
from qiskit import ClassicalRegister
from qiskit.circuit import Barrier, CircuitInstruction, Delay, Measure
from qiskit.circuit.library import RZZGate

from qiskit_qrm.code import Gates, standard_operations
from qiskit_qrm.device.block._stages import Stage
from qiskit_qrm.device.block._trees import tree_of
from qiskit_qrm.device.routing import Placed
from qiskit_qrm.gf2 import Ints
from qiskit_qrm.lowering import Primitive, inverse_gates
from qiskit_qrm.protection import Wait
from qiskit_qrm.protection.light import Couplings
from qiskit_qrm.synthesis.rotations import BlockRotation


class BlockWriter:
    """Writes operations on the code's qubits to the wires where they are.

    Attributes:
        wire_of: The wire of each qubit.
        swaps: The number of swaps so far.
    """

    def __init__(self, m: int, couplings: Couplings, qubit_on: Ints) -> None:
        self.operations: list[Placed] = []
        self.wire_of, self.swaps = np.argsort(qubit_on), 0
        self._m, self._couplings = m, couplings
        self._clocks = [0] * len(qubit_on)

    def gates(self, groups: Iterable[Gates]) -> None:
        """Write gates whose qubits are neighbours already; a swap only renames them."""
        for gates in groups:
            if gates.name == "swap":
                self.wire_of[gates.qubits] = self.wire_of[gates.qubits[:, ::-1]]
            else:
                self._add((gates.name, wires) for wires in self.wire_of[gates.qubits].tolist())

    def barrier(self) -> None:
        """Write a barrier, which lists the qubits in order."""
        barrier = CircuitInstruction(Barrier(len(self.wire_of)))
        self.operations.append(Placed(barrier, self.wire_of.tolist()))

    def wait(self, wait: Wait) -> None:
        """Write a delay on every qubit."""
        delay = CircuitInstruction(Delay(wait.duration, wait.unit))
        self.operations += [Placed(delay, [wire]) for wire in self.wire_of.tolist()]

    def measure(self, register: ClassicalRegister) -> None:
        """Measure each qubit into its bit."""
        for wire, clbit in zip(self.wire_of.tolist(), register, strict=True):
            self.operations.append(Placed(CircuitInstruction(Measure(), clbits=[clbit]), [wire]))

    def rotate(self, rotation: BlockRotation) -> None:
        """Write a rotation."""
        qubit_on = tuple(np.argsort(self.wire_of).tolist())
        gates, ends, sign = tree_of(self._m, rotation.masks()[0], self._couplings, qubit_on)
        turn = RZZGate(rotation.angle if sign > 0 else -rotation.angle)
        self._add(gates)
        self.operations.append(Placed(CircuitInstruction(turn), list(ends)))
        self._add(inverse_gates(gates))

    def swap(self, swaps: Sequence[Sequence[int]]) -> None:
        """Write swaps of wires."""
        self._add(("swap", pair) for pair in swaps)
        self.wire_of, self.swaps = self._history(swaps)[-1], self.swaps + len(swaps)

    def stage(self, stage: Stage, way: int, swaps: Sequence[Sequence[int]]) -> None:
        """Write one way to make a stage, amid these swaps of wires."""
        for wire, turns in zip(self.wire_of.tolist(), stage.quarter_turns(way), strict=True):
            self._add([(("s", "z", "sdg")[turns - 1], (wire,))] if turns else [])
        first, second = np.nonzero(np.triu(stage.graphs[way]))
        history = self._history(swaps)
        ends = np.stack([history[:, first], history[:, second]], axis=2)  # [time, gate, end]
        prices = self._couplings.prices[ends[..., 0], ends[..., 1]]  # [time, gate]
        joined: dict[int, int] = {}
        for (time, pair), gate in product(enumerate(swaps), range(len(first))):
            if {*ends[time, gate]} == {*pair} and gate not in joined.values():
                joined[time] = gate
        left = set(range(len(first))) - set(joined.values())
        # A gate runs on the best coupling that its qubits ever share.
        possible = prices <= prices.min(axis=0)
        for time, pair in enumerate(swaps):
            self._run_gates(left, ends[time], possible[time:], pair)
            self._add([("cz" if time in joined else "swap", pair)], then_swap=time in joined)
        self._run_gates(left, ends[-1], possible[-1:], None)
        self.wire_of, self.swaps = history[-1], self.swaps + len(swaps)

    def _history(self, swaps: Sequence[Sequence[int]]) -> Ints:
        """Return the wire of each qubit before each swap, and after the last."""
        history = np.tile(self.wire_of, (len(swaps) + 1, 1))
        for time, (a, b) in enumerate(swaps, 1):
            history[time:] ^= (a ^ b) * np.isin(history[time], (a, b))
        return history

    def _run_gates(
        self, left: set[int], ends: Ints, possible: Ints, swap: Sequence[int] | None
    ) -> None:
        """Run the gates that have no later chance, and those that delay nothing by running now."""
        clocks = self._clocks
        while True:
            ready = [gate for gate in left if possible[0, gate]]
            starts = {gate: max(clocks[wire] for wire in ends[gate]) for gate in ready}
            due = [gate for gate in ready if not possible[1:, gate].any()]
            if swap is not None:
                swap_start = max(clocks[wire] for wire in swap)
                due += [g for g in ready if starts[g] < swap_start and {*ends[g]} & {*swap}]
            if not due:
                return
            gate = min(due, key=lambda gate: (starts[gate], gate))
            left.remove(gate)
            self._add([("cz", ends[gate].tolist())])

    def _add(
        self, gates: Iterable[Primitive | tuple[str, Sequence[int]]], then_swap: bool = False
    ) -> None:
        for name, wires in gates:
            instruction = CircuitInstruction(standard_operations()[name])
            self.operations.append(Placed(instruction, list(wires), then_swap))
            if len(wires) == 2:
                length = 3 if name == "swap" else 1 + then_swap
                a, b = wires
                self._clocks[a] = self._clocks[b] = max(self._clocks[a], self._clocks[b]) + length
