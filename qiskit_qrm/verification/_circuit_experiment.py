"""The operations of a circuit, logical or physical, as those of an experiment.

A branch that applies Paulis becomes controlled Paulis, on a wire that is one where its condition
f holds. With the Walsh series f(b) = sum_S c_S (-1)^(S.b) over the parities b that f reads, that
wire is flipped by the commuting rotations about Z_S X by pi c_S. There are 2^n of them for n
parities. If f is itself a parity, the flip is Clifford.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import groupby
from math import pi

import numpy as np
from qiskit.circuit import WhileLoopOp

from qiskit_qrm import gf2
from qiskit_qrm.circuits import Operation
from qiskit_qrm.lowering import PRIMITIVES, Item, tableau_of
from qiskit_qrm.support import RefusedError
from qiskit_qrm.verification._conditions import ALWAYS, Condition
from qiskit_qrm.verification._listed_circuit import ListedCircuit
from qiskit_qrm.verification.comparison import ZeroExperiment

_MOST_PARITIES = 8


class CircuitExperiment(ZeroExperiment):
    """An experiment whose first wires are the qubits and then the bits of a circuit."""

    def __init__(self, source: ListedCircuit) -> None:
        super().__init__(source.circuit.num_qubits + source.circuit.num_clbits)
        self._source = source

    def extend(self, operations: Iterable[Operation]) -> None:
        """Append some of the circuit's operations."""
        for operation in operations:
            if operation.item and operation.name == "retry":
                self._demand_no_retry(operation.item)
            elif operation.item:
                self._branch(operation.item, ALWAYS)
            elif operation.name == "measure":
                self.add("measure", *operation.qubits, *self._source.bit_wires(operation.clbits))
            elif operation.name != "barrier":
                self.operations.append(operation)

    def _demand_no_retry(self, item: Item) -> None:
        failed, *others = self._source.conditions(item)
        if others or failed.holds(dict.fromkeys(failed.parities, 0)):
            raise _beyond_the_proof(item)
        name = f"without any noise, the test of {item.place}"
        for parity in failed.parities:
            self.check_now(name, "Z", self._source.bit_wires(parity))

    def _branch(self, item: Item, outer: Condition) -> None:
        if isinstance(item.instruction.operation, WhileLoopOp):
            raise _beyond_the_proof(item)
        conditions = map(outer.both, self._source.conditions(item))
        for condition, body in zip(conditions, self._source.bodies(item), strict=True):
            for nested, run in groupby(body, lambda operation: operation.item):
                if nested:
                    self._branch(nested, condition)
                else:
                    self._feed_forward(item, condition, list(run))

    def _feed_forward(self, item: Item, condition: Condition, gates: Sequence[Operation]) -> None:
        if any(gate.name not in PRIMITIVES for gate in gates):
            raise _beyond_the_proof(item)
        wires = sorted({qubit for gate in gates for qubit in gate.qubits})
        place = {wire: at for at, wire in enumerate(wires)}
        local = [(gate.name, tuple(place[qubit] for qubit in gate.qubits)) for gate in gates]
        matrix, signs = tableau_of(local, len(wires))
        if not np.array_equal(matrix, gf2.identity(len(matrix))):
            raise _beyond_the_proof(item)
        if signs.any():
            control = self._truth(item, condition)
            for axis, negated in zip("ZX", signs.reshape(2, -1), strict=True):
                self.control(control, axis, [wires[at] for at in np.flatnonzero(negated)])

    def _truth(self, item: Item, condition: Condition) -> int:
        """Return a new wire that is one where the condition holds."""
        count = len(condition.parities)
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
        arguments = [self.parity(self._source.bit_wires(p)) for p in condition.parities]
        terms = [[arguments[at] for at in np.flatnonzero(point)] for point in points]
        if abs(series[1:]).max(initial=0) == 0.5 or len(set(table)) == 1:
            truth = self.parity(terms[np.flatnonzero(series).max(initial=0)])
            self.operations += [Operation("x", (truth,))] * table[0]
            return truth
        truth = self.new_wire()
        self.operations += [
            Operation("rotation", (*term, truth), (), "Z" * len(term) + "X", float(pi * weight))
            for term, weight in zip(terms, series, strict=True)
        ]
        return truth


def _beyond_the_proof(item: Item) -> RefusedError:
    return RefusedError(
        f"cannot tell what {item.place} does: of control flow, the proof takes only branches that "
        "apply Paulis. For this circuit, compare decoded counts instead"
    )
