"""Which loops stay loops, and which are unrolled as the file is read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from openqasm3 import ast

from qiskit_qrm.files.qasm3._expressions import CONSTANTS, Bits, Variable
from qiskit_qrm.files.qasm3._numbers import NarrowFloat, is_angle
from qiskit_qrm.files.qasm3._syntax import assigned_in, names_in, nodes_in, walk


def uses_of(index: str | None, body: Sequence[Any]) -> list[Any]:
    """Return the identifiers that name a loop's variable."""
    gate_names = {id(gate.name) for gate in nodes_in(body, ast.QuantumGate)}
    names = (node for node in walk(body, index) if isinstance(node, ast.Identifier))
    return [node for node in names if node.name == index and id(node) not in gate_names]


def must_unroll(body: Sequence[Any], index: str | None, scope: Mapping[str, Any]) -> bool:
    """Return whether the passes of a loop differ by more than the angles of gates.

    A loop that the device can leave early stays a loop unless it has to be unrolled. Any other is
    unrolled at the least sign of need, which does no harm.
    """
    gates = [gate for gate in nodes_in(body, ast.QuantumGate) if not gate.modifiers]
    angles = [angle for gate in gates for angle in gate.arguments if _is_smooth(angle, scope)]
    in_angles = {id(node) for node in walk(angles)}
    if index in CONSTANTS or any(id(use) not in in_angles for use in uses_of(index, body)):
        return True
    # Qiskit copies the target of each switch to a global variable first.
    targets = names_in([node.target for node in nodes_in(body, ast.SwitchStatement)])
    changed = [scope.get(name) for name in assigned_in(body) - targets]
    if any(isinstance(place, Variable) for place in changed) or nodes_in(body, ast.ReturnStatement):
        return True
    places = [scope.get(name) for name in names_in(body)]
    is_delicate = (
        nodes_in(body, ast.AliasStatement, ast.QuantumPhase)
        or any(isinstance(place, Bits) for place in changed)
        or any(
            c.value is not None for place in places if isinstance(place, Bits) for c in place.cells
        )
    )
    return bool(is_delicate) and not nodes_in(body, ast.BreakStatement, ast.ContinueStatement)


def _is_smooth(angle: Any, scope: Mapping[str, Any]) -> bool:
    """Return whether an angle means the same for a symbol as for an integer."""
    for node in walk(angle):
        if isinstance(node, ast.Identifier):
            place = scope.get(node.name)
            value = place.cell.value if isinstance(place, Variable) else place
            if is_angle(value) or isinstance(value, NarrowFloat):
                return False
        elif isinstance(node, (ast.BinaryExpression, ast.UnaryExpression)):
            constants = [name for name in names_in(node) & CONSTANTS.keys() if name not in scope]
            is_real = constants or nodes_in(node, ast.FloatLiteral)
            if node.op.name not in ("+", "-", "*") and not (node.op.name == "/" and is_real):
                return False
        elif not isinstance(node, (ast.IntegerLiteral, ast.FloatLiteral)):
            return False
    return True
