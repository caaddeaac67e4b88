"""Routing one circuit on one region: Sabre, then swaps merged into the gates before them."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.transpiler import CouplingMap, PassManager, passes

from qiskit_qrm.code._gates import count_two_qubit_gates, standard_operations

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

    def write(self, circuit: QuantumCircuit, qubits: list[object]) -> None:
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
    circuit: QuantumCircuit, coupling: CouplingMap, *, seed: int, trials: int, placed: bool
) -> Routing:
    """Route on a coupling map of the circuit's width; if ``placed``, qubit i starts on wire i."""
    if placed:
        sabre = passes.SabreSwap(coupling, heuristic="decay", seed=seed, trials=trials)
        stage = [passes.TrivialLayout(coupling), passes.ApplyLayout(), sabre]
    else:
        stage = [
            passes.SabreLayout(
                coupling, seed=seed, max_iterations=4, swap_trials=trials, layout_trials=trials
            )
        ]
    # A swap layer only renames qubits, so it costs nothing here.
    routed = PassManager([passes.ElidePermutations(), *stage]).run(circuit)
    operations = _merge_swaps(routed)
    merged = sum(placed.then_swap for placed in operations)
    return Routing(
        count_two_qubit_gates(routed) - 2 * merged,
        routed.count_ops().get("swap", 0) + _nested_swaps(routed) - _nested_swaps(circuit),
        operations,
        routed.layout.initial_index_layout(),
        routed.layout.final_index_layout(),
    )


def _nested_swaps(circuit: QuantumCircuit) -> int:
    bodies = (b for item in circuit.data if item.is_control_flow() for b in item.operation.blocks)
    return sum(body.count_ops().get("swap", 0) + _nested_swaps(body) for body in bodies)


def _merge_swaps(circuit: QuantumCircuit) -> list[_Placed]:
    """Move each swap back to a gate on the same pair, through one-qubit operations and barriers."""
    index = {qubit: wire for wire, qubit in enumerate(circuit.qubits)}
    operations = []
    last: dict[int, _Placed] = {}
    since: dict[int, list[_Placed]] = defaultdict(list)
    for instruction in circuit.data:
        placed = _Placed(instruction, [index[qubit] for qubit in instruction.qubits])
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
