"""Logical circuits whose outcomes show the logical errors of their rotations."""

from random import Random

from qiskit import QuantumCircuit

from tests.helpers import circuit_of, measured

CLIFFORD_T = {"t": 1, "tdg": 1, "cs": 2, "ccz": 3, "ccx": 3}
CLIFFORDS = {"h": 1, "s": 1, "sx": 1, "cx": 2, "cz": 2}


def mirrored(circuit, basis):
    """The circuit and its inverse, on all qubits in zero (basis "Z") or in plus ("X").

    Any logical Pauli between the two changes the outcome in one basis at least.
    """
    turn = circuit_of(circuit.num_qubits, *[("h", range(circuit.num_qubits))] * (basis == "X"))
    result = QuantumCircuit(circuit.num_qubits)
    for part in turn, circuit, circuit.inverse():
        result.compose(part, inplace=True)
        result.barrier()
    return measured(result.compose(turn))


def clifford_t(width, seed, rotations=3):
    """So many random gates that are not Clifford, each after three that are."""
    random, gates = Random(seed), []
    for arities in [CLIFFORDS, CLIFFORDS, CLIFFORDS, CLIFFORD_T] * rotations:
        name = random.choice(list(arities))
        gates.append((name, *random.sample(range(width), arities[name])))
    return circuit_of(width, *gates)
