"""Which loops stay loops, and which are unrolled as the file is read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from openqasm3 import ast

from qiskit_qrm.files.qasm3._expressions import Bits, Variable
from qiskit_qrm.files.qasm3._syntax import assigned_in, holds, names_in, walk


def must_unroll(body: Sequence[Any], index: str | None, scope: Mapping[str, Any]) -> bool:
    """Return whether the passes of a loop differ by more than the angles of gates.

    A loop that the device can leave early stays a loop unless it has to be unrolled. Any other is
    unrolled at the least sign of need, which does no harm.
    """
    nodes = list(walk(body))
    angles = [
        each for node in nodes if isinstance(node, ast.QuantumGate) for each in node.arguments
    ]
    in_angles = {id(node) for angle in angles if _is_smooth(angle) for node in walk(angle)}
    uses = [node for node in nodes if isinstance(node, ast.Identifier) and node.name == index]
    gate_names = {id(node.name) for node in nodes if isinstance(node, ast.QuantumGate)}
    if any(id(use) not in in_angles and id(use) not in gate_names for use in uses):
        return True
    # Qiskit copies the target of each switch to a global variable first.
    targets = names_in([node.target for node in nodes if isinstance(node, ast.SwitchStatement)])
    changed = [scope.get(name) for name in assigned_in(body) - targets]
    if any(isinstance(place, Variable) for place in changed) or holds(body, ast.ReturnStatement):
        return True
    is_delicate = holds(body, (ast.AliasStatement, ast.QuantumPhase)) or any(
        isinstance(place, Bits) for place in changed
    )
    jumps = holds(body, (ast.BreakStatement, ast.ContinueStatement))
    return (is_delicate or _holds_computed_bits(body, scope)) and not jumps


def _holds_computed_bits(body: Sequence[Any], scope: Mapping[str, Any]) -> bool:
    places = [scope.get(name) for name in names_in(body)]
    cells = [cell for place in places if isinstance(place, Bits) for cell in place.cells]
    return any(cell.value is not None for cell in cells)


def _is_smooth(angle: Any) -> bool:
    """Return whether an angle means the same for a symbol as for an integer."""
    for node in walk(angle):
        if isinstance(node, ast.BinaryExpression) and node.op.name == "/":
            if not holds(node, ast.FloatLiteral) and not names_in(node) & {"pi", "π"}:
                return False
        elif isinstance(node, (ast.BinaryExpression, ast.UnaryExpression)):
            if node.op.name not in ("+", "-", "*"):
                return False
        elif not isinstance(node, (ast.Identifier, ast.IntegerLiteral, ast.FloatLiteral)):
            return False
    return True
