"""Routing one circuit on one region: by beam search, or by Sabre if it has control flow."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Qubit
from qiskit.transpiler import CouplingMap, PassManager, passes

from qiskit_qrm.code._gates import count_two_qubit_gates, standard_operations
from qiskit_qrm.transpiler._beam import find_swaps

_MOST_SABRE_TRIALS = 20
# A gate and then a swap, on the gate's qubits 0 and 1, in two CX gates instead of four.
_WITH_SWAP = {
    "cx": [("cx", (1, 0)), ("cx", (0, 1))],
    "cz": [("h", (1,)), ("cx", (1, 0)), ("cx", (0, 1)), ("h", (0,))],
}


@dataclass(slots=True)
class _Placed:
    instruction: CircuitInstruction
    wires: list[int]
    then_swap: bool = False


class Routing(NamedTuple):
    """A routed circuit, with the wire of each qubit at its start and at its end."""

    two_qubit_gates: int
    swaps: int
    operations: list[_Placed]
    start: list[int]
    end: list[int]

    def write(self, circuit: QuantumCircuit, qubits: list[Qubit]) -> None:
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
    circuit: QuantumCircuit, coupling: CouplingMap, *, seed: int, width: int, placed: bool
) -> Routing:
    """Route on a coupling map of the circuit's size; if ``placed``, qubit i starts on wire i.

    A swap layer only renames qubits, so it costs nothing here. ``width`` is that of the search.
    """
    router = _with_sabre if circuit.has_control_flow_op() else _with_beam
    routing = router(circuit, coupling, seed, width, placed)
    operations = _merge_swaps(routing.operations)
    merged = len(routing.operations) - len(operations)
    return routing._replace(
        operations=operations, two_qubit_gates=routing.two_qubit_gates - 2 * merged
    )


def _with_beam(
    circuit: QuantumCircuit, coupling: CouplingMap, seed: int, width: int, placed: bool
) -> Routing:
    gates, others, renamed = _moments(circuit)
    distances = np.array(coupling.distance_matrix)
    pairs = [[(gate.wires[0], gate.wires[1]) for gate in moment] for moment in gates]
    start, swaps = find_swaps(pairs, distances, width, np.random.default_rng(seed), placed=placed)
    wire_of, qubit_on, pending = list(start), np.argsort(start).tolist(), iter(swaps)
    swap = CircuitInstruction(standard_operations()["swap"])
    operations: list[_Placed] = []

    def place(part: Iterable[_Placed]) -> None:
        operations.extend(_Placed(p.instruction, [wire_of[q] for q in p.wires]) for p in part)

    place(others[0])
    for time, moment in enumerate(gates, 1):
        while True:
            far = [distances[wire_of[gate.wires[0]], wire_of[gate.wires[1]]] > 1 for gate in moment]
            place(gate for gate, waits in zip(moment, far, strict=True) if not waits)
            if not (moment := list(compress(moment, far))):
                break
            a, b = next(pending)
            operations.append(_Placed(swap, [a, b]))
            qubit_on[a], qubit_on[b] = qubit_on[b], qubit_on[a]
            wire_of[qubit_on[a]], wire_of[qubit_on[b]] = a, b
        place(others[time])
    total = sum(map(len, gates)) + 3 * len(swaps)
    return Routing(total, len(swaps), operations, start, [wire_of[qubit] for qubit in renamed])


def _moments(
    circuit: QuantumCircuit,
) -> tuple[list[list[_Placed]], dict[int, list[_Placed]], list[int]]:
    """Return the two-qubit gates by moment, the other operations by the number of moments before
    them, and the name that each qubit has at the end, swaps being left out.
    """
    name_of = {qubit: index for index, qubit in enumerate(circuit.qubits)}
    gates: dict[int, list[_Placed]] = defaultdict(list)
    others: dict[int, list[_Placed]] = defaultdict(list)
    busy_until: dict[object, int] = defaultdict(int)
    for instruction in circuit.data:
        names = [name_of[qubit] for qubit in instruction.qubits]
        if instruction.name == "swap":
            name_of.update(zip(instruction.qubits, reversed(names), strict=True))
            continue
        wires, is_gate = [*names, *instruction.clbits], instruction.name in _WITH_SWAP
        time = max(busy_until[wire] for wire in wires)
        (gates if is_gate else others)[time].append(_Placed(instruction, names))
        busy_until.update(dict.fromkeys(wires, time + is_gate))
    return [gates[time] for time in range(len(gates))], others, list(name_of.values())


def _with_sabre(
    circuit: QuantumCircuit, coupling: CouplingMap, seed: int, width: int, placed: bool
) -> Routing:
    trials = min(width, _MOST_SABRE_TRIALS)
    if placed:
        sabre = passes.SabreSwap(coupling, heuristic="decay", seed=seed, trials=trials)
        stage = [passes.TrivialLayout(coupling), passes.ApplyLayout(), sabre]
    else:
        stage = [passes.SabreLayout(coupling, seed=seed, swap_trials=trials, layout_trials=trials)]
    routed = PassManager([passes.ElidePermutations(), *stage]).run(circuit)
    wire_of = {qubit: wire for wire, qubit in enumerate(routed.qubits)}
    return Routing(
        count_two_qubit_gates(routed),
        routed.count_ops().get("swap", 0) + _nested_swaps(routed) - _nested_swaps(circuit),
        [_Placed(item, [wire_of[qubit] for qubit in item.qubits]) for item in routed.data],
        routed.layout.initial_index_layout(),
        routed.layout.final_index_layout(),
    )


def _nested_swaps(circuit: QuantumCircuit) -> int:
    bodies = (b for item in circuit.data if item.is_control_flow() for b in item.operation.blocks)
    return sum(body.count_ops().get("swap", 0) + _nested_swaps(body) for body in bodies)


def _merge_swaps(routed: list[_Placed]) -> list[_Placed]:
    """Move each swap back to a gate on the same pair, through one-qubit operations and barriers."""
    operations = []
    last: dict[int, _Placed] = {}
    since: dict[int, list[_Placed]] = defaultdict(list)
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
