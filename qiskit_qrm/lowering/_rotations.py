"""From any unitary Qiskit operation to primitive Clifford gates and Pauli rotations."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import reduce
from itertools import pairwise
from math import isfinite, pi
from typing import NamedTuple, TypeAlias

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import AnnotatedOperation, Gate, ParameterExpression
from qiskit.circuit.library import LinearFunction, PermutationGate, UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator, random_statevector
from qiskit.synthesis import OneQubitEulerDecomposer, qs_decomposition

from qiskit_qrm.lowering._clifford_gates import (
    NotCliffordError,
    is_symbolic,
    lower_items,
    matrix_of,
)
from qiskit_qrm.lowering._flatten import Item, Place, flatten_body, wires_of, without_loops
from qiskit_qrm.lowering._tableau import PRIMITIVES, Primitive
from qiskit_qrm.lowering._unitaries import Matrix, primitive_matrix
from qiskit_qrm.support import RefusedError, one_line, report

Angle: TypeAlias = float | ParameterExpression

# The axes of each standard gate that is one rotation, in the order of its qubits.
_AXES = {
    **{f"r{axes}": axes.upper() for axes in ("x", "y", "z", "xx", "yy", "zz", "zx")},
    **dict.fromkeys(("p", "u1", "t", "tdg"), "Z"),
    **dict.fromkeys(("sx", "sxdg"), "X"),
}
_FIXED_ANGLES = {"t": pi / 4, "tdg": -pi / 4, "sx": pi / 2, "sxdg": -pi / 2}
_TO_Z = {"X": ("h",), "Y": ("sdg", "h"), "Z": ()}
_INVERSES = {"s": "sdg", "sdg": "s"}
_ROUNDING = 1e-12
_WIDEST_UNITARY = 8
_SLOW_TO_DEFINE = 6
_DECOMPOSITION_ERROR = 1e-8


class Rotation(NamedTuple):
    """The gate exp(-i angle P / 2), where P has one of the letters X, Y and Z for each qubit."""

    axes: str
    qubits: tuple[int, ...]
    angle: Angle


class RotationLowering:
    """Turns items into primitive gates and rotations that are not Clifford, emitted in order.

    A run of one-qubit gates is held back, since its product may take fewer rotations. With
    ``only_t``, every rotation is by exactly an odd multiple of π/4, or its gate is refused.
    """

    def __init__(
        self,
        emit_gate: Callable[[Primitive], None],
        emit_rotation: Callable[[Rotation], None],
        tolerance: float,
        *,
        only_t: bool = False,
    ) -> None:
        self._emit_gate, self._emit_rotation, self._tolerance = emit_gate, emit_rotation, tolerance
        self._only_t = only_t
        self._runs: dict[int, list[Primitive | Rotation]] = {}
        # With only_t, the first gate of each run that is to blame unless the others make up for it.
        self._suspects: dict[int, Place] = {}

    def add(self, item: Item) -> None:
        """Lower one unitary item."""
        instruction, qubits = item.instruction, item.qubits
        name = instruction.name if instruction.is_standard_gate() else None
        if name in PRIMITIVES:
            self._hold((name, qubits))
        elif name in _AXES or name == "u":
            angles = [_checked(angle, item) for angle in instruction.params]
            if name == "u":
                rotations = _euler_rotations(qubits, *angles)
            else:
                rotations = [Rotation(_AXES[name], qubits, *angles or [_FIXED_ANGLES[name]])]
            for part in self._parts(rotations):
                if self._is_barred(part):
                    if len(qubits) > 1 or not isinstance(part[-1], float):
                        raise self._refusal(item.place)
                    self._suspects.setdefault(qubits[0], item.place)
                self._hold(part)
        else:
            self._add_composite(item)

    def settle(self, qubits: Iterable[int] | None = None) -> None:
        """Emit all that is held back on these qubits, by default on any."""
        for qubit in list(self._runs) if qubits is None else qubits:
            if run := self._runs.pop(qubit, None):
                run, suspect = self._shortest(run, qubit), self._suspects.pop(qubit, None)
                if suspect and any(map(self._is_barred, run)):
                    raise self._refusal(suspect)
                for part in run:
                    self._emit(part)

    def _add_composite(self, item: Item) -> None:
        operation = item.instruction.operation
        by_gates = isinstance(operation, Gate) and not isinstance(
            operation, (UnitaryGate, LinearFunction, PermutationGate)
        )
        body = operation.definition if by_gates else None
        if body is None:
            try:
                gates = lower_items([item], self._tolerance)
            except NotCliffordError:
                pass
            else:
                for gate in gates:
                    self._hold(gate)
                return
            body = _synthesized(item)
        for inner in flatten_body(body, item):
            self.add(inner)

    def _hold(self, part: Primitive | Rotation) -> None:
        qubits = part[1]
        if isinstance(part, Rotation):
            joins = len(qubits) == 1 and isinstance(part.angle, float)
        else:
            joins = len(qubits) == 1 and qubits[0] in self._runs
        if joins:
            self._runs.setdefault(qubits[0], []).append(part)
        else:
            self.settle(qubits)
            self._emit(part)

    def _emit(self, part: Primitive | Rotation) -> None:
        if not isinstance(part, Rotation):
            self._emit_gate(part)
        elif self._only_t:
            self._emit_rotation(part._replace(angle=round(part.angle / (pi / 4)) * pi / 4))
        else:
            self._emit_rotation(part)

    def _is_barred(self, part: Primitive | Rotation) -> bool:
        only_t = self._only_t
        return only_t and isinstance(part, Rotation) and not eighths_of(part.angle, self._tolerance)

    def _refusal(self, place: Place) -> RefusedError:
        cause = f"turns by an angle that is not a multiple of pi/4 (tolerance={self._tolerance:g})"
        if is_symbolic(place.instruction):
            cause = "has an unbound parameter"
        return RefusedError(
            f"{place} {cause}, and rotations='fault_tolerant' takes only Clifford+T. Pass "
            "rotations=True to encode any angle, with one undetected fault for each rotation"
        )

    def _parts(self, rotations: Iterable[Rotation]) -> Iterator[Primitive | Rotation]:
        for rotation in rotations:
            gates = clifford_rotation(rotation, self._tolerance)
            yield from [rotation] if gates is None else gates

    def _shortest(self, run: list[Primitive | Rotation], qubit: int) -> list[Primitive | Rotation]:
        if _count_rotations(run) < 2:
            return run
        product = reduce(lambda matrix, part: _one_qubit_matrix(part) @ matrix, run, np.eye(2) + 0j)
        theta, phi, lam = OneQubitEulerDecomposer("ZYZ").angles(product)
        if abs(np.sin(theta)) < _ROUNDING:
            # The two turns about Z are one, which the decomposition splits as it pleases.
            phi, lam = 0.0, lam + phi * round(np.cos(theta))
        euler = list(self._parts(_euler_rotations((qubit,), theta, phi, lam)))
        return min(run, euler, key=lambda r: (any(map(self._is_barred, r)), _count_rotations(r)))


def clifford_rotation(rotation: Rotation, tolerance: float) -> list[Primitive] | None:
    """Return gates for a rotation by a multiple of pi/2, and None for any other."""
    axes, qubits, angle = rotation
    if not isinstance(angle, float):
        return None
    quarters = round(angle / (pi / 2))
    if abs(angle - quarters * pi / 2) > tolerance + _ROUNDING:
        return None
    if quarters % 2 == 0:
        flips = zip(axes.lower(), qubits, strict=True)
        return [(axis, (qubit,)) for axis, qubit in flips] if quarters % 4 else []
    gather = [*turn_to_z(axes, qubits), *(("cx", pair) for pair in pairwise(qubits))]
    return [*gather, ("s" if quarters % 4 == 1 else "sdg", qubits[-1:]), *inverse_gates(gather)]


def eighths_of(angle: Angle, tolerance: float) -> int:
    """Return -3, -1, 1 or 3 if an angle is so many times π/4, up to whole turns, and else 0."""
    if not isinstance(angle, float):
        return 0
    eighths = round(angle / (pi / 4))
    is_near = abs(angle - eighths * pi / 4) <= tolerance + _ROUNDING
    return (eighths + 4) % 8 - 4 if is_near and eighths % 2 else 0


def turn_to_z(axes: str, qubits: Iterable[int]) -> list[Primitive]:
    """Return one-qubit gates that take each of these axes to Z."""
    return [(name, (q,)) for axis, q in zip(axes, qubits, strict=True) for name in _TO_Z[axis]]


def inverse_gates(gates: Iterable[Primitive]) -> list[Primitive]:
    """Return the gates that undo these."""
    return [(_INVERSES.get(name, name), qubits) for name, qubits in reversed(list(gates))]


def without_inverse_pairs(parts: Iterable[Primitive | Rotation]) -> list[Primitive | Rotation]:
    """Leave out each Clifford gate that undoes the last one on its qubits, with that one."""
    kept: list[Primitive | Rotation | None] = [None]
    positions: dict[int, list[int]] = defaultdict(lambda: [0])
    for part in parts:
        name, qubits = part[:2]
        first, last = positions[qubits[0]][-1], positions[qubits[-1]][-1]
        if first == last and kept[last] == (_INVERSES.get(name, name), qubits):
            kept[last] = None
            for qubit in qubits:
                positions[qubit].pop()
        else:
            for qubit in qubits:
                positions[qubit].append(len(kept))
            kept.append(part)
    return [part for part in kept if part]


def simplified(angle: Angle) -> Angle:
    """Return an angle as a float if no parameter has any effect on it."""
    if isinstance(angle, ParameterExpression):
        try:
            return float(angle.numeric(strict=False))
        except TypeError:
            return angle
    return float(angle)


def _checked(angle: Angle, item: Item) -> Angle:
    angle = simplified(angle)
    if isinstance(angle, float) and not isfinite(angle):
        raise RefusedError(f"{item.place} has an angle that is not finite")
    return angle


def _euler_rotations(qubits: tuple[int, ...], *angles: Angle) -> list[Rotation]:
    theta, phi, lam = map(simplified, angles)
    return [Rotation("Z", qubits, lam), Rotation("Y", qubits, theta), Rotation("Z", qubits, phi)]


def _count_rotations(parts: list[Primitive | Rotation]) -> int:
    return sum(isinstance(part, Rotation) for part in parts)


def _one_qubit_matrix(part: Primitive | Rotation) -> Matrix:
    if not isinstance(part, Rotation):
        return primitive_matrix(part[0])
    pauli, half = primitive_matrix(part.axes.lower()), part.angle / 2
    return np.asarray(np.cos(half) * np.eye(2) - 1j * np.sin(half) * pauli)


def _synthesized(item: Item) -> QuantumCircuit:
    """Return Qiskit's gates for an operation that is given as a matrix, or by modifiers."""
    operation, width = item.instruction.operation, len(item.qubits)
    if isinstance(operation, AnnotatedOperation):
        alone = QuantumCircuit(width)
        alone.append(without_loops(operation), alone.qubits)
        basis = [*_AXES, *PRIMITIVES, "u"]
        try:
            return transpile(
                alone, basis_gates=basis, optimization_level=0, qubits_initially_zero=False
            )
        except (QiskitError, TypeError) as error:
            raise RefusedError(
                f"{item.place} has modifiers that Qiskit cannot write as gates ({one_line(error)})"
                + "; assign its parameters values first" * is_symbolic(item.instruction)
            ) from error
    if is_symbolic(item.instruction):
        raise RefusedError(
            f"{item.place} has an unbound parameter and no definition; assign the parameter a "
            "value, or define the gate by other gates"
        )
    if width > _WIDEST_UNITARY:
        raise RefusedError(
            f"{item.place} is a matrix on {width} qubits that is not Clifford, and the limit for "
            f"those is {_WIDEST_UNITARY} qubits; give it as gates"
        )
    if not Operator(matrix := matrix_of(item)).is_unitary():
        raise RefusedError(f"{item.place} has a matrix that is not unitary")
    if width >= _SLOW_TO_DEFINE:
        with suppress(QiskitError):
            if _acts_as(gates := qs_decomposition(matrix), matrix):
                return gates
    return UnitaryGate(matrix).definition


def _acts_as(gates: QuantumCircuit, matrix: Matrix) -> bool:
    """Check a decomposition, which can be inexact, on one random state.

    A gate's definition is the same decomposition, but Qiskit checks all columns, for minutes.
    """
    state = random_statevector(len(matrix), seed=0)
    expected, wires = matrix @ state.data, wires_of(gates)
    for done, each in enumerate(gates.data):
        report("decomposing a matrix", done, len(gates))
        state = state.evolve(each.operation, [wires[qubit] for qubit in each.qubits])
    return bool(state.equiv(expected, rtol=0, atol=_DECOMPOSITION_ERROR))
