"""A circuit with its list of operations, its last measurements and its retries."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from qiskit import QuantumCircuit

from qiskit_qrm.circuits import Operation, list_items
from qiskit_qrm.lowering import Item, flatten_body
from qiskit_qrm.verification._conditions import Condition, conditions_of


@dataclass
class ListedCircuit:
    """A circuit and its operations. In an experiment, its bits are the wires after its qubits."""

    circuit: QuantumCircuit
    operations: list[Operation]
    tolerance: float
    _conditions: dict[int, tuple[Item, list[Condition]]] = field(default_factory=dict)

    def conditions(self, item: Item) -> list[Condition]:
        """Return when each body of some control flow runs. Parsing is slow, so it is kept."""
        if id(item) not in self._conditions:
            self._conditions[id(item)] = item, conditions_of(item)
        return self._conditions[id(item)][1]

    def bodies(self, item: Item) -> list[list[Operation]]:
        """Return the operations in each body of some control flow, without the barriers."""
        listed = (
            list_items(flatten_body(body, item), self.tolerance, rotations=True)
            for body in item.instruction.operation.blocks
        )
        return [[each for each in body if each.name != "barrier"] for body in listed]

    def with_retries(self, checks: set[int], *, taken: bool) -> ListedCircuit:
        """Name ``retry`` each branch on these bits alone, and keep one pass of its loop.

        A ``retry`` stands for its test alone. If it is ``taken``, its body is put before it.
        """
        operations: list[Operation] = []
        for each in self.operations:
            if not (each.item and each.clbits and checks.issuperset(each.clbits)):
                operations.append(each)
            elif not (operations and _is_next_pass(operations[-1].item, each.item)):
                operations += self.bodies(each.item)[0] if taken else []
                operations.append(each._replace(name="retry"))
        return replace(self, operations=operations)

    def bit_wires(self, clbits: Iterable[int]) -> list[int]:
        """Return the wires of some classical bits."""
        return [self.circuit.num_qubits + clbit for clbit in clbits]

    def last_measurements(self) -> tuple[set[int], dict[int, int]]:
        """Return the positions of measurements that nothing follows, and each bit's last qubit."""
        busy_qubits: set[int] = set()
        busy_clbits: set[int] = set()
        qubit_of: dict[int, int | None] = {}
        positions = set()
        count = len(self.operations)
        first = next((at for at, each in enumerate(self.operations) if each.clbits), count)
        for position in reversed(range(first, count)):
            operation = self.operations[position]
            if operation.name == "measure":
                (qubit,), (clbit,) = operation.qubits, operation.clbits
                is_last = qubit not in busy_qubits and clbit not in busy_clbits
                qubit_of.setdefault(clbit, qubit if is_last else None)
                positions.update([position] * is_last)
            elif operation.name != "barrier":
                busy_qubits.update(operation.qubits)
                if operation.item:
                    tested = self.conditions(operation.item)[0].parities
                    busy_clbits.update(operation.clbits, *tested)
        return positions, {clbit: q for clbit, q in qubit_of.items() if q is not None}


def _is_next_pass(first: Item | None, second: Item) -> bool:
    before, after = first and first.place, second.place
    return bool(before and before.parent is after.parent and before.position == after.position)
