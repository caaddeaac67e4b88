"""The gates of one path of the search, on the wires of a region."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from qiskit_qrm.beam import Costs
from qiskit_qrm.device.routing import Placed
from qiskit_qrm.gf2 import Bools, Ints


class BlockWriter:
    """Writes operations on the code's qubits to the wires where they are.

    Attributes:
        wire_of: The wire of each qubit.
        swaps: The number of swaps so far.
        labels: Those of each readout that has an unencoder.
    """

    def __init__(self, prices: Costs) -> None:
        self.operations: list[Placed] = []
        self.labels: dict[int, tuple[int, ...]] = {}
        self.wire_of, self.swaps = np.arange(len(prices)), 0
        self._prices, self._clocks = prices, [0] * len(prices)

    def write(self, qubits: Ints, operations: Iterable[Placed]) -> None:
        """Write operations that count through these qubits, whose wires are coupled already."""
        wire_of = self.wire_of[qubits].tolist()
        for each in operations:
            self._add(Placed(each.instruction, [wire_of[qubit] for qubit in each.wires]))

    def write_wires(self, wires: Ints, operations: Iterable[Placed]) -> None:
        """Write operations that count through these wires. Their swaps move the qubits."""
        for each in operations:
            own = wires[each.wires].tolist()
            self._add(Placed(each.instruction, own, each.then_swap))
            if each.then_swap or each.instruction.name == "swap":
                self.wire_of, self.swaps = self._history([own])[-1], self.swaps + 1

    def stage(self, qubits: Ints, gates: Iterable[Placed], swaps: Sequence[Sequence[int]]) -> None:
        """Write gates that count through these qubits and commute, amid these swaps of wires."""
        gates = list(gates)
        self.write(qubits, (gate for gate in gates if len(gate.wires) == 1))
        gates = [gate for gate in gates if len(gate.wires) == 2]
        history = self._history(swaps)
        pairs = np.array([gate.wires for gate in gates], dtype=int).reshape(-1, 2)
        ends = history[:, qubits[pairs]]  # [time, gate, end]
        prices = self._prices[ends[..., 0], ends[..., 1]]  # [time, gate]
        joined: dict[int, int] = {}
        for (time, pair), gate in product(enumerate(swaps), range(len(gates))):
            if {*ends[time, gate]} == {*pair} and gate not in joined.values():
                joined[time] = gate
        left = {at: gate for at, gate in enumerate(gates) if at not in joined.values()}
        # A gate runs on the best coupling that its qubits ever share.
        possible = prices <= prices.min(axis=0)
        for time, pair in enumerate(swaps):
            self._run_gates(left, ends[time], possible[time:], pair)
            if time in joined:
                self._add(Placed(gates[joined[time]].instruction, list(pair), then_swap=True))
            else:
                self._add(Placed.gate("swap", pair))
        self._run_gates(left, ends[-1], possible[-1:], None)
        self.wire_of, self.swaps = history[-1], self.swaps + len(swaps)

    def _history(self, swaps: Sequence[Sequence[int]]) -> Ints:
        """Return the wire of each qubit before each swap, and after the last."""
        history = [self.wire_of]
        for a, b in swaps:
            history.append(history[-1] ^ (a ^ b) * ((history[-1] == a) | (history[-1] == b)))
        return np.array(history)

    def _run_gates(
        self, left: dict[int, Placed], ends: Ints, possible: Bools, swap: Sequence[int] | None
    ) -> None:
        """Run the gates that have no later chance, and those that delay nothing by running now."""
        clocks, wires, later = self._clocks, ends.tolist(), possible[1:].any(axis=0)
        while True:
            ready = [gate for gate in left if possible[0, gate]]
            starts = {gate: max(clocks[wire] for wire in wires[gate]) for gate in ready}
            due = [gate for gate in ready if not later[gate]]
            if swap is not None:
                swap_start = max(clocks[wire] for wire in swap)
                due += [g for g in ready if starts[g] < swap_start and {*wires[g]} & {*swap}]
            if not due:
                return
            gate = min(due, key=lambda gate: (starts[gate], gate))
            self._add(Placed(left.pop(gate).instruction, wires[gate]))

    def _add(self, placed: Placed) -> None:
        self.operations.append(placed)
        if length := placed.two_qubit_gates:
            a, b = placed.wires
            self._clocks[a] = self._clocks[b] = max(self._clocks[a], self._clocks[b]) + length
