"""Fault analysis, stim, clifft and Aer read one description of the noise, and so they agree."""

from importlib.util import find_spec

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import IfElseOp, Measure, Parameter, Reset
from qiskit.circuit.library import CXGate, HGate, RZGate
from qiskit.providers import QubitProperties
from qiskit.transpiler import InstructionProperties, Target

from qiskit_qrm import analyze_faults
from qiskit_qrm.noise import CircuitNoise, NoisySampler

SHOTS = 10_000


def calibration():
    target = Target(qubit_properties=[QubitProperties(t1=2e-5, t2=1e-5)] * 4)
    for gate, error in (HGate(), 0.02), (Measure(), 0.08), (Reset(), 0):
        listed = {(q,): InstructionProperties(4e-7, error * (q + 1) / 4) for q in range(4)}
        target.add_instruction(gate, listed)
    target.add_instruction(RZGate(Parameter("a")), {(q,): None for q in range(4)})
    target.add_instruction(
        CXGate(), {(q, q + 1): InstructionProperties(5e-7, 0.04) for q in (0, 1)}
    )
    target.add_instruction(IfElseOp, name="if_else")
    return target


def all_zeros():
    """It waits, measures a qubit that it uses again, and resets one. Qubit 3 is left out."""
    circuit = QuantumCircuit(4, 4)
    circuit.h(0)
    circuit.cx([0, 1, 1, 0], [1, 2, 2, 1])
    circuit.h(0)
    circuit.measure(1, 3)
    circuit.reset(2)
    circuit.cx(1, 2)
    circuit.measure(range(3), range(3))
    return circuit


def error_rate(circuit, noise):
    bits = NoisySampler(noise, seed=1).run([circuit], shots=SHOTS).result()[0].join_data()
    return np.count_nonzero(bits.array) / SHOTS


@pytest.mark.parametrize(
    "noise", [CircuitNoise(0.04, idle=0.5), calibration()], ids=["p", "device"]
)
@pytest.mark.parametrize(
    ("installed", "rotates"),
    [(["stim"], False), (["clifft"], True), ([], False), ([], True), (["stim"], True)],
    ids=["stim", "clifft", "Aer, stabilizers", "Aer, amplitudes", "Aer in stim's frames"],
)
def test_each_simulator_gives_the_predicted_rate(noise, installed, rotates, monkeypatch):
    found = {name: pytest.importorskip(name) and find_spec(name) for name in installed}
    monkeypatch.setattr("qiskit_qrm.noise._simulation.find_spec", found.get)
    monkeypatch.setattr("qiskit_qrm.noise._simulation._DENSITY_QUBITS", 0)
    circuit = all_zeros()
    predicted = analyze_faults(circuit, noise).wrong
    if rotates:
        circuit.rz(0.3, 3)
    assert 0.25 < predicted < 0.5
    assert error_rate(circuit, noise) == pytest.approx(predicted, abs=0.017)


def test_control_flow_changes_nothing_but_the_waiting():
    circuit, branching = all_zeros(), all_zeros()
    with branching.if_test((0, 1)):
        branching.h(3)
    predicted = analyze_faults(circuit, 0.04).wrong
    assert error_rate(branching, 0.04) == pytest.approx(predicted, abs=0.017)


def test_a_misread_result_leaves_its_qubit_alone():
    circuit = QuantumCircuit(1, 2)
    circuit.measure([0, 0], [0, 1])
    assert analyze_faults(circuit, 0.2).wrong == pytest.approx(1 - 0.8**3 - 0.2**3)


def test_the_loop_variable_of_a_rotation_reaches_aer():
    circuit = QuantumCircuit(1, 1)
    with circuit.for_loop([1, 3]) as step:
        circuit.rx(step * np.pi / 4, 0)
    circuit.measure(0, 0)
    values = np.empty(0)
    result = NoisySampler().run([(circuit, values)], shots=20).result()[0]
    assert result.data.c.get_counts() == {"1": 20}
