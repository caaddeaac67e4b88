"""CZ gates and their errors on FakeFez, against Qiskit's level 3 on the output of EncodeQRM."""

import warnings

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import random_clifford
from qiskit_ibm_runtime.fake_provider import FakeFez

from benchmarks.report import Table, require
from qiskit_qrm import RoutingWarning, check_equivalence, count_resources, generate_qrm_pass_manager
from tests.helpers import assert_same_outcomes, encode, ghz, measured


def feed_forward():
    circuit = QuantumCircuit(2, 2)
    circuit.h(0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.x([0, 1])
    circuit.measure([0, 1], [0, 1])
    return circuit


def branch():
    circuit = feed_forward()
    with circuit.if_test((1, 0)):
        circuit.compose(ghz(2), inplace=True)
    circuit.measure([0, 1], [0, 1])
    return circuit


def inputs():
    yield "random Clifford", 2, "none", measured(random_clifford(2, seed=0))
    yield "GHZ 2", 2, "detect", measured(ghz(2))
    for protection in "none", "light", "detect":
        yield "random Clifford", 4, protection, measured(random_clifford(6, seed=0))
    for width, protection in (6, "none"), (12, "none"), (12, "light"):
        yield f"GHZ {width}", 4, protection, measured(ghz(width))
    yield "feed-forward", 4, "none", feed_forward()
    yield "GHZ 2 in a branch", 4, "none", branch()
    yield "GHZ 20", 6, "none", measured(ghz(20))


def cost(circuit, target, places=None):
    """Return the sum of the listed errors of the CZ gates, and their number."""
    place_of, total = dict(zip(circuit.qubits, places or range(circuit.num_qubits), strict=True)), 0
    for item in circuit.data:
        qubits = tuple(place_of[qubit] for qubit in item.qubits)
        total = total + np.array([target["cz"][qubits].error, 1] if item.name == "cz" else [0, 0])
        for body in item.operation.blocks if item.is_control_flow() else ():
            total = total + cost(body, target, qubits)
    return tuple(total + np.zeros(2))


def compared(name, m, protection, logical, backend):
    """Return the gates before routing, and the cost of Qiskit's routing and of ours."""
    encoded = encode(logical, m, protection=protection)
    plain = min(
        cost(
            transpile(encoded, backend, optimization_level=3, seed_transpiler=seed), backend.target
        )
        for seed in range(3)
    )
    physical = generate_qrm_pass_manager(backend, m, protection=protection).run(logical)
    if logical.has_control_flow_op():
        assert_same_outcomes(logical, physical, 10)
    else:
        require(check_equivalence(logical, physical), f"{name} is right")
    return count_resources(encoded).two_qubit_gates, plain, cost(physical, backend.target)


def main():
    warnings.simplefilter("ignore", RoutingWarning)
    backend, worse = FakeFez(), []
    gates = "two-qubit gates before routing", "Qiskit, gates", "ours, gates"
    errors = "Qiskit, summed gate errors", "ours, summed gate errors"
    with Table("routing", "circuit", "m", "protection", *gates, *errors) as table:
        for name, m, protection, logical in inputs():
            before, plain, ours = compared(name, m, protection, logical, backend)
            counts = (f"{count:,.0f}" for count in (before, plain[1], ours[1]))
            table.row(name, m, protection, *counts, f"{plain[0]:.3g}", f"{ours[0]:.3g}")
            worse += [f"{name} at m={m}"] * int(ours[0] > plain[0])
    require(not worse, f"no more error than Qiskit on {', '.join(worse)}")


if __name__ == "__main__":
    main()
