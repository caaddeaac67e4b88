"""Every way to an IBM device, through Runtime's own client, to a mock of the service."""

import json
import subprocess
import sys
import warnings
from math import pi
from pathlib import Path

import pytest
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit import Parameter
from qiskit_ibm_runtime import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from qiskit_qrm import (
    QRMEstimator,
    QRMRegister,
    QRMSampler,
    analyze_faults,
    generate_qrm_pass_manager,
    load_circuit,
    save_circuit,
)
from qiskit_qrm.cli import main
from tests.helpers import assert_in_isa, circuit_of, ghz, measured

ROOT = Path(__file__).parents[2]
DECOUPLED = {"dynamical_decoupling": {"enable": True}}
LIGHT = {"m": 2, "protection": "light", "optimization_level": 0}
RUN = "run in.qasm --backend ibm_example --optimization-level 0 --shots 30"
FETCH = """
import json, sys
import qiskit_ibm_runtime
from qiskit_qrm import decode_result, load_circuit
from qiskit_qrm.cli import main
from tests.runtime.service import MockService

service = MockService(sys.argv[1])
qiskit_ibm_runtime.QiskitRuntimeService = lambda: service
for job_id in sys.argv[3:]:
    physical = load_circuit(f"{sys.argv[1]}/{job_id}.qpy")
    (result,) = decode_result(service.job(job_id).result(), physical)
    print(json.dumps([result.join_data().get_counts(), result.metadata["discarded"]]))
sys.exit(main([*sys.argv[2].split(), "--json"]))
"""


def feedforward():
    logical = QuantumCircuit(2, 2)
    logical.x(0)
    logical.measure(0, 0)
    with logical.if_test((logical.cregs[0], 1)):
        logical.x(1)
    logical.measure(1, 1)
    return logical


def command(words, capsys, status=0):
    found, output = main(words.split()), capsys.readouterr()
    assert found == status, output.err
    return output


@pytest.mark.slow
def test_each_way_to_a_device_is_decoded_later_in_a_fresh_process(service, device, capsys):
    state = QuantumCircuit(QRMRegister(4, "data"))
    state.x([0, 4])
    state.cx(0, 1)
    logical, runtime = measured(state), SamplerV2(device, options=DECOUPLED)
    options = {"protection": "light", "optimization_level": 0}
    saved = {}
    for physical in (
        transpile(logical, device, init_method="qrm", optimization_level=0),
        transpile(logical, device, init_method="qrm_light", optimization_level=0),
        generate_qrm_pass_manager(device, **options).run(logical),
    ):
        saved[runtime.run([physical], shots=25).job_id()] = physical
    sampled = QRMSampler(runtime, **options).run([logical], shots=25)
    estimated = QRMEstimator(runtime, **options).run([(state, "01ZZ11")], precision=0.2)
    saved |= {job.job_id(): job.physical_circuits[0] for job in (sampled, estimated)}
    for job_id, physical in saved.items():
        save_circuit(physical, f"{job_id}.qpy")
    qasm2.dump(logical, "in.qasm")
    ran = command(f"{RUN} --protection light --shots 25", capsys)

    assert sampled.result()[0].data.meas.get_counts() == {"010011": 25}
    assert estimated.result()[0].data.evs == 1
    assert ran.out == "010011  25\ndiscarded  0\n"
    programs = service.submitted()
    for program, protection in zip(programs, ["none", *["light"] * 5], strict=True):
        (item,), sent = program.items, program.passthrough_data["post_processor"]
        assert_in_isa(item.circuit, device.target)
        assert (program.shots, item.circuit.count_ops()["measure"]) == (25, 16)
        assert sent["options"]["dynamical_decoupling"]["enable"]
        assert "delay" in item.circuit.count_ops()
        assert sent["circuits_metadata"][0]["qiskit_qrm"]["protection"] == protection

    later = ran.err.split("later: qiskit-qrm ")[1].replace("decode ", f"decode {Path.cwd()}/")
    printed = subprocess.check_output(
        [sys.executable, "-c", FETCH, Path.cwd(), later, *saved], cwd=ROOT, text=True
    )
    *jobs, by_command = map(json.loads, printed.splitlines())
    assert jobs == [[{"010011": 25}, 0]] * 5
    assert by_command == {"counts": {"010011": 25}, "discarded": 0}


def test_the_command_predicts_before_it_submits(service, device, capsys):
    qasm2.dump(measured(circuit_of(2, ("x", 0))), "in.qasm")
    ran = command(f"{RUN} -m 2 --save sent.qpy --mode detect", capsys)
    warning, prediction, submitted, later = ran.err.splitlines()
    analysis = analyze_faults(load_circuit("sent.qpy"), device)
    assert "no protection" in warning
    assert "--protection light" in warning
    assert f"acceptance rate {100 * analysis.kept:.3g}%" in prediction
    assert f"logical error rate {analysis.wrong:.2g}" in prediction
    assert "job000 is submitted" in submitted
    assert later.endswith("decode sent.qpy --job job000 --mode detect")

    qasm2.dump(circuit_of(2).measure_all(inplace=False), "other.qasm")
    command("compile other.qasm -m 2 --protection light -o other.qpy", capsys)
    assert "another" in command("decode other.qpy --job job000", capsys, 2).err
    assert "fit with 10,000,000 shots" in command(f"{RUN} -m 2 --shots 2e7", capsys, 2).err
    assert len(service.submitted()) == 1


def test_the_command_leaves_decoupling_off_for_a_branch(service, capsys):
    qasm2.dump(feedforward(), "in.qasm")
    ran = command(f"{RUN} -m 2 --protection light", capsys)
    assert ran.out == "11  30\ndiscarded  0\n"
    assert "decoupling is off" in ran.err
    assert 30 < float(ran.err.split("acceptance rate ")[1].split("%")[0]) < 99
    (program,) = service.submitted()
    assert {"if_else", "measure_2"} <= program.items[0].circuit.count_ops().keys()


def test_a_users_sampler_is_warned_of_once_and_left_as_it_is(device):
    def warned(inner, logical):
        sampler = QRMSampler(inner, **LIGHT)
        with warnings.catch_warnings(record=True) as seen:
            warnings.simplefilter("always")
            for _ in range(2):
                sampler.run([logical], shots=1).result()
        return [own.filename for own in seen if "decoupling off" in str(own.message)]

    plain, bell = SamplerV2(device), measured(ghz(2))
    assert warned(plain, bell) == [__file__]
    assert plain.options == SamplerV2(device).options
    assert not warned(SamplerV2(device, options=DECOUPLED), bell)
    assert not warned(plain, feedforward())
    assert not warned(SamplerV2(FakeManilaV2()), bell)


@pytest.mark.filterwarnings("ignore:.*decoupling off")
def test_twirling_on_a_device(service, device):
    twirling = {"enable_gates": True, "enable_measure": True, "shots_per_randomization": 8}
    inner, angle = SamplerV2(device, options={"twirling": twirling}), Parameter("angle")
    state = circuit_of(2, ("x", 0), ("rz", angle, 0), ("rz", -angle, 0))
    estimator = QRMEstimator(inner, rotations=True, **LIGHT)
    (result,) = estimator.run([(state, "ZZ", [0.3])], precision=0.2).result()
    assert (result.data.evs, result.metadata["shots"]) == (-1, 32)
    with pytest.raises(ValueError, match=r"could not twirl .* Turn twirling off"):
        QRMSampler(inner, **LIGHT).run([feedforward()])
    assert len(service.submitted()) == 1


def test_a_sweep_goes_out_as_one_pub(service, device):
    logical = measured(circuit_of(2, ("rx", Parameter("a"), 1)))
    sampler = QRMSampler(SamplerV2(device, options=DECOUPLED), rotations=True, **LIGHT)
    job = sampler.run([(logical, [[0], [pi]])], shots=6)
    assert [job.result()[0].data.meas.get_counts(at) for at in (0, 1)] == [{"00": 6}, {"10": 6}]
    assert service.submitted()[0].items[0].circuit_arguments.shape == (2, 1)


def test_oversampled_pubs_share_their_shots(service, device):
    sampler = QRMSampler(SamplerV2(device, options=DECOUPLED), oversample=True, **LIGHT)
    job = sampler.run([measured(ghz(2)), measured(ghz(4))], shots=500)
    worst = min(analyze_faults(physical, device).kept for physical in job.physical_circuits)
    assert 500 < service.submitted()[0].shots * worst < 600
    fixed = {"enable_gates": True, "num_randomizations": 5, "shots_per_randomization": 100}
    sampler = QRMSampler(SamplerV2(device, options={"twirling": fixed}), oversample=True, **LIGHT)
    with pytest.raises(ValueError, match="twirling options fix them at 500"):
        sampler.run([measured(ghz(2))], shots=500)


def test_what_runtime_cannot_take_is_named_and_not_submitted(service, device):
    inner, bell = SamplerV2(device, options=DECOUPLED), ghz(2)
    with pytest.raises(ValueError, match="same shots or precision"):
        QRMEstimator(inner, **LIGHT).run([(bell, "ZZ", None, 0.1), (bell, "ZZ", None, 0.2)])
    with pytest.raises(ValueError, match="not compiled for this backend"):
        QRMSampler(inner, backend=FakeManilaV2(), **LIGHT).run([measured(bell)])
    sampler = QRMSampler(inner, **LIGHT)
    inner.options.execution.meas_type = "kerneled"
    with pytest.raises(ValueError, match="kerneled"):
        sampler.run([measured(bell)])
    assert not service.submitted()
