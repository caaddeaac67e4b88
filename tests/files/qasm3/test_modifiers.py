"""Gate modifiers, with their phases. The reference is the specification's algebra on matrices."""

from math import pi

import numpy as np
import pytest
from qiskit.circuit import Gate
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator
from scipy.linalg import schur

from tests.files.reading import loads

STANDARD = {
    name: gate
    for name, gate in get_standard_gate_name_mapping().items()
    if isinstance(gate, Gate) and gate.num_qubits
}
MODIFIERS = ["inv", "ctrl", "negctrl", "ctrl(2)", "pow(2)", "pow(-3)", "pow(0.5)", "pow(-0.25)"]


def matrix_of(name, angles):
    if name == "gphase":
        return np.exp(1j * np.array([angles]))
    matrix = STANDARD[name].base_class(*angles).to_matrix()
    return matrix * np.exp(-0.5j * sum(angles[-2:])) if name in ("u2", "u3") else matrix


def modify(matrix, modifier):
    if modifier == "inv":
        return matrix.conj().T
    if modifier == "ctrl(2)":
        return modify(modify(matrix, "ctrl"), "ctrl")
    if "ctrl" in modifier:
        on, off = np.diag([0, 1]), np.diag([1, 0])
        on, off = (on, off) if modifier == "ctrl" else (off, on)
        return np.kron(matrix, on) + np.kron(np.eye(len(matrix)), off)
    diagonal, basis = schur(matrix, output="complex")
    phases = np.angle(np.diag(diagonal))
    phases[phases < 1e-9 - pi] = pi
    return basis * np.exp(1j * phases * float(modifier[4:-1])) @ basis.conj().T


def check_modified(name, seed):
    """Stack modifiers on a gate, and wrap it on the way in gates that have standard names."""
    rng = np.random.default_rng([seed, *name.encode()])
    count = len(STANDARD[name].params) if name in STANDARD else 1
    angles = rng.uniform(-8, 8, count).tolist()
    matrix, call, code = matrix_of(name, angles), f"{name}({', '.join(map(str, angles))})", ""
    spare = [other for other in ("rz", "x", "cx", "p") if other != name]
    for modifier in rng.choice(MODIFIERS, 3):
        if len(modify(matrix, modifier)) <= 16:
            matrix, call = modify(matrix, modifier), f"{modifier} @ {call}"
        if (width := len(matrix).bit_length() - 1) and rng.random() < 0.4:
            qubits = ", ".join("abcd"[:width])
            code += f"gate {spare[-1]} {qubits} {{ gphase(0.4); {call} {qubits}; }}\n"
            matrix, call = matrix * np.exp(0.4j), spare.pop()
    width = len(matrix).bit_length() - 1
    # One more control makes the global phase a part of what is compared.
    qubits = ", ".join(f"q[{at}]" for at in range(width + 1))
    code += f"qubit[{width + 1}] q; ctrl @ {call} {qubits};"
    assert np.allclose(Operator(loads(code)).data, modify(matrix, "ctrl"), atol=1e-8), code


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", [*STANDARD, "gphase"])
def test_stacked_modifiers_on_every_gate(name, seed):
    check_modified(name, seed)


@pytest.mark.parametrize("modifiers", ["inv @ ctrl @", "ctrl @ inv @", "negctrl @ pow(2) @"])
@pytest.mark.parametrize("name", ["cu", "rz", "u3", "ch"])
def test_modifiers_on_gates_that_hold_inputs(name, modifiers):
    count = len(STANDARD[name].params)
    qubits = ", ".join(f"q[{at}]" for at in range(STANDARD[name].num_qubits + 1))
    modifiers = modifiers if name == "rz" else modifiers.replace("pow(2)", "inv")

    def program(angle):
        angles = ", ".join(f"{at + 1} * {angle}" for at in range(count))
        return f"input float t; qubit[3] q; {modifiers} {name}({angles}) {qubits};"

    symbolic, known = (loads(program(angle)).assign_parameters([0.9]) for angle in ("t", "0.9"))
    assert Operator(symbolic) == Operator(known)


def test_a_power_may_be_an_input():
    circuit = loads("input float k; qubit q; pow(k) @ z q;").assign_parameters([0.5])
    assert Operator(circuit) == Operator(STANDARD["s"])
