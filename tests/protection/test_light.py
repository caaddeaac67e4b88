"""Light protection with all qubits connected. Stim lists the faults, and Aer gives the outcomes."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_clifford
from qiskit.transpiler import TranspilerError

from qiskit_qrm import EncodeQRM, QRMRegister, count_resources, decode_counts
from qiskit_qrm.protection import _preparation
from qiskit_qrm.protection._encoders import zero_encoder
from tests.faults import with_measurement_and_reset, wrong_after_one_fault
from tests.helpers import (
    assert_same_outcomes,
    circuit_of,
    decoded,
    encode,
    ghz,
    measured,
    mirror,
    random_dynamic,
    sample,
)


def light(logical, m=4, **options):
    return encode(logical, m, protection="light", **options)


@pytest.mark.parametrize(
    ("m", "width", "seed"),
    [*((4, width, seed) for width in (6, 12) for seed in range(5)), (6, 6, 0)],
)
def test_no_single_fault_gives_a_kept_wrong_shot(m, width, seed):
    physical = light(mirror(random_clifford(width, seed=seed)), m, effort=0)
    assert wrong_after_one_fault(physical) == 0


@pytest.mark.parametrize(
    ("m", "logical"),
    [
        (4, with_measurement_and_reset()),
        (4, measured(ghz(14))),
        (8, measured(circuit_of(70, ("x", range(0, 70, 3))))),
    ],
    ids=["mid-circuit", "three blocks", "QRM(8)"],
)
def test_nor_in_other_circuits(m, logical):
    assert wrong_after_one_fault(light(logical, m)) == 0


@pytest.mark.parametrize(("m", "width"), [(4, 6), (4, 12), (6, 1)])
def test_with_the_cube_encoder_one_does(m, width, monkeypatch):
    class Cube:
        def __init__(self, m):
            self.preparation = zero_encoder(m)

    monkeypatch.setattr(_preparation, "safe_encoder", Cube)
    assert wrong_after_one_fault(light(mirror(random_clifford(width, seed=0)), m, effort=0)) > 0


def test_a_block_that_is_not_measured_is_read_for_its_checks():
    logical = QuantumCircuit(12, 1)
    logical.cx(range(6, 12), [0] * 6)
    logical.measure(0, 0)
    physical = light(logical)
    roles = [role for _, role, *_ in physical.metadata["qiskit_qrm"]["readouts"]]
    assert (roles, wrong_after_one_fault(physical)) == (["data", "syndrome"], 0)


def test_qrm2_lets_only_faults_on_two_qubits_through():
    assert wrong_after_one_fault(light(mirror(random_clifford(2, seed=1)), 2)) > 0
    physical = light(measured(QuantumCircuit(2)), 2)
    middle = next(at for at, item in enumerate(physical.data) if item.name == "barrier")
    for pauli in "xyz":
        for qubit in range(4):
            damaged = physical.copy()
            damaged.data.insert(
                middle, circuit_of(4, (pauli, 0)).data[0].replace(qubits=[physical.qubits[qubit]])
            )
            assert decode_counts(sample(damaged, 4), physical).discarded == 4


@pytest.mark.parametrize(("m", "width"), [(2, 5), (4, 9), (6, 7), (8, 3)])
def test_it_takes_no_ancilla_no_reset_and_no_early_measurement(m, width):
    physical = light(measured(circuit_of(width, ("x", 1), ("s", 2), ("z", 0))), m)
    assert count_resources(physical).ancilla_blocks == ()
    assert not {"measure", "reset"} & set(physical.remove_final_measurements(False).count_ops())
    assert decoded(physical, 3) == {"10".zfill(width): 3}


@pytest.mark.parametrize(("m", "width"), [(2, 4), (4, 3)])
@pytest.mark.parametrize("seed", range(2))
def test_dynamic_circuits_branch_on_the_right_bits(m, width, seed):
    logical = random_dynamic(width, np.random.default_rng([seed, m]), 3)
    assert_same_outcomes(logical, light(logical, m, effort=0, relabel=bool(seed)), 50)


def test_one_flipped_bit_is_dropped_by_default_and_never_mended_wrongly():
    physical = light(measured(circuit_of(6, ("x", [0, 4]))))
    (clean,) = sample(physical, 1)
    flipped = {int(clean, 2) ^ 1 << bit: 1 for bit in range(16)}
    assert decode_counts(flipped, physical).discarded == 16
    mended = decode_counts(flipped, physical, mode="correct")
    assert (mended, mended.corrected) == ({"010001": 16}, 16)


def test_what_light_protection_refuses():
    with pytest.raises(ValueError, match="check_every needs"):
        EncodeQRM(4, protection="light", check_every=2)
    with pytest.raises(TranspilerError, match="needs m <= 8"):
        light(QuantumCircuit(QRMRegister(10)), None)
