"""Programs as users wrote them for the first release. They are never adapted to a later one."""

import json

import pytest
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.quantum_info import Clifford, random_clifford
from qiskit.transpiler import PassManager
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeKingston, FakeManilaV2

import qiskit_qrm as qrm
from qiskit_qrm.cli import main
from qiskit_qrm.noise import load_study, run_study


def run(physical):
    counts = AerSimulator(method="stabilizer").run(physical, shots=20).result().get_counts()
    return qrm.decode_counts(counts, physical)


def flipped_pair():
    logical = QuantumCircuit(qrm.QRMRegister(2, "data"))
    logical.x(0)
    logical.cx(0, 1)
    logical.measure_all()
    return logical


def test_the_pass_the_plugin_and_the_sampler():
    logical = flipped_pair()
    assert run(PassManager([qrm.EncodeQRM()]).run(logical)) == {"11": 20}
    assert run(transpile(logical, FakeManilaV2(), init_method="qrm")) == {"11": 20}
    sampler = qrm.QRMSampler(SamplerV2(), protection="detect", check_every=2, seed=3, effort=0)
    assert sampler.run([logical], shots=20).result()[0].data.meas.get_counts() == {"11": 20}


def test_synthesis_and_its_proof():
    clifford = random_clifford(6, seed=1)
    circuit = qrm.synthesize(clifford, 4, effort=0).to_circuit()
    assert Clifford(qrm.logical_action(circuit, 4)) == clifford


def test_checks_in_mid_circuit_run_on_a_simulator():
    logical = QuantumCircuit(2, 2)
    logical.x(1)
    logical.measure(1, 1)
    logical.swap(0, 1)
    logical.measure(0, 0)
    options = {"protection": "detect", "optimization_level": 0}
    manager = qrm.generate_qrm_pass_manager(FakeKingston(), 2, **options)
    assert run(manager.run(logical)) == {"11": 20}


@pytest.mark.filterwarnings("ignore:.*IBM device")
def test_a_fake_backend_takes_branches_that_a_real_one_would_not():
    logical = QuantumCircuit(2, 3)
    logical.x(0)
    logical.measure([0, 1], [0, 1])
    with logical.if_test((0, 1)), logical.if_test((1, 0)):
        logical.x(1)
        logical.measure(1, 2)
    manager = qrm.generate_qrm_pass_manager(FakeKingston(), 2, optimization_level=0)
    assert run(manager.run(logical)) == {"101": 20}


@pytest.mark.slow
def test_a_loop_of_millions_of_gates():
    logical = QuantumCircuit(1)
    with logical.for_loop(range(1_050_001)):
        logical.y(0)
        logical.z(0)
    logical.measure_all()
    assert run(qrm.EncodeQRM(2)(logical)) == {"1": 20}


def test_files_and_the_command(tmp_path, capsys):
    source, encoded = tmp_path / "pair.qasm", tmp_path / "encoded.qpy"
    qasm2.dump(flipped_pair(), source)
    assert main(["compile", str(source), "-o", str(encoded), "--protection", "detect"]) == 0
    assert qrm.check_equivalence(qrm.load_circuit(source), qrm.load_circuit(encoded))
    capsys.readouterr()
    assert main(["run", str(encoded), "--shots", "20", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["counts"] == {"11": 20}


@pytest.mark.slow
def test_a_study(tmp_path):
    logical, path = flipped_pair(), tmp_path / "study.csv"
    encoded = qrm.EncodeQRM(protection="detect")(logical)
    study = run_study(logical, encoded, [0.01], max_shots=500, path=path)
    assert study.points
    assert load_study(path).points == study.points
