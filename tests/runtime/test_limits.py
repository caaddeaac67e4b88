"""IBM's limits: a refusal for a real device, before anything is sent, and a warning elsewhere."""

import subprocess
import sys

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.transpiler import PassManagerConfig, TranspilerError
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import SamplerV2

from qiskit_qrm import QRMEstimator, QRMRegister, QRMSampler, generate_qrm_pass_manager
from qiskit_qrm.device.limits import check_job, is_real_device
from tests.helpers import circuit_of, decoded, ghz, measured

pytestmark = pytest.mark.filterwarnings("ignore:.*decoupling off")


def branching(body):
    logical = QuantumCircuit(QRMRegister(2))
    logical.measure_all()
    with logical.if_test((0, 0)):
        body(logical)
    return logical


def nested(logical):
    with logical.if_test((1, 0)):
        logical.x(0)


def conditions(count, width, measuring=True):
    circuit = QuantumCircuit(1)
    circuit.add_register(register := ClassicalRegister(width))
    for _ in range(count):
        if measuring:
            circuit.measure(0, 0)
        with circuit.if_test((register, 1)):
            circuit.x(0)
    return circuit


def test_only_ibms_own_backend_is_real(device, fez):
    assert is_real_device(device)
    assert is_real_device(PassManagerConfig.from_backend(device))
    others = [None, device.target, fez, AerSimulator(), PassManagerConfig.from_backend(fez)]
    assert not any(map(is_real_device, others))


@pytest.mark.slow
def test_asking_does_not_import_runtime():
    code = (
        "import sys; from qiskit_qrm.device.limits import is_real_device; "
        "sys.exit(is_real_device(None) or 'qiskit_ibm_runtime' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("body", "options", "inside"),
    [
        (lambda logical: logical.s(0), {"protection": "detect", "check_every": 1}, "measure"),
        (lambda logical: logical.reset(0), {}, "reset"),
        (nested, {}, "if_else"),
    ],
)
def test_what_ibm_forbids_in_a_branch(body, options, inside, service, device):
    logical, message = branching(body), f"{inside}.* inside a branch"
    with pytest.raises(TranspilerError, match=message):
        generate_qrm_pass_manager(device, optimization_level=0, **options).run(logical)
    manager = generate_qrm_pass_manager(device.target, optimization_level=0, **options)
    with pytest.warns(UserWarning, match=f"real IBM device would refuse.*{message}"):
        physical = manager.run(logical)
    assert decoded(physical, 2) == {"00": 2}
    with pytest.raises(ValueError, match=message):
        QRMSampler(SamplerV2(device)).run([physical])
    assert not service.submitted()


def test_the_plugin_knows_a_real_device(device):
    with pytest.raises(TranspilerError, match="inside a branch"):
        transpile(branching(nested), device, init_method="qrm", optimization_level=0)


def test_the_width_of_a_condition():
    check_job([(conditions(1, 32), 1, 1)])
    with pytest.raises(ValueError, match=r"reads 33 physical bits, .* take 32"):
        check_job([(conditions(1, 33), 1, 1)])


def test_a_condition_on_many_logical_bits(device):
    logical = measured(QuantumCircuit(24))
    with logical.if_test((logical.cregs[0], 0)):
        logical.x(0)
    with pytest.raises(TranspilerError, match=r"reads \d+ physical bits"):
        generate_qrm_pass_manager(device, 2, optimization_level=0).run(logical)


def test_broadcasts_count_over_a_job_and_only_after_a_measurement():
    narrow, wide = conditions(600, 1), conditions(600, 32)
    check_job([(narrow, 1, 1)] * 4)
    check_job([(conditions(600, 32, measuring=False), 1, 1)] * 5)
    with pytest.raises(ValueError, match="send 4 of them at a time"):
        check_job([(narrow, 1, 1)] * 5)
    with pytest.raises(ValueError, match=r"600 broadcasts .* room for about 513"):
        check_job([(wide, 1, 1)])


def test_too_many_executions_are_refused_with_the_number_that_fits(service, device):
    logical, values = measured(circuit_of(2, ("rx", Parameter("a"), 0))), np.ones((2500, 1))
    sampler = QRMSampler(SamplerV2(device), 2, rotations=True, optimization_level=0)
    with pytest.raises(ValueError, match=r"10,240,000 executions.* 4,000 shots each, or 2,441 of"):
        sampler.run([(logical, values)])
    estimator = QRMEstimator(SamplerV2(device), 2, optimization_level=0)
    with pytest.raises(ValueError, match="5,000,000 shots each"):
        estimator.run([(ghz(2), ["ZI", "XI"])], precision=4e-4)
    assert not service.submitted()
    sampler.run([(logical, values)], shots=4000)
    assert service.submitted()[0].shots == 4000


def test_the_shots_that_twirling_adds_count(device):
    twirling = {"enable_gates": True, "num_randomizations": 101, "shots_per_randomization": 10**5}
    sampler = QRMSampler(SamplerV2(device, options={"twirling": twirling}), 2, optimization_level=0)
    with pytest.raises(ValueError, match="10,100,000 executions"):
        sampler.run([measured(ghz(2))], shots=10)
