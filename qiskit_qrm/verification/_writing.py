"""Writing the operations of a circuit, logical or physical, into an experiment."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from math import pi
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import WhileLoopOp

from qiskit_qrm import gf2
from qiskit_qrm.lowering import (
    PRIMITIVES,
    Item,
    Rotation,
    flatten,
    flatten_body,
    tableau_of,
    wires_of,
)
from qiskit_qrm.support import RefusedError
from qiskit_qrm.verification._conditions import ALWAYS, Condition, conditions_of
from qiskit_qrm.verification.comparison import Experiment
from qiskit_qrm.verification.operations import Action, Control, actions_of

_MOST_PARITIES = 8


class Lowered(NamedTuple):
    """A circuit and its operations. In an experiment, its bits are the wires after its qubits."""

    circuit: QuantumCircuit
    operations: list[Action]
    tolerance: float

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
                    busy_clbits.update(operation.clbits, *conditions_of(operation.item)[0].parities)
        return positions, {clbit: q for clbit, q in qubit_of.items() if q is not None}


def lowered(circuit: QuantumCircuit, tolerance: float, *, rotations: bool) -> Lowered:
    """Lower a circuit. Unless it is known to have rotations, see first if it is Clifford."""

    def lower(with_rotations: bool) -> Lowered:
        items = flatten(circuit.data, wires_of(circuit))
        return Lowered(circuit, actions_of(items, tolerance, rotations=with_rotations), tolerance)

    if not rotations:
        with suppress(RefusedError):
            return lower(False)
    return lower(True)


class Writer:
    """Writes operations of one circuit.

    A loop that repeats a preparation runs ``retries`` times, and its test must pass each time.
    By default loops are refused.
    """

    def __init__(self, source: Lowered, retries: int | None = None) -> None:
        self.experiment = Experiment(source.circuit.num_qubits + source.circuit.num_clbits)
        self._source, self._retries = source, retries

    def write(self, operations: Iterable[Action]) -> None:
        """Write operations in order."""
        written = self.experiment.operations
        for operation in operations:
            name, qubits, clbits = operation[:3]
            if isinstance(operation, Control):
                self._control(operation.item, ALWAYS)
            elif name == "rotation":
                written.append(Rotation(operation.axes, qubits, operation.angle))
            elif name == "measure":
                written.append((name, (*qubits, *self._source.bit_wires(clbits))))
            elif name != "barrier":
                written.append((name, qubits))

    def _control(self, item: Item, outer: Condition) -> None:
        operation, conditions = item.instruction.operation, conditions_of(item)
        bodies = [
            actions_of(flatten_body(body, item), self._source.tolerance, rotations=True)
            for body in operation.blocks
        ]
        if isinstance(operation, WhileLoopOp):
            self._retry(item, conditions[0], bodies[0], outer)
            return
        for condition, body in zip(map(outer.both, conditions), bodies, strict=True):
            run: list[Action] = []
            for action in body:
                if isinstance(action, Control):
                    self._feed_forward(item, condition, run)
                    self._control(action.item, condition)
                    run = []
                else:
                    run.append(action)
            self._feed_forward(item, condition, run)

    def _retry(
        self, item: Item, failed: Condition, body: Sequence[Action], outer: Condition
    ) -> None:
        passed = dict.fromkeys(failed.parities, 0)
        if self._retries is None or outer is not ALWAYS or failed.holds(passed):
            raise _beyond_the_proof(item)
        for attempt in range(self._retries + 1):
            self.write(body if attempt else ())
            for parity in failed.parities:
                name = f"without any noise, the test of {item.place}"
                self.experiment.check_now(name, "Z", self._source.bit_wires(parity))

    def _feed_forward(self, item: Item, condition: Condition, body: Sequence[Action]) -> None:
        gates = [each for each in body if each.name != "barrier"]
        if any(gate.name not in PRIMITIVES for gate in gates):
            raise _beyond_the_proof(item)
        wires = sorted({qubit for gate in gates for qubit in gate.qubits})
        if not wires:
            return
        place = {wire: at for at, wire in enumerate(wires)}
        local = [(gate.name, tuple(place[qubit] for qubit in gate.qubits)) for gate in gates]
        matrix, signs = tableau_of(local, len(wires))
        if not np.array_equal(matrix, gf2.identity(len(matrix))):
            raise _beyond_the_proof(item)
        if signs.any():
            control = self._truth(item, condition)
            for row in np.flatnonzero(signs).tolist():
                self.experiment.add(
                    "cz" if row < len(wires) else "cx", control, wires[row % len(wires)]
                )

    def _truth(self, item: Item, condition: Condition) -> int:
        """Return a new wire that is one where the condition holds.

        The flip is a product of commuting rotations, one for each term of the condition's Walsh
        series. If the condition is a parity, it is Clifford.
        """
        experiment, count = self.experiment, len(condition.parities)
        if count > _MOST_PARITIES:
            raise RefusedError(
                f"cannot tell what {item.place} does: it tests {count} bits or parities at once, "
                f"and the proof takes {_MOST_PARITIES}"
            )
        points = gf2.from_words(np.arange(1 << count), count)
        table = [
            condition.holds(dict(zip(condition.parities, p, strict=True))) for p in points.tolist()
        ]
        series = (1 - 2.0 * gf2.matmul(points, points.T)) @ table / len(table)
        arguments = [experiment.parity(self._source.bit_wires(p)) for p in condition.parities]
        terms = [[arguments[at] for at in np.flatnonzero(point)] for point in points]
        if abs(series[1:]).max(initial=0) == 0.5 or len(set(table)) == 1:
            truth = experiment.parity(terms[np.flatnonzero(series).max(initial=0)])
            experiment.operations += [("x", (truth,))] * table[0]
            return truth
        truth = experiment.new_wire()
        experiment.operations += [
            Rotation("Z" * len(term) + "X", (*term, truth), float(pi * weight))
            for term, weight in zip(terms, series, strict=True)
        ]
        return truth


def _beyond_the_proof(item: Item) -> RefusedError:
    return RefusedError(
        f"cannot tell what {item.place} does: of control flow, the proof takes only branches that "
        "apply Paulis. For this circuit, compare decoded counts instead"
    )
