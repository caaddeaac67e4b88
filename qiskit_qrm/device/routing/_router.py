"""Routing one circuit on one region, with the swaps that the beam search finds."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from itertools import compress
from typing import TypeAlias

import numpy as np
import rustworkx
from qiskit import QuantumCircuit
from qiskit.circuit import Clbit, Qubit

from qiskit_qrm.beam import Costs
from qiskit_qrm.device.routing._hazards import hazards
from qiskit_qrm.device.routing._routing import Placed, Routing, merge_swaps
from qiskit_qrm.device.routing._swap_search import Pair, SwapSearch
from qiskit_qrm.gf2 import Floats, Ints, Words

GateLabels: TypeAlias = Mapping[int, Words]
_RETURN_TRIALS = 16


def route(
    circuit: QuantumCircuit,
    prices: Floats,
    *,
    seed: int,
    width: int,
    placed: bool,
    labels: GateLabels,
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
    return Router(prices, width, seed).route(circuit, wires, placed=placed, labels=labels)


class Router:
    """Routes on connected wires with these prices for gates, with a search of this width."""

    def __init__(self, prices: Floats | Costs, width: int, seed: int) -> None:
        coupled = np.isfinite(prices)
        self._graph = rustworkx.PyGraph.from_adjacency_matrix(coupled.astype(float))
        self._hops = rustworkx.distance_matrix(self._graph)
        self._search = SwapSearch(self._hops, prices / np.median(prices[coupled]), width)
        self._seed, self._rng = seed, np.random.default_rng(seed)

    def route(
        self, circuit: QuantumCircuit, names: list[int], *, placed: bool, labels: GateLabels
    ) -> Routing:
        """Route a circuit whose qubits are these among the region's."""
        operations, final, renamed = _listed(circuit, names, len(self._hops), labels)
        gates, others = _moments(operations)
        others[len(gates)] += final
        left = ({q: own for gate in moment for q, own in gate.labels.items()} for moment in gates)
        starts = np.arange(len(self._hops))[None]
        if not placed:
            starts = self._search.good_starts(_pairs(gates), self._rng)
        routing = self._route_moments(gates, others, list(hazards(left)), starts, 0)[1]
        return routing._replace(end=[routing.end[qubit] for qubit in renamed])

    def route_in_order(
        self,
        gates: Sequence[Placed],
        unsafe: Sequence[set[Pair]],
        starts: Ints,
        costs: Costs,
        *,
        strict: bool,
    ) -> tuple[int, Routing]:
        """Route gates one after another; return the start that is taken, and the routing.

        Args:
            gates: On qubits.
            unsafe: For each gate, the pairs of qubits that are better not swapped before it.
            starts: Indexed [start, qubit]: its wire.
            costs: What each start has cost already.
            strict: Whether to raise ``NoSafeRouteError`` rather than swap such a pair.
        """
        moments, pairs, others = list[list[Placed]](), [], defaultdict[int, list[Placed]](list)
        for gate, own in zip(gates, unsafe, strict=True):
            if gate.two_qubit_gates:
                moments.append([gate])
                pairs.append(own)
            else:
                others[len(moments)].append(gate)
        return self._route_moments(moments, others, pairs, starts, costs, strict=strict)

    def _route_moments(
        self,
        gates: Sequence[list[Placed]],
        others: Mapping[int, list[Placed]],
        unsafe: Sequence[set[Pair]],
        starts: Ints,
        costs: Costs | float,
        *,
        strict: bool = False,
    ) -> tuple[int, Routing]:
        row, swaps = self._search.swaps(_pairs(gates), unsafe, starts, costs, strict=strict)
        wire_of, qubit_on = starts[row].tolist(), np.argsort(starts[row]).tolist()
        routed: list[Placed] = []
        pending, swap_count = iter(swaps), len(swaps)

        def place(part: Iterable[Placed]) -> None:
            nonlocal swap_count
            for each in part:
                moved = Placed(each.instruction, [wire_of[qubit] for qubit in each.wires])
                if moved.instruction.is_control_flow():
                    swap_count += self._route_bodies(moved)
                routed.append(moved)

        place(others[0])
        for time, moment in enumerate(gates, 1):
            while True:
                far = [self._hops[wire_of[g.wires[0]], wire_of[g.wires[1]]] > 1 for g in moment]
                place(gate for gate, waits in zip(moment, far, strict=True) if not waits)
                if not (moment := list(compress(moment, far))):
                    break
                a, b = next(pending)
                routed.append(Placed.gate("swap", (a, b)))
                qubit_on[a], qubit_on[b] = qubit_on[b], qubit_on[a]
                wire_of[qubit_on[a]], wire_of[qubit_on[b]] = a, b
            place(others[time])
        return row, Routing(swap_count, merge_swaps(routed), starts[row].tolist(), wire_of)

    def swaps_to(self, destinations: Mapping[int, int]) -> list[Pair]:
        """Return swaps that take what is on some wires to others."""
        return list(
            rustworkx.graph_token_swapper(self._graph, destinations, _RETURN_TRIALS, self._seed)
        )

    def _route_bodies(self, control: Placed) -> int:
        """Route and widen control flow in place, and return the swaps that took.

        Whether a body runs is not known here, so each ends by putting every qubit back.
        """
        operation, routings = control.instruction.operation, []
        for body in operation.blocks:
            swaps, operations, start, end = self.route(body, control.wires, placed=True, labels={})
            back = self.swaps_to(dict(zip(end, start, strict=True)))
            operations += [Placed.gate("swap", pair) for pair in back]
            routings.append(Routing(swaps + len(back), merge_swaps(operations), start, start))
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


def _listed(
    circuit: QuantumCircuit, names: list[int], size: int, labels: GateLabels
) -> tuple[list[Placed], list[Placed], list[int]]:
    """Return the operations but for swaps, the final measurements, and what each name becomes.

    A swap must not follow a final measurement, which would put that in mid-circuit.
    """
    first_name, renamed = dict(zip(circuit.qubits, names, strict=True)), list(range(size))
    operations: list[Placed] = []
    final: list[Placed] = []
    awaited = awaited_measurements(circuit, ignoring=())
    for position, instruction in enumerate(circuit.data):
        if instruction.name == "swap":
            a, b = (first_name[qubit] for qubit in instruction.qubits)
            renamed[a], renamed[b] = renamed[b], renamed[a]
            continue
        own = [renamed[first_name[qubit]] for qubit in instruction.qubits]
        left = dict(zip(own, labels[position].tolist(), strict=True)) if position in labels else {}
        is_final = instruction.name == "measure" and position not in awaited
        (final if is_final else operations).append(Placed(instruction, own, labels=left))
    return operations, final, renamed


def _moments(operations: Iterable[Placed]) -> tuple[list[list[Placed]], dict[int, list[Placed]]]:
    """Return the two-qubit gates by moment, and the rest by the number of moments before them."""
    gates: dict[int, list[Placed]] = defaultdict(list)
    others: dict[int, list[Placed]] = defaultdict(list)
    busy_until: dict[int | Clbit, int] = defaultdict(int)
    for placed in operations:
        wires = [*placed.wires, *placed.instruction.clbits]
        is_gate = placed.instruction.name in ("cx", "cz", "rzz")
        time = max((busy_until[wire] for wire in wires), default=0)
        (gates if is_gate else others)[time].append(placed)
        busy_until.update(dict.fromkeys(wires, time + is_gate))
    return [gates[time] for time in range(len(gates))], others


def _pairs(moments: Iterable[Iterable[Placed]]) -> list[list[Pair]]:
    return [[(gate.wires[0], gate.wires[1]) for gate in moment] for moment in moments]


def awaited_measurements(circuit: QuantumCircuit, *, ignoring: Container[str]) -> set[int]:
    """Return the positions of the measurements whose qubit or bit a later instruction uses."""
    used: set[Qubit | Clbit] = set()
    awaited = set()
    for position in reversed(range(len(circuit.data))):
        item = circuit.data[position]
        if item.name == "measure" and not used.isdisjoint((*item.qubits, *item.clbits)):
            awaited.add(position)
        if item.name not in ignoring:
            used.update(item.qubits, item.clbits)
    return awaited
