"""Reading back Boolean conditions, which Qiskit writes to OpenQASM 3 but cannot import."""

from __future__ import annotations

import ast
import re
from functools import reduce
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit.classical import expr

_CONDITION = re.compile(r"\b(if|while) \((.*)\) \{[ \t]*$", re.MULTILINE)
_BOOLEAN = re.compile(r"(\w+\[\d+\]|[ ()!^]|&&|\|\|)+")
_STAND_IN = re.compile(r"\w+\[\d+\]")


def set_conditions_aside(code: str) -> tuple[str, list[str | None]]:
    """Put one bit in place of each Boolean condition; return those, with None for the others."""
    conditions: list[str | None] = []

    def stand_in(match: re.Match[str]) -> str:
        bit = _STAND_IN.search(match[2])
        if bit is None or bit[0] == match[2].lstrip("!") or not _BOOLEAN.fullmatch(match[2]):
            conditions.append(None)
            return match[0]
        conditions.append(match[2])
        return f"{match[1]} ({bit[0]}) {{"

    code = _CONDITION.sub(stand_in, code)
    return code, conditions if any(conditions) else []


def restore_conditions(imported: QuantumCircuit, conditions: list[str | None]) -> QuantumCircuit:
    """Return the circuit with the conditions back in their places."""
    circuit, pending = imported.copy_empty_like(), iter(conditions)
    registers = {register.name: register for register in circuit.cregs}

    def build(node: Any) -> expr.Expr:
        if isinstance(node, ast.Subscript):
            return expr.lift(registers[ast.unparse(node.value)][ast.literal_eval(node.slice)])
        if isinstance(node, ast.UnaryOp):
            return expr.logic_not(build(node.operand))
        if isinstance(node, ast.BinOp):
            return expr.bit_xor(build(node.left), build(node.right))
        join = expr.logic_and if isinstance(node.op, ast.And) else expr.logic_or
        return reduce(join, map(build, node.values))

    def condition_of(operation: Any) -> Any:
        if (text := next(pending)) is None:
            return operation.condition
        # These Python operators bind in the same order as the ones they stand for.
        python = text.replace("!", "~").replace("&&", "and").replace("||", "or")
        return build(ast.parse(python, mode="eval").body)

    def replay(body: QuantumCircuit) -> None:
        for item in body.data:
            operation = item.operation
            if item.name == "if_else":
                with circuit.if_test(condition_of(operation)) as otherwise:
                    replay(operation.blocks[0])
                for other in operation.blocks[1:]:
                    with otherwise:
                        replay(other)
            elif item.name == "while_loop":
                with circuit.while_loop(condition_of(operation)):
                    replay(operation.blocks[0])
            elif item.name == "for_loop":
                values, index, loop = operation.params
                # The builder drops an index of its own that is unused, as Aer needs it to.
                with circuit.for_loop(values) as own:
                    replay(loop if index is None else loop.assign_parameters({index: own}))
            elif item.name in ("break_loop", "continue_loop"):
                getattr(circuit, item.name)()
            else:
                circuit.append(item)

    replay(imported)
    return circuit
