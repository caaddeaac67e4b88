"""Routing one circuit on one region, with the swaps that the beam search finds."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np
import rustworkx
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Qubit

from qiskit_qrm.code import standard_operations
from qiskit_qrm.device.routing._hazards import hazards
from qiskit_qrm.device.routing._swap_search import find_swaps
from qiskit_qrm.gf2 import Ints
from qiskit_qrm.lowering import Primitive

_RETURN_TRIALS = 16
# A gate and then a swap, on the gate's qubits 0 and 1, in two CX gates instead of four.
_WITH_SWAP: dict[str, list[Primitive]] = {
    "cx": [("cx", (1, 0)), ("cx", (0, 1))],
    "cz": [("h", (1,)), ("cx", (1, 0)), ("cx", (0, 1)), ("h", (0,))],
}


@dataclass(slots=True)
class Placed:
    """An instruction on wires. With ``then_swap``, a swap of those is joined to the gate.

    ``position`` is its place in the circuit that is being routed.
    """

    instruction: CircuitInstruction
    wires: list[int]
    then_swap: bool = False
    position: int = -1


class Routing(NamedTuple):
    """A routed circuit, with the wire of each qubit at its start and at its end."""

    swaps: int
    operations: list[Placed]
    start: list[int]
    end: list[int]

    def write(self, circuit: QuantumCircuit, qubits: Mapping[int, Qubit]) -> None:
        """Append the operations to a circuit, given its qubit for each wire."""
        for placed in self.operations:
            own = [qubits[wire] for wire in placed.wires]
            if not placed.then_swap:
                circuit._append(placed.instruction.replace(qubits=own))
                continue
            for name, positions in _WITH_SWAP[placed.instruction.name]:
                gate = standard_operations()[name]
                circuit._append(CircuitInstruction(gate, [own[at] for at in positions]))


def route(
    circuit: QuantumCircuit,
    prices: Ints,
    *,
    seed: int,
    width: int,
    placed: bool,
    labels: Mapping[int, Ints],
) -> Routing:
    """Route on wires with these prices for gates; if ``placed``, qubit i starts on wire i.

    A swap layer only renames qubits, so it costs nothing here. ``width`` is that of the search.
    Given the circuit's ``gate_labels``, it avoids swaps on which a fault would go undetected.
    """
    wires = list(range(circuit.num_qubits))
    if circuit.has_control_flow_op() and np.isinf(prices).sum() == len(prices):
        wire_of = dict(zip(circuit.qubits, wires, strict=True))
        operations = [Placed(item, [wire_of[q] for q in item.qubits]) for item in circuit.data]
        return Routing(0, operations, wires, wires)
    routing = _Router(prices, seed, width, labels).route(circuit, wires, placed=placed)
    return routing._replace(operations=_merge_swaps(routing.operations))


class _Router:
    def __init__(self, prices: Ints, seed: int, width: int, labels: Mapping[int, Ints]) -> None:
        self._labels = labels
        coupled = np.isfinite(prices)
        self._graph = rustworkx.PyGraph.from_adjacency_matrix(coupled.astype(float))
        self._distances = rustworkx.distance_matrix(self._graph)
        self._prices = prices / np.median(prices[coupled])
        self._seed, self._width, self._rng = seed, width, np.random.default_rng(seed)
        self._swap = CircuitInstruction(standard_operations()["swap"])

    def route(self, circuit: QuantumCircuit, names: list[int], *, placed: bool) -> Routing:
        """Route a circuit whose qubits are these among the region's."""
        distances = self._distances
        gates, others, renamed = _moments(circuit, names, len(distances))
        pairs = [[(gate.wires[0], gate.wires[1]) for gate in moment] for moment in gates]
        unsafe: list[set[tuple[int, int]]] = [set()] * len(gates)
        if self._labels:
            labelled = [[(g.wires, self._labels[g.position]) for g in moment] for moment in gates]
            unsafe = list(hazards(labelled, len(distances)))
        start, swaps = find_swaps(
            pairs, unsafe, distances, self._prices, self._width, self._rng, placed=placed
        )
        wire_of, qubit_on, pending = list(start), np.argsort(start).tolist(), iter(swaps)
        operations: list[Placed] = []
        swap_count = len(swaps)

        def place(part: Iterable[Placed]) -> None:
            nonlocal swap_count
            for each in part:
                moved = Placed(each.instruction, [wire_of[qubit] for qubit in each.wires])
                if moved.instruction.is_control_flow():
                    swap_count += self._route_bodies(moved)
                operations.append(moved)

        place(others[0])
        for time, moment in enumerate(gates, 1):
            while True:
                far = [distances[wire_of[g.wires[0]], wire_of[g.wires[1]]] > 1 for g in moment]
                place(gate for gate, waits in zip(moment, far, strict=True) if not waits)
                if not (moment := list(compress(moment, far))):
                    break
                a, b = next(pending)
                operations.append(Placed(self._swap, [a, b]))
                qubit_on[a], qubit_on[b] = qubit_on[b], qubit_on[a]
                wire_of[qubit_on[a]], wire_of[qubit_on[b]] = a, b
            place(others[time])
        return Routing(swap_count, operations, start, [wire_of[qubit] for qubit in renamed])

    def _route_bodies(self, control: Placed) -> int:
        """Route and widen control flow in place, and return the swaps that took.

        Whether a body runs is not known here, so each ends by putting every qubit back.
        """
        operation, routings = control.instruction.operation, []
        for body in operation.blocks:
            swaps, operations, start, end = self.route(body, control.wires, placed=True)
            homes = dict(zip(end, start, strict=True))
            back = rustworkx.graph_token_swapper(self._graph, homes, _RETURN_TRIALS, self._seed)
            operations += [Placed(self._swap, list(pair)) for pair in back]
            routings.append(Routing(swaps + len(back), _merge_swaps(operations), start, start))
        touched = (wire for each in routings for placed in each.operations for wire in placed.wires)
        control.wires = sorted({*control.wires, *touched})
        qubits = {wire: Qubit() for wire in control.wires}
        bodies = [
            QuantumCircuit(list(qubits.values()), body.clbits, *body.cregs)
            for body in operation.blocks
        ]
        for routing, body in zip(routings, bodies, strict=True):
            routing.write(body, qubits)
        control.instruction = control.instruction.replace(operation.replace_blocks(bodies))
        return sum(routing.swaps for routing in routings)


def _moments(
    circuit: QuantumCircuit, names: list[int], size: int
) -> tuple[list[list[Placed]], dict[int, list[Placed]], list[int]]:
    """Return the two-qubit gates by moment, the other operations by the number of moments before
    them, and what each name has become at the end, swaps being left out.
    """
    first_name, renamed = dict(zip(circuit.qubits, names, strict=True)), list(range(size))
    gates: dict[int, list[Placed]] = defaultdict(list)
    others: dict[int, list[Placed]] = defaultdict(list)
    busy_until: dict[object, int] = defaultdict(int)
    final: list[Placed] = []
    awaited = awaited_measurements(circuit, ignoring=())
    for position, instruction in enumerate(circuit.data):
        if instruction.name == "swap":
            a, b = (first_name[qubit] for qubit in instruction.qubits)
            renamed[a], renamed[b] = renamed[b], renamed[a]
            continue
        own = [renamed[first_name[qubit]] for qubit in instruction.qubits]
        wires, is_gate = [*own, *instruction.clbits], instruction.name in (*_WITH_SWAP, "rzz")
        time = max((busy_until[wire] for wire in wires), default=0)
        is_final = instruction.name == "measure" and position not in awaited
        group = gates[time] if is_gate else final if is_final else others[time]
        group.append(Placed(instruction, own, position=position))
        busy_until.update(dict.fromkeys(wires, time + is_gate))
    # A swap must not follow a final measurement, which would put that in mid-circuit.
    others[len(gates)] += final
    return [gates[time] for time in range(len(gates))], others, renamed


def awaited_measurements(circuit: QuantumCircuit, *, ignoring: Container[str]) -> set[int]:
    """Return the positions of the measurements whose qubit or bit a later instruction uses."""
    used: set[object] = set()
    awaited = set()
    for position in reversed(range(len(circuit.data))):
        item = circuit.data[position]
        if item.name == "measure" and not used.isdisjoint((*item.qubits, *item.clbits)):
            awaited.add(position)
        if item.name not in ignoring:
            used.update(item.qubits, item.clbits)
    return awaited


def _merge_swaps(routed: list[Placed]) -> list[Placed]:
    """Move each swap back to a gate on the same pair, through one-qubit operations and barriers."""
    operations = []
    last: dict[int, Placed] = {}
    since: dict[int, list[Placed]] = defaultdict(list)
    for placed in routed:
        instruction = placed.instruction
        if instruction.name == "swap":
            a, b = placed.wires
            gate = last.get(a)
            open_gate = gate and gate.instruction.name in _WITH_SWAP and not gate.then_swap
            if gate and open_gate and gate is last.get(b):
                gate.then_swap = True
                for passed in {id(each): each for each in since[a] + since[b]}.values():
                    passed.wires = [{a: b, b: a}.get(wire, wire) for wire in passed.wires]
                continue
        operations.append(placed)
        passable = len(placed.wires) == 1 or instruction.name == "barrier"
        for wire in placed.wires:
            if passable:
                since[wire].append(placed)
            else:
                last[wire], since[wire] = placed, []
    return operations
