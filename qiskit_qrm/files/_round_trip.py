"""Whether a circuit that was read back is the one that was written."""

from __future__ import annotations

import cmath
import zlib
from collections.abc import Callable, Mapping
from itertools import zip_longest
from typing import Any, NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import (
    CASE_DEFAULT,
    BoxOp,
    CircuitInstruction,
    Delay,
    ForLoopOp,
    Gate,
    Parameter,
    ParameterExpression,
    SwitchCaseOp,
)

from qiskit_qrm.lowering import acts_alike, free_parameters, plain_operations, wires_of

# Qiskit writes an angle that is this close to a fraction of pi as that fraction.
_ROUNDING = 1e-8
_WIDEST_MATRIX = 8


class _Compared(NamedTuple):
    """A circuit or a block, with the outermost index of its bits and a value for parameters."""

    circuit: QuantumCircuit
    wires: Mapping[object, int]
    values: Mapping[Parameter, float]

    def inside(self, instruction: CircuitInstruction, body: QuantumCircuit) -> _Compared:
        bits = zip([*body.qubits, *body.clbits], self.bits(instruction), strict=True)
        values = self.values
        if isinstance(instruction.operation, ForLoopOp):
            values = {**values, instruction.operation.params[1]: _trial(f"loop {len(values)}")}
        return _Compared(body, dict(bits), values)

    def bits(self, instruction: CircuitInstruction) -> list[int]:
        return [self.wires[bit] for bit in (*instruction.qubits, *instruction.clbits)]

    def number(self, angle: Any) -> Any:
        if isinstance(angle, ParameterExpression):
            return angle.bind({each: self.values[each] for each in angle.parameters}).numeric()
        return angle


def check_same(saved: QuantumCircuit, loaded: QuantumCircuit) -> None:
    """Refuse unless the circuits have the same parts, and operations that do the same."""
    for what, describe in _PARTS.items():
        if describe(saved) != describe(loaded):
            raise ValueError(f"its {what} would read back differently")
    sides = (
        _Compared(each, wires_of(each), {p: _trial(p.name) for p in free_parameters(each)})
        for each in (saved, loaded)
    )
    if difference := _difference(*sides):
        raise ValueError(f"{difference} would read back differently")


def _registers(circuit: QuantumCircuit) -> list[tuple[str, list[int]]]:
    wires = wires_of(circuit)
    return [(r.name, [wires[bit] for bit in r]) for r in (*circuit.qregs, *circuit.cregs)]


def _plain_json(value: Any) -> Any:
    """JSON does not tell a tuple from a list, and nor does this."""
    if isinstance(value, dict):
        return {key: _plain_json(each) for key, each in value.items()}
    if isinstance(value, (list, tuple)):
        return [_plain_json(each) for each in value]
    return value if value == value else "not a number"


_PARTS: dict[str, Callable[[QuantumCircuit], object]] = {
    "number of bits": lambda circuit: (circuit.num_qubits, circuit.num_clbits),
    "registers": _registers,
    "classical variables": lambda circuit: (circuit.num_vars, circuit.num_stretches),
    "parameters": lambda circuit: {parameter.name for parameter in free_parameters(circuit)},
    "metadata, which is stored as JSON,": lambda circuit: _plain_json(circuit.metadata),
}


def _trial(name: str) -> float:
    """Return a value for a parameter, at which different expressions are all but sure to differ."""
    return 0.1 + 0.8 * zlib.crc32(name.encode()) / 2**32


def _difference(a: _Compared, b: _Compared) -> str | None:
    for position, (x, y) in enumerate(zip_longest(a.circuit.data, b.circuit.data)):
        if x is None or y is None or not _same_instruction(a, x, b, y):
            return f"'{(y if x is None else x).name}' (instruction {position})"
    return None


def _same_instruction(
    a: _Compared, x: CircuitInstruction, b: _Compared, y: CircuitInstruction
) -> bool:
    if x.is_control_flow() or x.name in ("break_loop", "continue_loop"):
        return bool(x.name == y.name) and _same_control(a, x, b, y)
    if a.bits(x) != b.bits(y):
        return False
    if x.is_standard_gate() and y.is_standard_gate() and x.name == y.name:
        angles = zip(map(a.number, x.params), map(b.number, y.params), strict=True)
        return all(cmath.isclose(first, second, abs_tol=_ROUNDING) for first, second in angles)
    first, second = x.operation, y.operation
    if isinstance(first, Delay):
        return isinstance(second, Delay) and (first.params, first.unit) == (y.params, second.unit)
    if plain_operations(first):
        return bool(plain_operations(second) and first.name == second.name)
    if first == second:
        return True
    bodies = [getattr(each, "definition", None) for each in (first, second)]
    if None not in bodies and not _difference(a.inside(x, bodies[0]), b.inside(y, bodies[1])):
        return True
    if bodies == [None, None] and isinstance(first, Gate) and first.name == second.name:
        return bool(first.params == second.params)
    return first.num_qubits <= _WIDEST_MATRIX and acts_alike(_bound(a, x), _bound(b, y))


def _same_control(a: _Compared, x: CircuitInstruction, b: _Compared, y: CircuitInstruction) -> bool:
    """Conditions are not compared: ``to_qasm`` refuses those that the text cannot hold."""
    first, second = x.operation, y.operation
    if isinstance(first, ForLoopOp) and list(first.params[0]) != list(second.params[0]):
        return False
    if isinstance(first, BoxOp) and (set(a.bits(x)), first.duration) != (
        set(b.bits(y)),
        second.duration,
    ):
        return False
    ours, theirs = _bodies(first), _bodies(second)
    return ours.keys() == theirs.keys() and not any(
        _difference(a.inside(x, ours[key]), b.inside(y, theirs[key])) for key in ours
    )


def _bodies(operation: Any) -> dict[object, QuantumCircuit]:
    if isinstance(operation, SwitchCaseOp):
        return {
            CASE_DEFAULT if CASE_DEFAULT in labels else frozenset(labels): body
            for labels, body in operation.cases_specifier()
        }
    return {at: body for at, body in enumerate(getattr(operation, "blocks", ())) if body.data}


def _bound(side: _Compared, instruction: CircuitInstruction) -> QuantumCircuit:
    alone = QuantumCircuit(list(instruction.qubits), list(instruction.clbits))
    alone.append(instruction)
    return alone.assign_parameters({each: side.values[each] for each in alone.parameters})
