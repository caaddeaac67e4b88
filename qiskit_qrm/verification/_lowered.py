"""A lowered circuit, with its last measurements and its retries."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field

from qiskit import QuantumCircuit

from qiskit_qrm.lowering import (
    Item,
    flatten,
    wires_of,
)
from qiskit_qrm.support import RefusedError
from qiskit_qrm.verification._conditions import Condition, conditions_of
from qiskit_qrm.verification.operations import Action, Control, actions_of


@dataclass
class Lowered:
    """A circuit and its operations. In an experiment, its bits are the wires after its qubits."""

    circuit: QuantumCircuit
    operations: list[Action]
    tolerance: float
    _conditions: dict[int, tuple[Item, list[Condition]]] = field(default_factory=dict)

    def conditions(self, item: Item) -> list[Condition]:
        """Return when each body of some control flow runs. Parsing is slow, so it is kept."""
        if id(item) not in self._conditions:
            self._conditions[id(item)] = item, conditions_of(item)
        return self._conditions[id(item)][1]

    def with_retries(self, checks: set[int]) -> Lowered:
        """Name ``retry`` each branch on these bits alone, and keep one pass of its loop."""
        operations: list[Action] = []
        for each in self.operations:
            if not (isinstance(each, Control) and each.clbits and checks.issuperset(each.clbits)):
                operations.append(each)
            elif not (operations and _is_next_pass(operations[-1], each)):
                operations.append(each._replace(name="retry"))
        return Lowered(self.circuit, operations, self.tolerance)

    def bit_wires(self, clbits: Iterable[int]) -> list[int]:
        """Return the wires of some classical bits."""
        return [self.circuit.num_qubits + clbit for clbit in clbits]

    def last_measurements(self) -> tuple[set[int], dict[int, int]]:
        """Return the positions of measurements that nothing follows, and each bit's last qubit."""
        busy_qubits: set[int] = set()
        busy_clbits: set[int] = set()
        qubit_of: dict[int, int | None] = {}
        positions = set()
        for position in reversed(range(len(self.operations))):
            operation = self.operations[position]
            if operation.name == "measure":
                (qubit,), (clbit,) = operation.qubits, operation.clbits
                is_last = qubit not in busy_qubits and clbit not in busy_clbits
                qubit_of.setdefault(clbit, qubit if is_last else None)
                positions.update([position] * is_last)
            elif operation.name != "barrier":
                busy_qubits.update(operation.qubits)
                if isinstance(operation, Control):
                    tested = self.conditions(operation.item)[0].parities
                    busy_clbits.update(operation.clbits, *tested)
        return positions, {clbit: q for clbit, q in qubit_of.items() if q is not None}


def _is_next_pass(first: Action, second: Control) -> bool:
    if not isinstance(first, Control):
        return False
    before, after = first.item.place, second.item.place
    return before.parent is after.parent and before.position == after.position


def lowered(
    circuit: QuantumCircuit, tolerance: float, *, rotations: bool, fuse: bool = True
) -> Lowered:
    """Lower a circuit. Unless it is known to have rotations, see first if it is Clifford."""

    def lower(with_rotations: bool) -> Lowered:
        items = flatten(circuit.data, wires_of(circuit))
        actions = actions_of(items, tolerance, rotations=with_rotations, fuse=fuse)
        return Lowered(circuit, actions, tolerance)

    if not rotations:
        with suppress(RefusedError):
            return lower(False)
    return lower(True)
