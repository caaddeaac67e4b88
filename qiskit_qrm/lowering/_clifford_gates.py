"""From any unitary Qiskit operation to primitive Clifford gates. Names are never trusted."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    CircuitInstruction,
    Delay,
    Gate,
    InverseModifier,
    PowerModifier,
)
from qiskit.circuit.library import Initialize, LinearFunction, PermutationGate, UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator

from qiskit_qrm.code import standard_operations
from qiskit_qrm.lowering import _unitaries as unitaries
from qiskit_qrm.lowering._budget import check_budget
from qiskit_qrm.lowering._flatten import Item, Place, flatten, flatten_body, wires_of, without_loops
from qiskit_qrm.lowering._states import holds_vector
from qiskit_qrm.lowering._tableau import (
    PRIMITIVES,
    Primitive,
    gates_of,
    tableau_of,
    tableau_of_clifford,
)
from qiskit_qrm.lowering._unitaries import Matrix
from qiskit_qrm.support import RefusedError

_WIDEST_MATRIX = 10
_WIDEST_REMAINDER = 6
# Carrying a remainder through a gate is slow, so the hope that it cancels has a limit: each
# gets a few gates for free, and all share the rest, a gate costing 2 ** (qubits held).
_FREE_GATES = 12
_MOST_EFFORT = 2000
_CURE = "pass rotations=True (--rotations) to encode it as Pauli rotations"


class NotCliffordError(RefusedError):
    """A refusal of what ``RotationLowering`` may yet take. Its message advises rotations."""


@dataclass
class _Remainder:
    """A unitary that follows all gates emitted so far, and that later gates may yet cancel."""

    qubits: list[int]
    matrix: Matrix
    causes: list[Place]
    gates: int = 0
    effort: int = 0


class Lowering:
    """Turns items into primitive gates, which it hands to ``emit`` in order.

    A gate that is not Clifford is held back and carried through the Clifford gates after it.
    So ``t; t`` is accepted, and so are the paired angles that two-qubit resynthesis leaves.
    """

    def __init__(self, emit: Callable[[Primitive], None], tolerance: float) -> None:
        self._emit = emit
        self._tolerance = tolerance
        self._remainders: dict[int, _Remainder] = {}
        self._effort = 0

    def add(self, item: Item) -> None:
        """Lower one unitary item."""
        instruction = item.instruction
        standard = instruction.is_standard_gate()
        if standard and instruction.name in PRIMITIVES:
            self._add_primitive((instruction.name, item.qubits))
        elif not item.qubits and isinstance(instruction.operation, Gate):
            return
        elif is_symbolic(instruction):
            raise NotCliffordError(
                f"{item.place} has an unbound parameter; assign it a value first, or {_CURE}"
            )
        elif standard:
            angles = tuple(float(angle) for angle in instruction.params)
            if not np.isfinite(angles).all():
                raise RefusedError(f"{item.place} has an angle that is not finite")
            self._add_matrix(*_standard_gate(instruction.name, angles, self._tolerance), item)
        else:
            self._add_operation(item)

    def settle(self, qubits: Iterable[int] | None = None) -> None:
        """Refuse the circuit if these qubits, by default any, hold a non-Clifford remainder."""
        if self._remainders:
            for qubit in self._remainders if qubits is None else qubits:
                if qubit in self._remainders:
                    raise self._refusal(self._remainders[qubit].causes[0])

    def _add_operation(self, item: Item) -> None:
        operation = item.instruction.operation
        if isinstance(operation, (Barrier, Delay)):
            return
        if holds_vector(operation):
            _check_preparation(item)
        if isinstance(operation, (Clifford, LinearFunction, PermutationGate)):
            self._add_clifford(Clifford(operation), item)
        elif isinstance(operation, AnnotatedOperation):
            self._add_annotated(operation, item)
        elif not isinstance(operation, Gate):
            raise RefusedError(f"{item.place} is not a unitary gate, and cannot be compiled here")
        elif isinstance(operation, UnitaryGate) or operation.definition is None:
            self._add_dense(item)
        else:
            for inner in flatten_body(operation.definition, item):
                self.add(inner)

    def _add_annotated(self, operation: AnnotatedOperation, item: Item) -> None:
        if len(item.qubits) <= _WIDEST_REMAINDER:
            self._add_dense(item)
            return
        power = 1
        for modifier in operation.modifiers:
            if isinstance(modifier, InverseModifier):
                power = -power
            elif isinstance(modifier, PowerModifier) and modifier.power == int(modifier.power):
                power *= int(modifier.power)
            else:
                self._add_dense(item)
                return
        size = len(item.qubits)
        base = CircuitInstruction(operation.base_op)
        gates = lower_items(
            [item._replace(instruction=base, qubits=(*range(size),))], self._tolerance
        )
        self._add_clifford(_power(tableau_of(gates, size).to_clifford(), power), item)

    def _add_dense(self, item: Item) -> None:
        if len(item.qubits) > _WIDEST_MATRIX:
            message = (
                f"{item.place} would have to be read as a matrix on more than {_WIDEST_MATRIX} "
                "qubits; give it as a Clifford or as gates"
            )
            if isinstance(item.instruction.operation, AnnotatedOperation):
                raise NotCliffordError(f"{message}, or {_CURE}")
            raise RefusedError(message)
        matrix = matrix_of(item)
        self._add_matrix(matrix, unitaries.clifford_gates(matrix, self._tolerance), item)

    def _add_clifford(self, clifford: Clifford, item: Item) -> None:
        self._add_gates(gates_of(tableau_of_clifford(clifford, len(item.qubits))), item.qubits)

    def _add_gates(self, gates: Iterable[Primitive], qubits: Sequence[int]) -> None:
        for name, positions in gates:
            self._add_primitive((name, tuple([qubits[position] for position in positions])))

    def _add_primitive(self, gate: Primitive) -> None:
        self._emit(gate)
        name, qubits = gate
        if self._remainders and any(qubit in self._remainders for qubit in qubits):
            remainder, matrix = self._gather(unitaries.primitive_matrix(name), qubits, [])
            remainder.matrix = matrix @ remainder.matrix @ matrix.conj().T
            self._store(remainder)

    def _add_matrix(self, matrix: Matrix, gates: list[Primitive] | None, item: Item) -> None:
        if gates is not None:
            self._add_gates(gates, item.qubits)
            return
        remainder, matrix = self._gather(matrix, item.qubits, [item.place])
        remainder.matrix = matrix @ remainder.matrix
        self._store(remainder)

    def _gather(
        self, matrix: Matrix, qubits: Sequence[int], causes: list[Place]
    ) -> tuple[_Remainder, Matrix]:
        """Take out the remainders on these qubits as one, and widen a gate's matrix to match."""
        joined = _Remainder([], np.eye(1, dtype=np.complex128), [])
        for qubit in qubits:
            if qubit not in joined.qubits:
                blank = _Remainder([qubit], np.eye(2, dtype=np.complex128), [])
                part = self._remainders.get(qubit, blank)
                joined.qubits += part.qubits
                joined.causes += part.causes
                joined.gates = max(joined.gates, part.gates)
                joined.effort += part.effort
                if len(joined.qubits) > _WIDEST_REMAINDER:
                    raise self._refusal((joined.causes + causes)[0])
                joined.matrix = unitaries.kron(part.matrix, joined.matrix)
        joined.causes += causes
        if self._effort > _MOST_EFFORT:
            raise self._refusal(joined.causes[0])
        self._effort -= joined.effort
        joined.gates += 1
        joined.effort += (joined.gates > _FREE_GATES) << len(joined.qubits)
        for qubit in joined.qubits:
            self._remainders.pop(qubit, None)
        positions = [joined.qubits.index(qubit) for qubit in qubits]
        return joined, unitaries.embed(matrix, positions, len(joined.qubits))

    def _store(self, remainder: _Remainder) -> None:
        """Keep what is not Clifford in a remainder; the parts share the effort spent on it."""
        parts = self._reduce(remainder.qubits, remainder.matrix, remainder.causes)
        for part in parts:
            part.gates, part.effort = remainder.gates, remainder.effort // len(parts)
            self._effort += part.effort
            self._remainders.update(dict.fromkeys(part.qubits, part))

    def _reduce(self, qubits: list[int], matrix: Matrix, causes: list[Place]) -> list[_Remainder]:
        """Emit what is Clifford in a unitary, and return the rest in the smallest parts."""
        if len(qubits) == 1:
            names, matrix = unitaries.split_nearest_clifford(matrix)
            self._add_gates([(name, (0,)) for name in names], qubits)
        else:
            for position, qubit in enumerate(qubits):
                if factors := unitaries.split_qubit(matrix, position):
                    others, parts = [other for other in qubits if other != qubit], []
                    for part, factor in zip(([qubit], others), factors, strict=True):
                        own = [cause for cause in causes if set(cause.qubits) & set(part)]
                        parts += self._reduce(part, factor, own or causes)
                    return parts
        gates = unitaries.clifford_gates(matrix, self._tolerance)
        if gates is None:
            return [_Remainder(qubits, matrix, causes[:_WIDEST_REMAINDER])]
        self._add_gates(gates, qubits)
        return []

    def _refusal(self, place: Place) -> NotCliffordError:
        return NotCliffordError(
            f"{place} is not a Clifford gate, within tolerance={self._tolerance:g}; {_CURE}. "
            "If an angle was merely rounded, raise the tolerance option"
        )


def is_symbolic(instruction: CircuitInstruction) -> bool:
    """Return whether an instruction has an unbound parameter, also under modifiers."""
    if instruction.is_standard_gate():
        return bool(instruction.is_parameterized())
    operation = instruction.operation
    while isinstance(operation, AnnotatedOperation):
        operation = operation.base_op
    return bool(getattr(operation, "is_parameterized", bool)())


def matrix_of(item: Item) -> Matrix:
    """Return the matrix of an item without parameters, or refuse it for having none."""
    try:
        operator = Operator(without_loops(item.instruction.operation))
    except (QiskitError, TypeError) as error:
        raise RefusedError(f"{item.place} has neither a definition nor a matrix") from error
    if operator.num_qubits != len(item.qubits):
        raise RefusedError(f"{item.place} has a matrix of the wrong size for its qubits")
    return np.asarray(operator.data)


def _check_preparation(item: Item) -> None:
    """Refuse at once what ``flatten`` left of a vector; Qiskit takes long to define a wide one."""
    parent = item.place.parent
    if parent and isinstance(parent.instruction.operation, Initialize):
        raise NotCliffordError(f"{parent} is not given a stabilizer state; {_CURE}")
    if len(item.qubits) > _WIDEST_REMAINDER:
        raise NotCliffordError(
            f"{item.place} is not a Clifford gate; give a stabilizer state to initialize instead, "
            f"or {_CURE}"
        )


def _power(clifford: Clifford, exponent: int) -> Clifford:
    """Raise by squaring, where Qiskit would multiply ``exponent`` times."""
    factor = clifford.adjoint() if exponent < 0 else clifford
    result = tableau_of([], clifford.num_qubits).to_clifford()
    for digit in f"{abs(exponent):b}":
        result = result.compose(result)
        result = result.compose(factor) if digit == "1" else result
    return result


def lower_items(items: Iterable[Item], tolerance: float) -> list[Primitive]:
    """Return the primitive gates of unitary items."""
    gates: list[Primitive] = []
    lowering = Lowering(gates.append, tolerance)
    for item in items:
        lowering.add(item)
    lowering.settle()
    return gates


def lower_circuit(circuit: QuantumCircuit, tolerance: float) -> list[Primitive]:
    """Return the primitive gates of a unitary circuit."""
    check_budget(circuit)
    return lower_items(flatten(circuit.data, wires_of(circuit)), tolerance)


@lru_cache(maxsize=4096)
def _standard_gate(
    name: str, angles: tuple[float, ...], tolerance: float
) -> tuple[Matrix, list[Primitive] | None]:
    matrix = Operator(standard_operations()[name].base_class(*angles)).data
    return matrix, unitaries.clifford_gates(matrix, tolerance)
