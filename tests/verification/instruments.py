"""Small random circuits of every kind, and what they do, by dense matrices."""

from collections import defaultdict

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.quantum_info import Operator

from tests.helpers import random_gates

ANGLES = [0.3, -0.3, 0.7, np.pi / 4, -np.pi / 4, 3 * np.pi / 4, np.pi / 2 + 0.3, 2.9]
BITS = 3


def random_step(width, rng, kinds):
    """Return a tuple such as ("cx", 0, 1), ("rz", 0.3, 0) or ("if", bit, value, "x", 0)."""
    kind, (a, b) = rng.choice(kinds), rng.choice(width, 2, replace=False).tolist()
    angle, bit = float(rng.choice(ANGLES)), int(rng.integers(BITS))
    options = {
        "gate": random_gates(width, 1, rng),
        "rotation": [
            *((name, angle, a) for name in ("rx", "ry", "rz")),
            *((name, angle, a, b) for name in ("rzz", "rxx", "cp")),
            ("t", a),
        ],
        "measure": [("measure", a, bit), ("measure", a, bit), ("reset", a)],
        "if": [("if", bit, 1, "x", a), ("if", bit, 0, "z", a), ("if", None, bit + 1, "y", a)],
        "barrier": [("barrier",), ("barrier", a, b)],
    }[kind]
    return options[rng.integers(len(options))]


def circuit_from(width, steps):
    circuit = QuantumCircuit(width)
    circuit.add_register(register := ClassicalRegister(BITS, "c"))
    for name, *arguments in steps:
        if name == "if":
            bit, value, gate, qubit = arguments
            with circuit.if_test((register if bit is None else register[bit], value)):
                getattr(circuit, gate)(qubit)
        else:
            getattr(circuit, name)(*arguments)
    return circuit


def instrument(width, steps, columns=None):
    """Return the Choi matrix for each value of the bits; ``columns=1`` takes only zero as input."""
    branches = [(0, np.eye(1 << width)[:, :columns] + 0j)]
    ones = [(np.arange(1 << width) >> qubit & 1)[:, None] for qubit in range(width)]

    def matrix(*step):
        return Operator(circuit_from(width, [step])).data

    for name, *arguments in steps:
        if name == "measure":
            qubit, bit = arguments
            branches = [
                (bits & ~(1 << bit) | outcome << bit, kraus * (ones[qubit] == outcome))
                for bits, kraus in branches
                for outcome in (0, 1)
            ]
        elif name == "reset":
            one, flip = ones[arguments[0]], matrix("x", *arguments)
            branches = [
                (b, k) for b, old in branches for k in (old * (1 - one), flip @ (old * one))
            ]
        elif name == "if":
            (bit, value), gate = arguments[:2], matrix(*arguments[2:])
            branches = [
                (
                    bits,
                    gate @ kraus if (bits if bit is None else bits >> bit & 1) == value else kraus,
                )
                for bits, kraus in branches
            ]
        else:
            gate = matrix(name, *arguments)
            branches = [(bits, gate @ kraus) for bits, kraus in branches]
        branches = [branch for branch in branches if abs(branch[1]).max() > 1e-12]
    choi = defaultdict(int)
    for bits, kraus in branches:
        choi[bits] += np.outer(kraus, kraus.conj())
    return choi


def same_instrument(first, second):
    return all(np.allclose(first[bits], second[bits]) for bits in {*first, *second})
