"""A routed circuit: instructions on wires, with swaps joined to gates where they can be."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Qubit

from qiskit_qrm.code import standard_operations, two_qubit_cost
from qiskit_qrm.device.routing._hazards import FaultLabels
from qiskit_qrm.lowering import Angle


@dataclass(slots=True)
class Placed:
    """An instruction on wires. With ``then_swap``, a swap of those is joined to the gate.

    Before routing the wires are qubits, and ``labels`` has those that a gate leaves on them.
    """

    instruction: CircuitInstruction
    wires: list[int]
    then_swap: bool = False
    labels: FaultLabels = field(default_factory=dict)

    @classmethod
    def gate(cls, name: str, wires: Iterable[int], angle: Angle | None = None) -> Placed:
        """Return a standard gate."""
        operation = standard_operations()[name]
        gate = operation if angle is None else operation.base_class(angle)
        return cls(CircuitInstruction(gate), list(wires))

    @property
    def two_qubit_gates(self) -> int:
        """The two-qubit gates that it counts as, with a swap as three."""
        return two_qubit_cost(self.instruction.name, len(self.wires)) + self.then_swap

    def parts(self) -> list[Placed]:
        """Return it as plain instructions. A gate with its swap takes two CX gates fewer."""
        if not self.then_swap:
            return [self]
        a, b = self.wires
        rest = [Placed.gate("cx", (b, a)), Placed.gate("cx", (a, b))]
        if self.instruction.name == "cz":
            return [Placed.gate("h", [b]), *rest, Placed.gate("h", [a])]
        if self.instruction.name == "rzz":
            return [rest[1], Placed.gate("rz", [b], *self.instruction.params), *rest]
        return rest


class Routing(NamedTuple):
    """A routed circuit, with the wire of each qubit at its start and at its end."""

    swaps: int
    operations: list[Placed]
    start: list[int]
    end: list[int]

    def write(self, circuit: QuantumCircuit, qubits: Mapping[int, Qubit]) -> None:
        """Append the operations to a circuit, given its qubit for each wire."""
        for placed in self.operations:
            for part in placed.parts():
                qubits_of = [qubits[wire] for wire in part.wires]
                circuit._append(part.instruction.replace(qubits=qubits_of))


def merge_swaps(routed: list[Placed]) -> list[Placed]:
    """Move each swap back to a gate on the same pair, through one-qubit operations and barriers."""
    operations = []
    last: dict[int, Placed] = {}
    since: dict[int, list[Placed]] = defaultdict(list)
    for placed in routed:
        instruction = placed.instruction
        if instruction.name == "swap":
            a, b = placed.wires
            gate = last.get(a)
            open_gate = gate and gate.instruction.name in ("cx", "cz") and not gate.then_swap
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
