from math import exp
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Delay, IfElseOp, Measure, Parameter
from qiskit.circuit.library import CZGate, RZGate, SXGate, XGate
from qiskit.providers import QubitProperties
from qiskit.quantum_info import random_clifford
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeBoston, FakeManilaV2

from qiskit_qrm import QRMSampler, analyze_faults, generate_qrm_pass_manager
from qiskit_qrm.noise import NoisySampler, best_bare, load_study, run_study, to_stim
from tests.helpers import circuit_of, encode, ghz, ising_steps, measured, mirror

SAMPLE = Path(__file__).parents[1] / "fixtures" / "v2_study.csv"


def two_qubits(cz=0.0, readout=0.0):
    target = Target(qubit_properties=[QubitProperties(t1=1e-4, t2=1e-4)] * 2)
    for gate, error in (
        (XGate(), 0),
        (SXGate(), 0),
        (RZGate(Parameter("a")), 0),
        (Measure(), readout),
    ):
        target.add_instruction(gate, {(q,): InstructionProperties(0, error) for q in (0, 1)})
    target.add_instruction(Delay(Parameter("t")), {(0,): None, (1,): None})
    target.add_instruction(CZGate(), {(0, 1): InstructionProperties(0, cz)})
    target.add_instruction(IfElseOp, name="if_else")
    return target


def share_of_ones(circuit, target):
    bits = NoisySampler(target, seed=1).run([circuit], shots=10_000).result()[0].join_data()
    return (bits.array & 1).mean()


@pytest.mark.parametrize("extras", [True, False])
def test_each_rate_of_a_calibration(extras, monkeypatch):
    if not extras:
        monkeypatch.setattr("qiskit_qrm.noise._simulation.find_spec", lambda name: None)
    gate = measured(circuit_of(2, ("cz", 0, 1)))
    wait = measured(circuit_of(2, ("x", 0), ("delay", 50, 0, "us")))
    assert share_of_ones(gate, two_qubits(readout=0.2)) == pytest.approx(0.2, abs=0.015)
    assert share_of_ones(gate, two_qubits(cz=0.3)) == pytest.approx(0.3 * 5 / 4 * 8 / 15, abs=0.015)
    assert share_of_ones(wait, two_qubits()) == pytest.approx((1 + exp(-0.5)) / 2, abs=0.015)


def test_a_branch_gets_its_gates_errors():
    circuit = QuantumCircuit(2, 2)
    with circuit.if_test((1, 0)):
        circuit.cz(0, 1)
    circuit.measure(0, 0)
    assert share_of_ones(circuit, two_qubits(0.3, 0.1)) == pytest.approx(0.26, abs=0.015)
    circuit.h(1)
    with pytest.raises(ValueError, match=r"no 'h' on qubits \[1\]"):
        share_of_ones(circuit, two_qubits())


@pytest.mark.parametrize("seed", range(2))
def test_the_bare_circuit_is_clifford_and_as_short_as_at_level_3(seed):
    backend, logical = FakeManilaV2(), mirror(random_clifford(5, seed=seed))
    bare = best_bare(logical, backend)
    usual = transpile(logical, backend, optimization_level=3, seed_transpiler=0)
    assert 10 < bare.count_ops()["cx"] <= 1.1 * usual.count_ops()["cx"]
    counts = AerSimulator(method="stabilizer").run(bare, shots=20).result().get_counts()
    assert counts == {"00000": 20}


def test_a_study_the_sampler_and_the_export_agree_with_the_analysis(tmp_path):
    backend, logical = FakeBoston(), mirror(random_clifford(2, seed=1))
    physical = generate_qrm_pass_manager(backend, 2, protection="light").run(logical)
    options = {"backend": backend, "max_errors": 300, "path": tmp_path / "study.csv"}
    study = run_study(logical, physical, **options)
    assert study == run_study(logical, physical, **options) == load_study(options["path"])
    assert str(study).splitlines()[1].split()[:2] == ["bare", "fake_boston"]
    for point, circuit in zip(study.points, [best_bare(logical, backend), physical], strict=True):
        predicted = analyze_faults(circuit, backend)
        assert point.error_rate == pytest.approx(predicted.wrong, rel=0.25)
        assert point.acceptance == pytest.approx(predicted.kept, abs=0.01)
    (result,) = QRMSampler(NoisySampler(backend, seed=1)).run([physical], shots=20_000).result()
    events = to_stim(physical, backend).compile_detector_sampler(seed=1).sample(20_000)
    kept = [result.data.meas.num_shots / 20_000, 1 - np.mean(events.any(axis=1))]
    assert kept == pytest.approx([predicted.kept] * 2, abs=0.01)


def test_rotations_on_a_device():
    backend, steps = FakeManilaV2(), ising_steps(2, 1)
    logical = measured(steps.compose(circuit_of(2, ("barrier",))).compose(steps.inverse()))
    physical = generate_qrm_pass_manager(backend, 2, rotations=True).run(logical)
    points = run_study(logical, physical, backend=backend, max_shots=2000).points
    assert all(0.005 < point.error_rate < 0.3 for point in points)


def test_results_of_version_2_keep_opening():
    found = [(point.label, point.backend, point.shots) for point in load_study(SAMPLE).points]
    assert found[:2] == [("bare", "fake_manila", 1000), ("QRM(2) light", "fake_manila", 1000)]


def test_bad_input():
    logical, backend = measured(ghz(2)), FakeManilaV2()
    with pytest.raises(ValueError, match="not an instruction of the backend"):
        run_study(logical, encode(logical, 2), backend=backend)
    with pytest.raises(ValueError, match="brings its own noise"):
        run_study(logical, encode(logical, 2), [1e-3], backend=backend)
    with pytest.raises(ValueError, match="no error rate"):
        run_study(logical, encode(logical, 2))
