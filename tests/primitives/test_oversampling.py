from math import pi

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.primitives import BaseSamplerV2, StatevectorSampler
from qiskit_aer.noise import NoiseModel, ReadoutError
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from qiskit_qrm import QRMEstimator, QRMSampler
from qiskit_qrm.noise import NoisySampler
from tests.helpers import circuit_of, ghz, measured

pytestmark = pytest.mark.filterwarnings("error:.*accepted shots")


def flipping_sampler(p):
    noise = NoiseModel()
    noise.add_all_qubit_readout_error(ReadoutError([[1 - p, p], [p, 1 - p]]))
    return SamplerV2(seed=1, options={"backend_options": {"noise_model": noise}})


def feedforward():
    logical = QuantumCircuit(2, 2)
    logical.h(0)
    logical.measure(0, 0)
    with logical.if_test((0, 1)):
        logical.x(1)
    logical.measure(1, 1)
    return logical


@pytest.mark.parametrize(
    ("inner", "logical", "options"),
    [
        (NoisySampler(0.01, seed=1), measured(ghz(6)), {"m": 4, "protection": "light"}),
        (NoisySampler(0.01, seed=1), measured(ghz(6)), {"m": 4, "mode": "correct"}),
        (NoisySampler(0.01, seed=1), feedforward(), {"m": 2, "protection": "light"}),
        (NoisySampler(FakeManilaV2(), seed=1), measured(ghz(2)), {"m": 2, "protection": "light"}),
        (flipping_sampler(0.1), measured(ghz(2)), {"m": 2}),
    ],
    ids=["light", "correcting", "branch", "device", "aer"],
)
def test_enough_shots_are_accepted_and_not_many_more(inner, logical, options):
    (result,) = QRMSampler(inner, oversample=True, **options).run([logical], shots=1000).result()
    assert 1000 <= result.join_data().num_shots < 1300
    assert result.metadata["discarded"] > 100


def test_each_entry_of_a_sweep_meets_the_default_shots():
    logical = measured(circuit_of(2, ("rx", Parameter("a"), 0), ("cx", 0, 1)))
    inner = NoisySampler(0.02, default_shots=300, seed=1)
    sampler = QRMSampler(inner, 2, protection="light", rotations=True, oversample=True)
    (result,) = sampler.run([(logical, [[0.3], [pi]])]).result()
    assert 300 <= result.data.meas.num_shots < 400


def test_an_estimator_meets_its_precision():
    def run(**options):
        estimator = QRMEstimator(NoisySampler(0.015, seed=1), 4, protection="light", **options)
        return estimator.run([(ghz(6), "IIIIIZ")], precision=0.02).result()[0]

    plain, more = run(), run(oversample=True)
    assert 0.017 < more.data.stds <= 0.02 < plain.data.stds / 1.3
    assert more.metadata["shots"] - more.metadata["discarded"] >= plain.metadata["shots"] == 2500


@pytest.mark.parametrize("inner", [SamplerV2(), StatevectorSampler(), NoisySampler()])
def test_without_noise_no_shot_is_added(inner):
    sampler = QRMSampler(inner, 2, protection="light", oversample=True)
    assert sampler.run([measured(ghz(2))], shots=70).result()[0].data.meas.num_shots == 70


def test_past_the_cap_nothing_runs():
    sampler = QRMSampler(NoisySampler(0.1), 4, protection="light", oversample=True)
    with pytest.raises(ValueError, match=r"pub 0 has a predicted acceptance .* 1 in 100 at most"):
        sampler.run([measured(ghz(6))])


def test_a_device_that_is_worse_than_its_calibration_is_reported():
    sampler = QRMSampler(flipping_sampler(0.3), 2, backend=FakeManilaV2(), oversample=True)
    with pytest.warns(RuntimeWarning, match="accepted shots, not the 500"):
        sampler.run([measured(ghz(2))], shots=500).result()


def test_an_unknown_sampler_is_not_tried():
    class Remote(BaseSamplerV2):
        def run(self, pubs, *, shots=None):
            pytest.fail("something was submitted")

    sampler = QRMSampler(Remote(), 2, oversample=True)
    with pytest.raises(ValueError, match="shows no calibration"):
        sampler.run([measured(ghz(2))], shots=10)
    with pytest.raises(ValueError, match="needs shots"):
        sampler.run([measured(ghz(2))])
