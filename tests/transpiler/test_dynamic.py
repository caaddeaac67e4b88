from math import pi

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.classical import expr
from qiskit.transpiler import TranspilerError

from tests.helpers import assert_same_outcomes, decoded, encode, random_dynamic


def dynamic(width, bits=2):
    return QuantumCircuit(QuantumRegister(width, "q"), ClassicalRegister(bits, "c"))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("m", "width", "protection"),
    [
        (2, 2, "none"),
        (2, 4, "detect"),
        (2, 5, "none"),
        (4, 4, "none"),
        (4, 8, "none"),
        (4, 13, "none"),
    ],
)
def test_random_dynamic_circuits(m, width, protection, seed):
    logical = random_dynamic(width, np.random.default_rng([seed, m, width]), 6)
    assert_same_outcomes(logical, encode(logical, m, protection=protection, effort=0), 100)


@pytest.mark.parametrize("protection", ["none", "detect"])
def test_measuring_and_resetting_one_qubit_leaves_the_others_intact(protection):
    logical = dynamic(6, 6)
    logical.h(range(1, 6))
    logical.x(0)
    logical.measure(0, 0)
    logical.reset(0)
    logical.measure(0, 1)
    logical.x(0)
    logical.h(range(1, 6))
    logical.measure(range(2, 6), range(2, 6))
    physical = encode(logical, 4, protection=protection)
    assert decoded(physical, 20) == {"000001": 20}
    assert physical.num_qubits == {"none": 32, "detect": 64}[protection]


def test_a_whole_block_is_measured_and_reset_without_an_ancilla():
    logical = dynamic(6, 12)
    logical.h(0)
    logical.x(4)
    logical.measure(range(6), range(6))
    logical.cx(0, 5)
    logical.measure(range(6), range(6))
    logical.reset(range(6))
    logical.x(1)
    logical.measure(range(6), range(6, 12))
    physical = encode(logical, 4)
    assert physical.num_qubits == 16
    assert set(decoded(physical)) == {"000010010000", "000010110001"}


@pytest.mark.parametrize(
    ("condition", "truth"),
    [
        (lambda c: (c, 5), lambda n: n == 5),
        (lambda c: (c, 9), lambda n: False),
        (lambda c: (c[1], False), lambda n: not n & 2),
        (lambda c: expr.lift(c[2]), lambda n: n & 4),
        (lambda c: expr.logic_not(c), lambda n: not n),
        (lambda c: expr.logic_or(c[0], expr.bit_xor(c[1], c[2])), lambda n: n not in (0, 6)),
        (lambda c: expr.less(c, 3), lambda n: n < 3),
        (lambda c: expr.greater_equal(expr.bit_not(c), 6), lambda n: n <= 1),
        (lambda c: expr.not_equal(expr.bit_and(c, 6), 2), lambda n: n & 6 != 2),
        (lambda c: expr.equal(expr.shift_left(c, 1), 4), lambda n: n << 1 & 7 == 4),
        (lambda c: expr.greater(expr.shift_right(c, 1), 1), lambda n: n > 3),
        (lambda c: expr.less_equal(expr.add(c, 3), 4), lambda n: (n + 3) % 8 <= 4),
        (lambda c: expr.equal(expr.sub(c, 3), 7), lambda n: n == 2),
        (lambda c: expr.index(c, 1), lambda n: n & 2),
    ],
)
def test_conditions(condition, truth):
    logical = dynamic(4, 3)
    logical.add_register(flag := ClassicalRegister(1, "flag"))
    logical.h(range(3))
    logical.measure(range(3), range(3))
    with logical.if_test(condition(logical.cregs[0])):
        logical.x(3)
    logical.measure(3, flag)
    expected = {f"{bool(truth(n)):d} {n:03b}" for n in range(8)}
    assert set(decoded(encode(logical, 2), 100)) == expected


def test_for_loop_and_box():
    logical = dynamic(2)
    with logical.box():
        logical.h(0)
    with logical.for_loop(range(4)) as turn:
        logical.rz(turn * pi / 2, 0)
    logical.h(0)
    logical.measure([0, 1], [0, 1])
    assert decoded(encode(logical, 4)) == {"01": 100}


@pytest.mark.parametrize("jump", ["break_loop", "continue_loop"])
def test_leaving_a_loop(jump):
    logical = dynamic(2)
    with logical.for_loop(range(3)):
        logical.x(0)
        logical.measure(0, 0)
        with logical.if_test((0, 1)):
            getattr(logical, jump)()
        logical.x(1)
    logical.measure(1, 1)
    assert decoded(encode(logical, 2)) == {"01" if jump == "break_loop" else "11": 100}


def test_classical_variables_are_refused():
    logical = dynamic(1)
    logical.add_var("flag", True)
    with pytest.raises(TranspilerError, match="classical variable"):
        encode(logical, 2)


def test_feed_forward_is_refused_where_errors_are_corrected_afterwards():
    logical = dynamic(1)
    logical.measure(0, 0)
    with logical.if_test((0, 1)):
        logical.x(0)
    with pytest.raises(TranspilerError, match=r"'if_else'.*uncorrected"):
        encode(logical, 6, protection="correct")


def test_checkpoints_count_the_barriers_of_a_branch_that_is_always_taken():
    logical = QuantumCircuit(4, 1)
    with logical.if_test((0, 0)):
        logical.s(2)
    logical.barrier()
    physical = encode(logical, 2, preserve="state")
    ((count, _),) = physical.metadata["qiskit_qrm"]["checkpoints"]
    assert count == physical.count_ops()["barrier"]
