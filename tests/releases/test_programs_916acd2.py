"""Programs as users wrote them for the second release. They are never adapted to a later one."""

import json
from math import cos

import pytest
from qiskit import qasm2
from qiskit.circuit import Parameter
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeKingston

import qiskit_qrm as qrm
from qiskit_qrm.cli import main
from qiskit_qrm.noise import NoisySampler
from tests.helpers import circuit_of, ghz, measured


def test_light_protection_on_a_fake_device(boston):
    logical = measured(ghz(4))
    options = {"protection": "light", "preserve": "state", "optimization_level": 0}
    physical = qrm.generate_qrm_pass_manager(boston, 4, **options).run(logical)
    assert qrm.check_equivalence(logical, physical)
    analysis = qrm.analyze_faults(physical, boston)
    assert not analysis.undetected
    assert 0 < analysis.wrong < analysis.kept < 1
    sampler = qrm.QRMSampler(NoisySampler(1e-4, seed=1), 4, protection="light")
    counts = sampler.run([logical], shots=200).result()[0].data.meas.get_counts()
    assert set(counts) == {"0000", "1111"}


def test_the_estimator_with_symbolic_rotations():
    circuit = circuit_of(2, ("ry", Parameter("angle"), 0), ("cx", 0, 1))
    estimator = qrm.QRMEstimator(SamplerV2(seed=1), 2, rotations=True, protection="light")
    (result,) = estimator.run([(circuit, "ZI", [[0.4], [2.0]])], precision=0.02).result()
    assert result.data.evs == pytest.approx([cos(0.4), cos(2.0)], abs=0.08)


@pytest.mark.parametrize(("measure_2", "used"), [(True, True), (False, False)])
def test_measure_2_as_it_is_asked_for(measure_2, used):
    options = {"protection": "detect", "optimization_level": 0, "measure_2": measure_2}
    physical = qrm.generate_qrm_pass_manager(FakeKingston(), 2, **options).run(measured(ghz(2)))
    assert ("measure_2" in physical.count_ops()) == used


def test_a_flag_for_rotations_before_the_file(tmp_path, capsys):
    source = tmp_path / "turn.qasm"
    qasm2.dump(measured(circuit_of(1, ("rx", 1.0, 0), ("barrier",), ("rx", -1.0, 0))), source)
    assert main(["run", "--rotations", str(source), "-m", "2", "--shots", "9", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["counts"] == {"0": 9}
