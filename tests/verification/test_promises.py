"""The proofs for preserve="state", relabel=True and repeat=True."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Clifford, Operator, Statevector, random_clifford
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import RemoveBarriers

from qiskit_qrm import check_equivalence, generate_qrm_pass_manager, logical_action
from tests.helpers import circuit_of, encode, ghz, measured, mirror
from tests.verification.instruments import circuit_from, random_step


def in_state(logical, m=4, **options):
    return encode(logical, m, preserve="state", **options)


@pytest.mark.parametrize("method", ["exact", "aer"])
def test_the_verdict_names_the_promise(method):
    logical = measured(circuit_of(2, ("cz", 0, 1)))
    verdict = check_equivalence(logical, in_state(measured(QuantumCircuit(2))), method=method)
    assert verdict.preserve == "state"
    assert str(verdict).startswith("equivalent in state")
    wrong = check_equivalence(measured(ghz(2)), in_state(logical), method=method)
    assert str(wrong).startswith("not equivalent in state")
    assert check_equivalence(logical, encode(logical, 4)).preserve == "channel"


def test_the_state_at_a_barrier_counts():
    first, second = (mirror(random_clifford(6, seed=seed)) for seed in (1, 2))
    assert check_equivalence(first, in_state(first))
    assert "barrier 0" in check_equivalence(first, in_state(second)).difference


def test_the_second_half_of_a_mirror_must_be_whole():
    logical = mirror(Clifford(ghz(6)))
    shortcut = logical.remove_final_measurements(inplace=False)
    shortcut.cz(0, 1)
    verdict = check_equivalence(logical, in_state(measured(shortcut)))
    assert "after barrier 0" in verdict.difference


def test_dense_matrices_agree_on_mutated_circuits():
    rng, verdicts, kinds = np.random.default_rng(0), [], ["gate", "gate", "rotation"]

    def halves(steps):
        return circuit_from(3, steps[:4]), circuit_from(3, steps[4:])

    def joined(steps):
        return circuit_from(3, [*steps[:4], ("barrier",), *steps[4:]])

    for _ in range(10):
        steps = [random_step(3, rng, kinds) for _ in range(8)]
        physical, (first, second) = in_state(joined(steps), rotations=True), halves(steps)
        for at in 0, 1, 3, 6:
            other = [*steps[:at], random_step(3, rng, kinds), *steps[at + 1 :]]
            start, rest = halves(other)
            same = Statevector(start).equiv(Statevector(first)) and Operator(rest).equiv(second)
            verdicts.append(bool(check_equivalence(joined(other), physical)))
            assert verdicts[-1] == same
    assert 3 < sum(verdicts) < 37


def test_without_the_barriers_a_state_cannot_be_proved():
    logical = mirror(random_clifford(3, seed=1))
    bare = RemoveBarriers()(in_state(logical))
    with pytest.raises(ValueError, match=r"cannot tell .* 2 barriers"):
        check_equivalence(logical, bare)
    assert not check_equivalence(measured(ghz(3)), bare)


def test_relabelled_qubits_are_followed():
    clifford = random_clifford(6, seed=4)
    physical = encode(clifford.to_circuit(), 4, relabel=True, prepare=False)
    assert check_equivalence(clifford, physical)
    assert logical_action(physical, 4) == clifford
    physical.metadata["qiskit_qrm"]["permutation"] = []
    assert not check_equivalence(clifford, physical)


def broken_retries(circuit, nested=False):
    broken = circuit.copy_empty_like()
    for item in circuit.data:
        if item.is_control_flow():
            bodies = [broken_retries(body, nested=True) for body in item.operation.blocks]
            broken.append(item.replace(operation=item.operation.replace_blocks(bodies)))
        elif not (nested and item.name == "h"):
            broken.append(item)
    return broken


def test_a_repeated_preparation_must_be_right_too():
    logical = measured(ghz(2))
    physical = encode(logical, 2, protection="detect", repeat=True)
    assert check_equivalence(logical, physical)
    assert "when preparations" in check_equivalence(logical, broken_retries(physical)).difference


def after_a_measurement(steps, width=2):
    """Measure two qubits in superposition, and go on."""
    first = [("h", 0), ("h", 1), ("measure", [0, 1], [0, 1])]
    return circuit_from(width, [*first, *steps])


FLIP_AND_READ = [("x", [0, 1]), ("measure", [0, 1], [2, 0])]


@pytest.mark.parametrize("preserve", ["channel", "state"])
@pytest.mark.parametrize(
    ("m", "width", "protection"), [(2, 2, "none"), (4, 2, "none"), (4, 3, "none"), (2, 2, "light")]
)
@pytest.mark.parametrize(
    "steps",
    [
        [("barrier",), *FLIP_AND_READ],
        [("barrier",), ("barrier", 0), ("cx", 0, 1), ("barrier",), *FLIP_AND_READ],
        [("barrier",), ("x", 0), ("x", 0), ("barrier",), ("measure", [0, 1], [1, 2])],
        [("id", [0, 1]), ("barrier",)],
        [("id", 0), ("barrier",), ("measure", 1, 0)],
        [("id", [0, 1]), ("barrier",), ("measure", [0, 1], [0, 1])],
    ],
    ids=["flip", "several barriers", "read again", "nothing follows", "overwritten", "repeated"],
)
def test_a_barrier_after_a_measurement_is_proved(steps, m, width, protection, preserve):
    logical = after_a_measurement(steps, width)
    physical = encode(logical, m, protection=protection, preserve=preserve)
    assert check_equivalence(logical, physical)
    del logical.data[0]
    assert not check_equivalence(logical, physical)


def test_a_measured_block_is_followed_through_swaps():
    logical = QuantumCircuit(4, 4)
    for qubits in [0, 1], [2, 3]:
        logical.h(qubits)
        logical.measure(qubits, qubits)
        logical.barrier()
        logical.cx(2, 3)
        logical.id(qubits)
    logical.measure(range(4), range(4))
    line = GenericBackendV2(8, coupling_map=CouplingMap.from_line(8), seed=0)
    manager = generate_qrm_pass_manager(
        line, 2, optimization_level=0, preserve="state", initial_layout=[0, 2, 4, 6, 1, 3, 5, 7]
    )
    assert check_equivalence(logical, manager.run(logical))


def test_a_block_that_is_encoded_again_needs_its_stabilizers_back():
    logical = after_a_measurement([("x", 0), ("barrier",), *FLIP_AND_READ])
    physical = in_state(logical, 2)
    del physical.data[max(at for at, item in enumerate(physical.data) if item.name == "h")]
    assert "at barrier 0, the stabilizer g_x" in check_equivalence(logical, physical).difference
