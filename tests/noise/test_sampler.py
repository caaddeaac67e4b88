from importlib.util import find_spec

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector, random_clifford
from qiskit_aer import AerSimulator, noise

from qiskit_qrm import QRMSampler
from qiskit_qrm.noise import CircuitNoise, NoisySampler
from tests.helpers import circuit_of, ising_steps, measured, mirror


@pytest.fixture(params=[("stim", "clifft"), ("stim",), ()], ids=str)
def simulators(request, monkeypatch):
    installed = {name: find_spec(name) for name in request.param}
    monkeypatch.setattr("qiskit_qrm.noise._simulation.find_spec", installed.get)
    if request.param == ("stim",):
        monkeypatch.setattr("qiskit_qrm.noise._simulation._DENSITY_QUBITS", 0)


def shares(sampler, circuit, shots=8000):
    bits = sampler.run([circuit], shots=shots).result()[0].join_data()
    return np.bincount(bits.array[:, 0], minlength=1 << bits.num_bits) / shots


def uniform_noise_on_aer(circuit, p):
    model, flip = noise.NoiseModel(), noise.pauli_error([("X", p), ("I", 1 - p)])
    model.add_all_qubit_quantum_error(noise.depolarizing_error(p * 16 / 15, 2), ["cx", "rzx"])
    model.add_all_qubit_quantum_error(noise.depolarizing_error(p / 7.5, 1), ["x", "s", "ry"])
    model.add_all_qubit_quantum_error(flip, ["reset"])
    model.add_all_qubit_readout_error(noise.ReadoutError([[1 - p, p], [p, 1 - p]]))
    started = circuit.copy_empty_like()
    started.reset(started.qubits)
    circuit = started.compose(circuit)
    result = AerSimulator(noise_model=model, seed_simulator=1).run(circuit, shots=8000).result()
    counts = result.get_counts().int_outcomes()
    return [counts.get(key, 0) / 8000 for key in range(1 << circuit.num_clbits)]


@pytest.mark.parametrize("seed", range(2))
def test_any_circuit_without_noise(seed, simulators):
    circuit = random_circuit(3, 4, seed=seed)
    found = shares(NoisySampler(seed=seed), measured(circuit))
    assert found == pytest.approx(Statevector(circuit).probabilities(), abs=0.025)


@pytest.mark.parametrize(
    "gates",
    [
        [("s", 1)],
        [("ry", 0.4, 0), ("rzx", 0.7, 2, 0)],
        [("ry", 0.8, 0), ("cx", 0, 1), ("cx", 0, 1), ("ry", 0.8, 0)],
    ],
)
def test_noise_agrees_with_aers_own(gates, simulators):
    circuit = measured(circuit_of(3, ("x", 0), ("cx", 0, 2), *gates, ("cx", 1, 0)))
    expected = uniform_noise_on_aer(circuit, 0.1)
    assert shares(NoisySampler(0.1, seed=1), circuit) == pytest.approx(expected, abs=0.025)


def test_control_flow_gets_the_noise_of_its_instructions():
    circuit = QuantumCircuit(2, 2)
    circuit.x(1)
    circuit.measure(1, 0)
    with circuit.if_test((0, 1)):
        circuit.cx(1, 0)
        circuit.reset(1)
    circuit.measure([0, 1], [1, 0])
    expected = uniform_noise_on_aer(circuit, 0.1)
    assert shares(NoisySampler(0.1, seed=1), circuit) == pytest.approx(expected, abs=0.025)


def test_a_sweep_and_its_seed():
    pub = measured(circuit_of(1, ("rx", Parameter("a"), 0))), [[[0], [np.pi], [1]]]
    sampler = NoisySampler(seed=5)
    first, second, again = (
        each.run([pub]).result()[0].data.meas for each in (sampler, sampler, NoisySampler(seed=5))
    )
    assert first == again != second
    assert first.shape == (1, 3)
    assert first.array.mean(axis=2).ravel() == pytest.approx([0, 1, np.sin(0.5) ** 2], abs=0.05)


def test_light_protection_drops_the_wrong_shots():
    logical, inner = mirror(random_clifford(6, seed=0)), NoisySampler(CircuitNoise(1e-3), seed=1)
    (result,) = QRMSampler(inner, 4, protection="light").run([logical], shots=8000).result()
    assert 0.75 < result.data.meas.num_shots / 8000 < 0.9
    assert (
        np.count_nonzero(result.data.meas.array) < 5 < 300 < 8000 * (1 - shares(inner, logical)[0])
    )


def test_a_state_that_cannot_fit_is_refused(simulators):
    width = 32
    circuit = circuit_of(width, ("rx", 0.3, range(width)))
    for pair in np.random.default_rng(0).permuted(np.tile(range(width), (150, 1)), axis=1)[:, :2]:
        circuit.rzz(0.4, *pair.tolist())
        circuit.rx(0.5, pair.tolist())
    with pytest.raises(ValueError, match=r"state vector of \d+ qubits"):
        NoisySampler().run([measured(circuit)])


@pytest.mark.skipif(not find_spec("clifft"), reason="clifft needs Python 3.12")
def test_rotations_on_several_blocks():
    logical = ising_steps(8, 2)
    sampler = QRMSampler(NoisySampler(seed=1), 4, rotations=True, protection="light")
    found = shares(sampler, measured(logical), 40_000)
    assert found == pytest.approx(Statevector(logical).probabilities(), abs=0.004)
