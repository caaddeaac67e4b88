import pickle
import threading
import warnings
from math import pi

import numpy as np
import pytest
import qiskit_ibm_runtime as runtime
from qiskit import ClassicalRegister, transpile
from qiskit.circuit import Instruction, Parameter
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers import JobTimeoutError
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2, FakeLimaV2, FakeManilaV2

from qiskit_qrm import (
    QRMSampler,
    decode_counts,
    decode_result,
    generate_qrm_pass_manager,
    load_circuit,
    save_circuit,
)
from tests.helpers import circuit_of, encode, ghz, measured


def flipping_sampler(p):
    noise = NoiseModel()
    noise.add_all_qubit_readout_error(ReadoutError([[1 - p, p], [p, 1 - p]]))
    return SamplerV2(seed=1, options={"backend_options": {"noise_model": noise}})


@pytest.mark.parametrize(
    "inner",
    [SamplerV2(), StatevectorSampler(), BackendSamplerV2(backend=AerSimulator())],
    ids=["aer", "statevector", "backend"],
)
def test_registers_keep_their_names(inner):
    logical = circuit_of(3, ("x", 2), ("cx", 2, 0))
    logical.metadata = {"mine": 1}
    logical.add_register(ClassicalRegister(9, "wide"), ClassicalRegister(1, "readout0"))
    logical.measure([0, 1, 2], [8, 0, 9])
    job = QRMSampler(inner, 2).run([logical, (measured(ghz(2)), None, 50)], shots=7)
    first, second = job.result()
    assert first.data.wide.get_counts() == {"100000000": 7}
    assert first.data.readout0.get_counts() == {"1": 7}
    assert first.metadata["circuit_metadata"] == {"mine": 1}
    assert set(second.data.meas.get_counts()) == {"00", "11"}
    assert second.data.meas.num_shots == 50
    assert (job.done(), job.in_final_state(), job.running()) == (True, True, False)


def test_parameters_are_bound_before_encoding():
    logical = measured(circuit_of(1, ("rx", Parameter("a"), 0)))
    (result,) = QRMSampler(SamplerV2(), 4).run([(logical, [[[0], [pi]]])], shots=5).result()
    assert result.data.shape == (1, 2)
    assert [result.data.meas.get_counts((0, i)) for i in (0, 1)] == [{"0": 5}, {"1": 5}]


@pytest.mark.parametrize("mode", ["correct", "detect"])
def test_noisy_shots_are_counted_as_in_decode_counts(mode):
    job = QRMSampler(flipping_sampler(0.05), 4, mode=mode).run([measured(ghz(8))], shots=300)
    (result,), (raw,) = job.result(), job.physical_job.result()
    counts = decode_counts(raw.join_data().get_counts(), job.physical_circuits[0], mode=mode)
    assert result.data.meas.get_counts() == counts
    assert result.metadata["discarded"] == counts.discarded > 0
    assert result.metadata["corrected"] == counts.corrected
    assert (counts.corrected > 0) == (mode == "correct")


def test_likeliest_gives_each_kept_shot_its_confidence():
    def run(least):
        sampler = QRMSampler(flipping_sampler(0.06), 4, mode="likeliest", min_confidence=least)
        return sampler.run([measured(ghz(2))], shots=200).result()[0].metadata

    every, sure = run(0), run(0.9)
    assert (every["discarded"], len(every["confidence"])) == (0, 200)
    assert sure["discarded"] == (every["confidence"] < 0.9).sum() > 0
    with pytest.raises(ValueError, match="cannot decode protection='light'"):
        QRMSampler(SamplerV2(), 2, mode="likeliest", protection="light").run([measured(ghz(2))])


def test_every_shot_may_be_dropped():
    sampler = QRMSampler(flipping_sampler(0.4), 6, mode="detect")
    (result,) = sampler.run([measured(ghz(2))], shots=5).result()
    assert (result.data.meas.get_counts(), result.metadata["discarded"]) == ({}, 5)


@pytest.mark.parametrize(("m", "shots"), [(2, 200), (4, 12)])
def test_on_the_runtime_sampler_with_a_fake_backends_noise(m, shots, tmp_path):
    inner = runtime.SamplerV2(FakeGuadalupeV2(), options={"simulator": {"seed_simulator": 1}})
    job = QRMSampler(inner, m).run([measured(circuit_of(2, ("x", 0)))], shots=shots)
    (result,) = job.result()
    counts = result.data.meas.get_counts()
    assert max(counts, key=counts.get) == "01"
    assert 0 < result.metadata["discarded"] == shots - result.data.meas.num_shots

    save_circuit(job.physical_circuits[0], tmp_path / "sent.qpy")
    fetched = pickle.loads(pickle.dumps(job.physical_job.result()))
    assert (
        decode_result(fetched, load_circuit(tmp_path / "sent.qpy"))[0].data.meas == result.data.meas
    )


@pytest.mark.parametrize("on_device", [False, True])
def test_a_sweep_of_rotations_is_one_pub(on_device):
    a, b, idle = map(Parameter, ["a", "b", "idle"])
    logical = circuit_of(
        2, ("ry", 2 * b, 0), ("rzz", idle, 0, 1), ("rzz", -idle, 0, 1), ("rx", a, 1)
    )
    values = np.random.default_rng(0).uniform(0, pi, (2, 3, 3))
    backend = FakeManilaV2() if on_device else None
    sampler = QRMSampler(SamplerV2(seed=1), 2, backend=backend, rotations=True, protection="light")
    job = sampler.run([(measured(logical), values)], shots=1500)
    ones = job.result()[0].data.meas.to_bool_array(order="little").mean(axis=2)
    assert ones == pytest.approx(np.sin(values[..., [1, 0]] * [1, 0.5]) ** 2, abs=0.05)
    assert len(job.physical_circuits) == len(job.physical_job.result()) == 1


@pytest.mark.filterwarnings("ignore:Options .* have no effect in local testing mode")
@pytest.mark.slow
def test_light_protection_under_twirling_and_dynamical_decoupling():
    options = {
        "twirling": {"enable_gates": True, "enable_measure": True, "num_randomizations": 2},
        "dynamical_decoupling": {"enable": True},
        "simulator": {"seed_simulator": 1},
    }
    inner = runtime.SamplerV2(FakeLimaV2(), options=options)
    logical = measured(circuit_of(2, ("x", 0), ("barrier",), ("cx", 0, 1)))
    job = QRMSampler(inner, 2, protection="light").run([logical], shots=200)
    (result,) = job.result()
    assert job.result()[0].data.meas == result.data.meas
    assert result.data.meas.get_counts()["11"] > 0.8 * result.data.meas.num_shots > 60
    assert result.metadata["discarded"] > 0

    # Without noise, the twirled circuit of a whole QRM(4) block fails no check.
    exact = AerSimulator.from_backend(FakeGuadalupeV2(), noise_model=None, method="stabilizer")
    sampler = QRMSampler(
        runtime.SamplerV2(exact, options=options), 4, protection="light", optimization_level=0
    )
    (result,) = sampler.run([logical], shots=20).result()
    assert result.data.meas.get_counts() == {"11": 20}


def test_aer_gets_plain_measurements_for_ibms_own():
    physical = encode(measured(ghz(2)), 2, protection="detect")
    first = physical.data.index(physical.get_instructions("measure")[0])
    physical.data[first] = physical.data[first].replace(
        operation=Instruction("measure_2", 1, 1, [])
    )
    (result,) = QRMSampler(SamplerV2(seed=1)).run([physical], shots=30).result()
    assert (set(result.data.meas.get_counts()), result.metadata["discarded"]) == ({"00", "11"}, 0)
    assert "measure_2" in physical.count_ops()


def test_bad_input():
    with pytest.raises(TypeError, match="BaseSamplerV2"):
        QRMSampler(AerSimulator(), 4)
    with pytest.raises(ValueError, match="pub 1 measures nothing"):
        QRMSampler(SamplerV2(), 2).run([measured(ghz(2)), ghz(2)])
    result = SamplerV2().run([encode(measured(ghz(2)), 2)]).result()
    with pytest.raises(ValueError, match="another circuit's result"):
        decode_result(result, encode(measured(ghz(2)), 4))


def test_a_timeout_leaves_the_job_running():
    release = threading.Event()

    class Held(StatevectorSampler):
        def _run(self, pubs):
            release.wait(30)
            return super()._run(pubs)

    job = QRMSampler(Held(), 2).run([measured(circuit_of(1, ("x", 0)))], shots=3)
    with pytest.raises(JobTimeoutError, match=job.job_id()):
        job.result(timeout=0.05)
    release.set()
    assert job.result(timeout=30)[0].data.meas.get_counts() == {"1": 3}


def test_a_timeout_reaches_a_job_that_takes_one():
    job = QRMSampler(SamplerV2(), 2).run([measured(ghz(2))], shots=3)
    raw, seen = job.physical_job.result(), []
    job.physical_job.result = lambda timeout=None: seen.append(timeout) or raw
    assert job.result(timeout=7)[0].data.meas.num_shots == 3
    assert seen == [7]


def test_an_encoded_circuit_must_suit_the_backend():
    line = GenericBackendV2(4, coupling_map=CouplingMap.from_line(4), seed=1)
    logical, sampler = measured(ghz(2)), QRMSampler(BackendSamplerV2(backend=line))
    translated = transpile(encode(logical, 2), basis_gates=["rz", "sx", "x", "cx"])
    for physical, gate in (encode(logical, 2), "h"), (translated, "cx"):
        with pytest.raises(ValueError, match=f"not compiled for this backend, .* no '{gate}' on"):
            sampler.run([physical])
    routed = generate_qrm_pass_manager(line, 2).run(logical)
    assert sampler.run([routed], shots=50).result()[0].data.meas.num_shots > 25
    wide = QRMSampler(BackendSamplerV2(backend=AerSimulator())).run([encode(logical, 6)], shots=2)
    assert wide.result()[0].data.meas.num_shots == 2


def test_aers_sampler_for_a_device_gets_routed_circuits():
    inner = SamplerV2.from_backend(FakeManilaV2(), seed=1)
    job = QRMSampler(inner, 2).run([measured(circuit_of(2, ("x", 0)))], shots=100)
    assert job.physical_circuits[0].layout is not None
    assert job.result()[0].data.meas.get_counts()["01"] > 50


def test_what_a_local_simulator_cannot_finish_is_refused():
    backend, logical = FakeGuadalupeV2(), measured(ghz(6))
    routed = generate_qrm_pass_manager(backend, 4, optimization_level=0).run(logical)
    for inner in runtime.SamplerV2(backend), SamplerV2.from_backend(backend):
        with pytest.raises(ValueError, match=r"16 qubits, would take .*NoisySampler"):
            QRMSampler(inner).run([routed], shots=100_000)
    with pytest.raises(ValueError, match="state vector of 32 qubits"):
        QRMSampler(StatevectorSampler(), 4).run([measured(ghz(7))])


def test_twirling_on_a_large_fake_backend_is_warned_of(fez):
    inner = runtime.SamplerV2(fez, options={"twirling": {"enable_gates": True}})
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        with pytest.raises(RuntimeWarning, match=r"take minutes.*NoisySampler"):
            QRMSampler(inner, 2, protection="light").run(
                [measured(circuit_of(2))], shots=9
            ).result()


def test_mistakes_are_named():
    with pytest.raises(TypeError, match="give a backend as backend="):
        QRMSampler(SamplerV2(), FakeManilaV2())
    with pytest.raises(TypeError, match="backend must be a BackendV2 or a Target, not str"):
        QRMSampler(SamplerV2(), backend="ibm_fez")
    sampler = QRMSampler(SamplerV2(), 2, rotations=True, protection="detect")
    with pytest.raises(ValueError, match="pub 0 was measured after encoding"):
        sampler.run([measured(encode(ghz(2), 2))])
    with pytest.raises(ValueError, match="not finite"):
        sampler.run([(measured(circuit_of(1, ("rx", Parameter("a"), 0))), [np.nan])])
    with pytest.warns(UserWarning, match="measures nothing, so only its checks"):
        assert sampler.run([ghz(2)], shots=2).result()[0].metadata["discarded"] == 0
    kerneled = BackendSamplerV2(backend=AerSimulator(), options={"run_options": {"meas_level": 1}})
    with pytest.raises(ValueError, match="kerneled"):
        QRMSampler(kerneled, 2).run([measured(ghz(2))])
