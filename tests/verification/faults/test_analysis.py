"""The predictions of analyze_faults, beside what stim samples and lists."""

from itertools import chain

import numpy as np
import pytest
import stim
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import CircuitInstruction, Parameter
from qiskit.circuit.library import PauliGate
from qiskit.quantum_info import random_clifford

from qiskit_qrm import analyze_faults, decode_counts, generate_qrm_pass_manager
from qiskit_qrm.noise import to_stim
from tests.faults import wrong_after_one_fault
from tests.helpers import STIM_NAMES, encode, ghz, ising_steps, measured, mirror, paper_code, sample
from tests.sampling import sampled_shares

MIRROR = mirror(random_clifford(6, seed=3))


def assert_close(analysis, kept, wrong):
    assert analysis.kept == pytest.approx(kept, rel=0.04)
    assert analysis.wrong == pytest.approx(wrong, rel=0.4)


@pytest.mark.parametrize(
    ("logical", "m", "protection", "p"),
    [
        (MIRROR, 4, "none", 1e-3),
        (MIRROR, 4, "light", 6e-3),
        (MIRROR, 4, "detect", 3e-3),
        (measured(ghz(6)), 4, "light", 1e-2),
        (measured(ghz(5)), 2, "light", 3e-3),
    ],
)
def test_the_shares_at_a_rate_are_those_that_stim_samples(logical, m, protection, p):
    physical, shots = encode(logical, m, protection=protection), 1_000_000
    noisy = to_stim(physical, p)
    events, flips = noisy.compile_detector_sampler(seed=1).sample(
        shots, separate_observables=True, bit_packed=True
    )
    kept = ~events.any(axis=1)
    assert_close(analyze_faults(physical, p), kept.mean(), flips[kept].any(axis=1).mean())


@pytest.mark.parametrize(("m", "protection"), [(4, "light"), (4, "none"), (2, "detect")])
@pytest.mark.slow
def test_the_shares_on_a_device_are_those_that_stim_samples(m, protection, boston):
    logical = MIRROR if m == 4 else mirror(random_clifford(2, seed=1))
    manager = generate_qrm_pass_manager(boston, m, optimization_level=0, protection=protection)
    physical = manager.run(logical)
    right = ["0" * logical.num_qubits]
    assert_close(
        analyze_faults(physical, boston), *sampled_shares(physical, boston, right, 200_000)
    )


def test_a_bare_circuit_keeps_every_shot_and_a_schedule_changes_nothing(boston):
    options = {"target": boston, "optimization_level": 1, "seed_transpiler": 1}
    bare = transpile(MIRROR, **options)
    analysis = analyze_faults(bare, boston)
    kept, wrong = sampled_shares(bare, boston, ["000000"], 100_000)
    assert (analysis.kept, analysis.wrong) == pytest.approx((kept, wrong), rel=0.03)
    scheduled = transpile(MIRROR, scheduling_method="alap", **options)
    assert analyze_faults(scheduled, boston).wrong == pytest.approx(analysis.wrong)


@pytest.mark.parametrize("protection", ["none", "light", "detect"])
@pytest.mark.parametrize("m", [2, 4])
def test_faults_go_undetected_just_when_stim_finds_some(m, protection):
    physical = encode(measured(ghz(4)), m, protection=protection)
    assert bool(analyze_faults(physical, 1e-3).undetected) == bool(wrong_after_one_fault(physical))


def test_each_undetected_fault_put_in_its_place_gives_a_wrong_shot():
    physical = encode(mirror(random_clifford(2, seed=1)), 2, protection="light")
    analysis = analyze_faults(physical, 1e-3)
    assert f"{len(analysis.undetected)} of {analysis.faults}" in str(analysis)
    assert len(analysis.undetected) > 5
    for place, qubits, pauli, _ in analysis.undetected:
        position, damaged = int(place.rstrip(")").rpartition(" ")[2]), physical.copy()
        fault = CircuitInstruction(PauliGate(pauli[::-1]), [damaged.qubits[q] for q in qubits])
        damaged.data.insert(position + place.startswith("after"), fault)
        counts = decode_counts(sample(damaged, 2), physical)
        assert counts.discarded == 0
        assert "00" not in counts


def unseen_faults(physical):
    """Return the logical operator of each rotation, and of each gate fault that has no syndrome.

    All are taken back to the start, through the Cliffords of a circuit without preparation.
    """
    blocks = np.eye(physical.num_qubits // 16)
    checks, logicals, _ = (np.kron(blocks, part) for part in paper_code(4))
    simulator, rotations, faults = stim.TableauSimulator(), [], []
    simulator.set_num_qubits(physical.num_qubits)
    for item in (item for item in physical.data if item.name != "barrier"):
        qubits = [physical.find_bit(qubit).index for qubit in item.qubits]
        if item.name != "rzz":
            name = STIM_NAMES.get(item.name, item.name)
            simulator.do(stim.Circuit(f"{name} {' '.join(map(str, qubits))}"))
        back = simulator.current_inverse_tableau()
        letters = [[back.z_output(q), back.x_output(q), back.y_output(q)] for q in qubits]
        pairs = [a * b for a in letters[0] for b in letters[1]] if qubits[1:] else []
        supports = np.array([pauli.to_numpy() for pauli in (*chain(*letters), *pairs)])
        actions = [action.tobytes() for action in supports @ logicals.T % 2]
        unseen = ~(supports @ checks.T % 2).any(axis=(1, 2))
        faults += [
            action for action, keep in zip(actions, unseen, strict=True) if keep and any(action)
        ]
        rotations += actions[6:7] * (item.name == "rzz")  # ZZ is the first pair
    return rotations, faults


@pytest.mark.parametrize("width", [6, 12])
def test_the_only_undetected_faults_are_the_rotations_own(width):
    rng, logical = np.random.default_rng(width), QuantumCircuit(width)
    for _ in range(12):
        basis = random_clifford(width, seed=rng).to_circuit()
        logical.compose(basis, inplace=True)
        logical.rz(Parameter(f"t{len(logical.data)}"), 0)
        logical.compose(basis.inverse(), inplace=True)
    logical.compose(ising_steps(width, 1), inplace=True)
    options = {"protection": "light", "rotations": True}
    rotations, faults = unseen_faults(encode(logical, 4, prepare=False, **options))
    assert sorted(faults) == sorted(rotations)
    undetected = analyze_faults(encode(measured(logical), 4, **options), 1e-3).undetected
    assert len(faults) * 0.8 < len(undetected) <= len(faults)
    assert {fault.pauli for fault in undetected} == {"ZZ"}


def test_what_cannot_be_analysed(boston):
    branching = QuantumCircuit(1, 1)
    branching.measure(0, 0)
    with branching.if_test((0, 1)):
        branching.x(0)
    for physical, noise, message in [
        (encode(branching, 2), 1e-3, "control flow"),
        (encode(MIRROR, 4, prepare=False), 1e-3, "prepare=True"),
        (encode(MIRROR, 4), boston, r"'h' on qubit \[0\].*transpile"),
        (encode(MIRROR, 4), 0.7, "from 0 to 0.5"),
        (encode(MIRROR, 4), float("nan"), "from 0 to 0.5"),
    ]:
        with pytest.raises(ValueError, match=message):
            analyze_faults(physical, noise)
    with pytest.raises(TypeError, match="a backend, a Target or an error rate"):
        analyze_faults(MIRROR, "fake_boston")


@pytest.mark.parametrize(("logical", "p"), [(MIRROR, 0), (QuantumCircuit(0), 1e-3)])
def test_without_faults_every_shot_is_kept_and_right(logical, p):
    analysis = analyze_faults(encode(logical, 4), p)
    assert (analysis.kept, analysis.wrong, analysis.faults) == (1, 0, 0)


def test_a_circuit_whose_shots_say_nothing_is_named():
    physical = encode(ghz(2), 2)
    for analyse in analyze_faults, to_stim:
        for circuit in ghz(2), physical:
            with pytest.warns(RuntimeWarning, match="measures nothing"):
                analyse(circuit, 1e-3)
        with pytest.warns(RuntimeWarning, match="measured after encoding"):
            analyse(physical.measure_all(inplace=False), 1e-3)
        with pytest.raises(TypeError, match="the first argument"):
            analyse(1e-3, physical)
