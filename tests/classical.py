"""Qiskit's conditions, evaluated with Python's integers."""

import operator

from qiskit.circuit import Clbit
from qiskit.circuit.classical import expr, types

OPERATORS = {
    "BIT_NOT": operator.invert,
    "LOGIC_NOT": operator.not_,
    "BIT_AND": operator.and_,
    "BIT_OR": operator.or_,
    "BIT_XOR": operator.xor,
    "LOGIC_AND": operator.and_,
    "LOGIC_OR": operator.or_,
    "EQUAL": operator.eq,
    "NOT_EQUAL": operator.ne,
    "LESS": operator.lt,
    "LESS_EQUAL": operator.le,
    "GREATER": operator.gt,
    "GREATER_EQUAL": operator.ge,
    "SHIFT_LEFT": operator.lshift,
    "SHIFT_RIGHT": operator.rshift,
    "ADD": operator.add,
    "SUB": operator.sub,
}


def value_of(node, bits):
    """Evaluate a condition, a register or a bit, given the value of each ``Clbit``."""
    if isinstance(node, tuple):
        return value_of(node[0], bits) == node[1]
    if isinstance(node, Clbit):
        return bits[node]
    if not isinstance(node, expr.Expr):
        return sum(bits[clbit] << index for index, clbit in enumerate(node))
    if isinstance(node, expr.Var):
        return value_of(node.var, bits)
    if isinstance(node, expr.Value):
        return int(node.value)
    if isinstance(node, expr.Index):
        return value_of(node.target, bits) >> value_of(node.index, bits) & 1
    is_bool = node.type.kind is types.Bool
    if isinstance(node, expr.Cast):
        value = value_of(node.operand, bits)
        return int(bool(value)) if is_bool else value % (1 << node.type.width)
    operands = [node.operand] if isinstance(node, expr.Unary) else [node.left, node.right]
    value = OPERATORS[node.op.name](*(value_of(operand, bits) for operand in operands))
    return value % (2 if is_bool else 1 << node.type.width)
