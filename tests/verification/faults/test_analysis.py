"""The predictions of analyze_faults, beside what stim samples and lists."""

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
from tests.helpers import encode, ghz, ising_steps, measured, mirror, paper_code, sample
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
        assert place.startswith("after")
        position, damaged = int(place.rstrip(")").rpartition(" ")[2]), physical.copy()
        fault = CircuitInstruction(PauliGate(pauli[::-1]), [damaged.qubits[q] for q in qubits])
        damaged.data.insert(position + 1, fault)
        counts = decode_counts(sample(damaged, 2), physical)
        assert counts.discarded == 0
        assert "00" not in counts


def unseen_in_rotations(physical):
    """Yield whether each two-qubit fault that is a logical operator is the rotation's own Pauli."""
    checks, logicals, _ = (
        np.kron(np.eye(physical.num_qubits // 16), part) for part in paper_code(4)
    )
    names = {"sdg": "S_DAG"}
    parts = [[]]
    for item in physical.data:
        qubits = [physical.find_bit(qubit).index for qubit in item.qubits]
        parts.append([]) if item.name == "barrier" else parts[-1].append((item.name, qubits))
    for part in (part for part in parts if "rz" in dict(part)):
        simulator, faults = stim.TableauSimulator(), []
        simulator.set_num_qubits(physical.num_qubits)
        for name, qubits in part:
            if name != "rz":
                simulator.do(stim.Circuit(f"{names.get(name, name)} {' '.join(map(str, qubits))}"))
            back = simulator.current_inverse_tableau()
            own = back.z_output(qubits[0]) if name == "rz" else None
            faults.append((name, own, back, qubits))
        (own,) = (own for name, own, _, _ in faults if name == "rz")
        for _, _, back, qubits in faults:
            for local in stim.PauliString.iter_all(len(qubits), min_weight=1):
                fault = stim.PauliString(physical.num_qubits)
                for qubit, letter in zip(qubits, local, strict=True):
                    fault[qubit] = letter
                supports = np.array(back(fault).to_numpy())
                if not (supports @ checks.T % 2).any() and (supports @ logicals.T % 2).any():
                    difference = np.array((back(fault) * own).to_numpy())
                    yield not (difference @ logicals.T % 2).any()


@pytest.mark.parametrize("width", [6, 12])
def test_the_only_undetected_faults_are_the_rotations_own(width):
    rng, logical = np.random.default_rng(width), QuantumCircuit(width)
    for _ in range(12):
        basis = random_clifford(width, seed=rng).to_circuit()
        logical.compose(basis, inplace=True)
        logical.rz(Parameter(f"t{len(logical.data)}"), 0)
        logical.compose(basis.inverse(), inplace=True)
    logical.compose(ising_steps(width, 1), inplace=True)
    physical = encode(measured(logical), 4, protection="light", rotations=True)
    found = list(unseen_in_rotations(physical))
    # Z on the root: after the gate before the rz, after the rz, and as ZZ after the next gate.
    assert found == [True] * 3 * physical.count_ops()["rz"]
    undetected = analyze_faults(physical, 1e-3).undetected
    assert len(found) * 0.8 < len(undetected) <= len(found)
    assert {fault.pauli for fault in undetected} == {"IZ", "Z", "ZZ"}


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
