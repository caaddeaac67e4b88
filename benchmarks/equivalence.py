"""The time that check_equivalence takes, for a right circuit and for a wrong one."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.quantum_info import random_clifford

from benchmarks.report import Table, require, seconds, timed
from qiskit_qrm import check_equivalence
from tests.helpers import circuit_of, encode, ghz, measured, random_gates


def ising(width, angles):
    """Steps of rzz along a line and rx on every qubit, for as many angles as there are."""
    step = [("rzz", q, q + 1) for q in range(width - 1)] + [("rx", q) for q in range(width)]
    gates = (step[at % len(step)] for at in range(len(angles)))
    pairs = zip(gates, angles, strict=True)
    return measured(circuit_of(width, *((name, angle, *rest) for (name, *rest), angle in pairs)))


def relay(hops):
    """One state, teleported along a line."""
    circuit = QuantumCircuit(2 * hops + 1, 2 * hops)
    for first in range(0, 2 * hops, 2):
        circuit.h(first + 1)
        circuit.cx(first + 1, first + 2)
        circuit.cx(first, first + 1)
        circuit.h(first)
        circuit.measure([first, first + 1], [first, first + 1])
        for clbit, gate in (first, circuit.z), (first + 1, circuit.x):
            with circuit.if_test((clbit, 1)):
                gate(first + 2)
    return circuit


def cases():
    rng, rotations = np.random.default_rng(0), {"rotations": True}
    for options in {}, {"protection": "detect"}, {"protection": "light", "preserve": "state"}:
        yield "GHZ, 600 qubits", measured(ghz(600)), 4, options
    yield "600 random gates, 120 qubits", circuit_of(120, *random_gates(120, 600, rng)), 4, {}
    yield "random Clifford, 20 qubits", measured(random_clifford(20, seed=0)), 6, {}
    yield "GHZ, 3 qubits", measured(ghz(3)), 6, {"protection": "correct"}
    yield "50 teleportations", relay(50), 4, {}
    yield "10,000 rotations, 6 qubits", ising(6, rng.uniform(-3, 3, 10_000)), 4, rotations
    yield "800 parameters, 200 qubits", ising(200, ParameterVector("t", 800)), 4, rotations
    tolerant = {"protection": "light", "rotations": "fault_tolerant"}
    yield "200 π/4 rotations, 6 qubits", ising(6, [np.pi / 4] * 200), 4, tolerant


def with_a_flip(logical):
    wrong = logical.copy()
    flip = circuit_of(1, ("y", 0)).data[0].replace(qubits=logical.qubits[1:2])
    wrong.data.insert(len(logical.data) // 3, flip)
    return wrong


def main():
    titles = "circuit", "m", "options", "physical gates", "proved in", "one more Y refuted in"
    with Table("equivalence", *titles) as table:
        for name, logical, m, options in cases():
            physical = encode(logical, m, **options)
            right, proof = timed(check_equivalence, logical, physical)
            wrong, refutation = timed(check_equivalence, with_a_flip(logical), physical)
            require(right and not wrong, f"{name} is judged rightly")
            shown = ", ".join(f"`{key}={value!r}`" for key, value in options.items()) or "defaults"
            table.row(name, m, shown, f"{physical.size():,}", seconds(proof), seconds(refutation))


if __name__ == "__main__":
    main()
