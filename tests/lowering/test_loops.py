"""Loops with a variable, and loops inside gates."""

from math import pi

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, ControlModifier, Gate, InverseModifier, Parameter
from qiskit.transpiler import TranspilerError

from qiskit_qrm import check_equivalence
from qiskit_qrm.lowering import free_parameters
from tests.helpers import circuit_of, decoded, encode


def jumping(*jumps):
    """Qubit 0 reads 0, 1, 1 in the three passes, and qubit 1 flips in each that gets to its end."""
    logical = QuantumCircuit(2, 2)
    with logical.for_loop([2, 1, 4]) as turns:
        logical.rx(turns * pi, 0)
        logical.measure(0, 0)
        for jump in jumps:
            with logical.if_test((0, 1)):
                getattr(logical, jump)()
        logical.ry((turns + 1) * pi, 1)
    logical.measure(1, 1)
    return logical


@pytest.mark.parametrize("rotations", [False, True])
@pytest.mark.parametrize("jump", ["break_loop", "continue_loop"])
def test_a_loop_that_jumps_gets_the_values_of_its_variable(jump, rotations):
    physical = encode(jumping(jump), 2, rotations=rotations)
    assert not physical.parameters
    assert decoded(physical) == {"11": 100}


def test_a_loop_with_a_variable_and_both_jumps_is_refused():
    with pytest.raises(TranspilerError, match=r"'for_loop'.*variable.*break and continue"):
        encode(jumping("break_loop", "continue_loop"), 2, rotations=True)


def test_a_variable_is_free_only_outside_its_loop():
    angle, body, logical = Parameter("angle"), QuantumCircuit(1), QuantumCircuit(1)
    body.rx(angle * (scale := Parameter("scale")), 0)
    logical.for_loop(range(2), angle, body, [0], [])
    assert free_parameters(logical) == {scale}
    logical.rz(angle, 0)
    assert free_parameters(logical) == {scale, angle}


@pytest.mark.parametrize(
    ("modifiers", "angle", "expected"),
    [
        ([InverseModifier()], pi / 4, [("sdg", 0)]),
        ([ControlModifier(1)], pi / 2, [("cz", 0, 1), ("s", 0)]),
        ([ControlModifier(1), InverseModifier()], pi / 4, [("csdg", 0, 1), ("tdg", 0)]),
    ],
)
def test_modifiers_on_a_gate_with_a_loop_and_a_global_phase(modifiers, angle, expected):
    twice = Gate("twice", 1, [])
    twice.definition = QuantumCircuit(1, global_phase=angle)
    with twice.definition.for_loop(range(2)):
        twice.definition.p(angle, 0)
    modified, logical = AnnotatedOperation(twice, modifiers), QuantumCircuit(2)
    logical.append(modified, range(modified.num_qubits))
    assert check_equivalence(circuit_of(2, *expected), encode(logical, 2, rotations=True))
