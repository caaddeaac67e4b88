"""Shots with exactly one fault, drawn by clifft, for circuits with two blocks or with ancillas."""

from collections import Counter
from math import pi

import numpy as np
import pytest

from qiskit_qrm import EncodeQRM, decode_counts, generate_qrm_pass_manager
from tests.helpers import circuit_of
from tests.injection.circuits import clifford_t, mirrored
from tests.injection.test_single_faults import sampled

clifft = pytest.importorskip("clifft")

NAMES = {"sdg": "S_DAG", "sx": "SQRT_X", "reset": "R", "rz": "R_Z", "rx": "R_X", "rzz": "R_ZZ"}
# Each of the 15 faults of a gate is missed with probability exp(-10).
SHOTS_FOR_EACH_PLACE = 150
ACROSS = [("t", 7), ("cs", 2, 9), ("ccz", 0, 4, 11), ("rxx", pi / 4, 1, 6), ("ccx", 3, 8, 10)]


def with_one_fault(physical):
    """Return counts of shots that each have a fault at one gate, reset or measurement."""
    lines, clbits = [], []
    for item in physical.data:
        on = " ".join(str(physical.find_bit(qubit).index) for qubit in item.qubits)
        if item.name == "measure":
            lines += [f"X_ERROR(0.001) {on}", f"M {on}"]
            clbits.append(physical.find_bit(item.clbits[0]).index)
        elif item.name != "barrier":
            angle = "".join(f"({angle / pi!r})" for angle in item.params)
            lines.append(f"{NAMES.get(item.name, item.name.upper())}{angle} {on}")
            lines.append(f"DEPOLARIZE{len(item.qubits)}(0.001) {on}")
    shots = SHOTS_FOR_EACH_PLACE * len(lines) // 2
    measurements = clifft.sample_k(clifft.compile("\n".join(lines)), shots, 1, seed=0).measurements
    digits = measurements[:, np.argsort(clbits)[::-1]].astype(np.uint8) + ord("0")
    return Counter(row.tobytes().decode() for row in np.ascontiguousarray(digits))


def wrong_shots(circuit, basis="X", backend=None, **options):
    options = {"protection": "light", "rotations": "fault_tolerant"} | options
    logical = mirrored(circuit, basis)
    physical = (
        generate_qrm_pass_manager(backend, 4, optimization_level=1, **options).run(logical)
        if backend
        else EncodeQRM(4, **options)(logical)
    )
    counts = decode_counts(with_one_fault(physical), physical, mode="detect")
    right = counts.get("0" * circuit.num_qubits, 0)
    print(f"{counts.discarded + sum(counts.values())} shots")
    assert counts.discarded > 0 < right
    return sum(counts.values()) - right


@pytest.mark.parametrize("gate", sampled(ACROSS, quick=0))
@pytest.mark.parametrize("basis", ["X", "Z"])
def test_gates_across_two_blocks(gate, basis):
    assert wrong_shots(circuit_of(12, gate), basis) == 0


@pytest.mark.parametrize("seed", sampled(range(6), quick=0, slow=1))
def test_random_circuits_on_two_blocks(seed):
    assert wrong_shots(clifford_t(12, seed, rotations=2), preserve="state") == 0


@pytest.mark.parametrize("seed", sampled(range(4), quick=0, slow=1))
def test_two_blocks_on_a_device(seed, boston, berlin):
    circuit = circuit_of(12, ACROSS[seed])
    assert wrong_shots(circuit, backend=(boston, berlin)[seed % 2], preserve="state") == 0


@pytest.mark.parametrize("seed", sampled(range(6), quick=0, slow=1))
def test_verified_blocks_with_rounds(seed):
    circuit = clifford_t(6, seed, rotations=2)
    assert wrong_shots(circuit, protection="detect", check_every=(None, 8)[seed % 2]) == 0


@pytest.mark.slow
def test_the_one_fault_of_a_plain_rotation_is_drawn():
    assert wrong_shots(circuit_of(12, ACROSS[0]), rotations=True) > 0
