"""Wide and deep conditions. The reference is Python's arithmetic."""

from functools import reduce

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.classical import expr
from qiskit.transpiler import TranspilerError

from qiskit_qrm.lowering import flatten, wires_of
from qiskit_qrm.transpiler._conditions import branch_conditions
from tests.classical import value_of
from tests.helpers import encode


def branching(width, condition):
    logical = QuantumCircuit(1, width)
    with logical.if_test(condition(logical.cregs[0])):
        logical.x(0)
    return logical


@pytest.mark.parametrize(
    ("width", "condition", "truth"),
    [
        (1200, lambda c: (c, 1 << 1100), lambda n: n == 1 << 1100),
        (1200, lambda c: expr.lift(c[0]), lambda n: n & 1),
        (1200, lambda c: expr.logic_not(c), lambda n: not n),
        (250, lambda c: reduce(expr.bit_xor, c), lambda n: n.bit_count() % 2),
        (1200, lambda c: expr.less(c, 1 << 60), lambda n: n < 1 << 60),
        (40, lambda c: expr.greater(expr.add(c, 77), 99), lambda n: (n + 77) % 2**40 > 99),
        (5, lambda c: expr.index(c, expr.shift_right(c, 3)), lambda n: n >> (n >> 3) & 1),
    ],
)
def test_wide_conditions_stay_shallow_and_right(width, condition, truth):
    logical = branching(width, condition)
    (item,) = flatten(logical.data, wires_of(logical))
    (formula,) = branch_conditions(item, lambda clbit: expr.lift(logical.clbits[clbit]))
    rng = np.random.default_rng(1)
    numbers = [0, 22, 23, 1 << 1100, 1 << 60, (1 << 60) - 1, -1, -77, -78]
    for number in numbers + [int.from_bytes(rng.bytes(150), "big") for _ in range(5)]:
        number %= 1 << width
        bits = {clbit: number >> index & 1 for index, clbit in enumerate(logical.clbits)}
        assert value_of(formula, bits) == bool(truth(number))


def test_conditions_past_the_limits_are_refused():
    def deep(c):
        return reduce(lambda a, b: expr.logic_not(expr.logic_and(a, b)), c)

    def large(c):
        return expr.equal(reduce(expr.add, [c] * 16), 1)

    with pytest.raises(TranspilerError, match="nested more than 64 deep"):
        encode(branching(40, deep), 2)
    with pytest.raises(TranspilerError, match="more than 50,000 terms"):
        encode(branching(32, large), 2)
