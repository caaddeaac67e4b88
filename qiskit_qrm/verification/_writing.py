"""Writing the operations of a circuit, logical or physical, into an experiment."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from math import pi

import numpy as np
from qiskit.circuit import WhileLoopOp

from qiskit_qrm import gf2
from qiskit_qrm.lowering import (
    PRIMITIVES,
    Item,
    Rotation,
    flatten_body,
    tableau_of,
)
from qiskit_qrm.support import RefusedError
from qiskit_qrm.verification._conditions import ALWAYS, Condition
from qiskit_qrm.verification._lowered import Lowered
from qiskit_qrm.verification.comparison import Experiment
from qiskit_qrm.verification.operations import Action, Control, actions_of

_MOST_PARITIES = 8


class Writer:
    """Writes operations of one circuit.

    Without noise no retry runs, which is checked. With ``retrying`` each runs all the same.
    """

    def __init__(self, source: Lowered, *, retrying: bool = False) -> None:
        self.experiment = Experiment(source.circuit.num_qubits + source.circuit.num_clbits)
        self._source, self._retrying = source, retrying

    def write(self, operations: Iterable[Action]) -> None:
        """Write operations in order."""
        written = self.experiment.operations
        for operation in operations:
            name, qubits, clbits = operation[:3]
            if isinstance(operation, Control):
                if name == "retry":
                    self._retry(operation.item)
                else:
                    self._control(operation.item, ALWAYS)
            elif name == "rotation":
                written.append(Rotation(operation.axes, qubits, operation.angle))
            elif name == "measure":
                written.append((name, (*qubits, *self._source.bit_wires(clbits))))
            elif name != "barrier":
                written.append((name, qubits))

    def _bodies(self, item: Item) -> Iterator[list[Action]]:
        for body in item.instruction.operation.blocks:
            yield actions_of(flatten_body(body, item), self._source.tolerance, rotations=True)

    def _control(self, item: Item, outer: Condition) -> None:
        if isinstance(item.instruction.operation, WhileLoopOp):
            raise _beyond_the_proof(item)
        conditions = map(outer.both, self._source.conditions(item))
        for condition, body in zip(conditions, self._bodies(item), strict=True):
            run: list[Action] = []
            for action in body:
                if isinstance(action, Control):
                    self._feed_forward(item, condition, run)
                    self._control(action.item, condition)
                    run = []
                else:
                    run.append(action)
            self._feed_forward(item, condition, run)

    def _retry(self, item: Item) -> None:
        failed, *others = self._source.conditions(item)
        if others or failed.holds(dict.fromkeys(failed.parities, 0)):
            raise _beyond_the_proof(item)
        if self._retrying:
            self.write(next(self._bodies(item)))
        name = f"without any noise, the test of {item.place}"
        for parity in failed.parities:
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
