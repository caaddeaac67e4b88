"""Clifford+T circuits: errors with gadgets, beside ``rotations=True`` and bare qubits."""

from qiskit import QuantumCircuit

from tests.helpers import measured


def hidden_shift():
    """Find the shift, here zero, of a cubic bent function on six bits."""
    circuit = QuantumCircuit(6)
    for triple in (0, 1, 2), (3, 4, 5):
        circuit.h(range(6))
        circuit.barrier()
        circuit.ccz(*triple)
        circuit.barrier()
        circuit.cz(range(3), range(3, 6))
    circuit.h(range(6))
    return measured(circuit)


def t_mirror():
    half = QuantumCircuit(6)
    half.h(range(6))
    half.t([0, 2, 4])
    half.cz(range(5), range(1, 6))
    half.h(range(6))
    whole = half.copy()
    whole.barrier()
    return measured(whole.compose(half.inverse()))


def toffoli():
    """A Toffoli on 1, 1, 0, spelled out in T gates as files have it."""
    circuit = QuantumCircuit(3)
    circuit.x([0, 1])
    circuit.ccx(0, 1, 2)
    return measured(circuit.decompose("ccx"))


def adder():
    """3 + 3 by a ripple-carry adder (Cuccaro et al., quant-ph/0410184): four Toffoli gates."""
    circuit = QuantumCircuit(6)
    circuit.x([1, 2, 3, 4])
    stages = (0, 1, 2), (2, 3, 4)
    for carry, b, a in stages:
        circuit.cx(a, [b, carry])
        circuit.ccx(carry, b, a)
    circuit.cx(4, 5)
    for carry, b, a in reversed(stages):
        circuit.ccx(carry, b, a)
        circuit.cx(a, carry)
        circuit.cx(carry, b)
    return measured(circuit)


def grover():
    """One round on three bits, which finds one of two marked items with certainty."""
    circuit = QuantumCircuit(3)
    circuit.h(range(3))
    circuit.cz(2, [0, 1])
    for step in circuit.h, circuit.x:
        step(range(3))
    circuit.ccz(0, 1, 2)
    for step in circuit.x, circuit.h:
        step(range(3))
    return measured(circuit)
