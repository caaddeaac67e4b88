import inspect
import re
import subprocess
import sys
from dataclasses import fields
from importlib.metadata import version

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.transpiler import TranspilerError

import qiskit_qrm
from qiskit_qrm import EncodeQRM, QRMEstimator, QRMSampler, generate_qrm_pass_manager
from qiskit_qrm.options import EncodingOptions, RoutingOptions
from tests.helpers import circuit_of, ghz


def test_the_version_is_the_installed_one():
    assert qiskit_qrm.__version__ == version("qiskit-qrm")


@pytest.mark.parametrize("taker", [EncodeQRM, generate_qrm_pass_manager, QRMSampler, QRMEstimator])
def test_each_option_is_a_keyword_with_one_default_and_an_explanation(taker):
    parameters = inspect.signature(taker.__init__ if inspect.isclass(taker) else taker).parameters
    kinds = [EncodingOptions] if taker is EncodeQRM else [EncodingOptions, RoutingOptions]
    for field in (field for kind in kinds for field in fields(kind)):
        assert parameters[field.name].default == field.default
        assert f"\n    {field.name}: " in inspect.getdoc(taker)
    assert "As in" not in taker.__doc__


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"relabel": "no"}, TypeError, "relabel must be True or False, not 'no'"),
        ({"prepare": "False"}, TypeError, "prepare must be True or False"),
        ({"rotations": "fault-tolerant"}, ValueError, "False, True or 'fault_tolerant'"),
        ({"protection": ["light"]}, ValueError, "protection must be one of"),
        ({"m": QuantumCircuit(2)}, TypeError, "m must be an integer, not a circuit"),
        ({"max_gates": "many"}, TypeError, "max_gates"),
    ],
)
def test_an_option_of_the_wrong_kind_is_named(options, error, message):
    for taker in EncodeQRM, generate_qrm_pass_manager:
        with pytest.raises(error, match=message):
            taker(**options)


def test_numpy_values_are_options_too():
    given = EncodeQRM(np.int64(2), protection="detect", repeat=np.True_, check_every=np.int8(2))
    assert given(ghz(2)) == EncodeQRM(2, protection="detect", repeat=True, check_every=2)(ghz(2))


def test_arguments_in_the_wrong_place_are_named(boston):
    for first in 4, ghz(2):
        with pytest.raises(TypeError, match=r"generate_qrm_pass_manager\(backend, m\)"):
            generate_qrm_pass_manager(first, boston)
    with pytest.raises(TypeError, match="must be a QuantumCircuit, not list"):
        EncodeQRM(2)([ghz(2)])
    with pytest.raises(TypeError, match="must be a QuantumCircuit, not str"):
        generate_qrm_pass_manager(m=2).run("bell.qasm")


@pytest.mark.slow
@pytest.mark.parametrize("preserve", ["channel", "state"])
@pytest.mark.parametrize(("idle", "times"), [(("barrier",), 80_000), (("delay", 8, 0), 16_000)])
def test_barriers_and_delays_count_against_the_output(idle, times, preserve):
    logical = QuantumCircuit(1)
    with logical.for_loop(range(times)):
        getattr(logical, idle[0])(*idle[1:])
        logical.barrier(0)
    with pytest.raises(TranspilerError, match=r"barriers and delays.* 20,000,000 gates, the limit"):
        EncodeQRM(10, preserve=preserve)(logical)


def test_a_small_max_gates_does_not_bound_barriers():
    physical = EncodeQRM(2, max_gates=10)(circuit_of(2, *[("barrier",)] * 100))
    assert physical.count_ops()["barrier"] > 100


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells the memory that is mapped")
def test_an_output_that_cannot_fit_in_memory_is_refused():
    import resource

    program = """
import qiskit, qiskit_qrm
circuit = qiskit.QuantumCircuit(1)
for _ in range(60_000):
    circuit.barrier()
qiskit_qrm.EncodeQRM(10)(circuit)
"""
    done = subprocess.run(
        [sys.executable, "-c", program],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2),
        capture_output=True,
        text=True,
    )
    assert "would take about 3.7 GB, and this process's memory limit" in done.stderr


def test_a_batch_shows_its_progress_and_gives_what_each_circuit_gives_alone(capsys):
    circuits = [ghz(2), ghz(3), ghz(4)]
    alone = [generate_qrm_pass_manager(m=2).run(circuit) for circuit in circuits]
    manager = generate_qrm_pass_manager(m=2, progress=True)
    assert manager.run(circuits, num_processes=1) == alone
    assert re.search(r"circuits \[ +\] 0/3", capsys.readouterr().err)
