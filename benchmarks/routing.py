"""CZ gates and their errors on FakeFez, against Qiskit's level 3 on the output of EncodeQRM."""

import warnings

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import random_clifford
from qiskit_ibm_runtime.fake_provider import FakeFez

from benchmarks.report import header, require, row, seconds, timed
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
    for seed in range(5):
        yield f"random Clifford {seed}", 4, "none", measured(random_clifford(6, seed=seed))
    yield "random Clifford 0", 4, "detect", measured(random_clifford(6, seed=0))
    for width in 2, 6, 12, 24:
        yield f"GHZ {width}", 4, "none", measured(ghz(width))
    yield "feed-forward", 4, "none", feed_forward()
    yield "GHZ 2 in a branch", 4, "none", branch()
    for width in 2, 20:
        yield f"GHZ {width}", 6, "none", measured(ghz(width))


def cost(circuit, target, places=None):
    """Return the sum of the listed errors of the CZ gates, and their number."""
    place_of, total = dict(zip(circuit.qubits, places or range(circuit.num_qubits), strict=True)), 0
    for item in circuit.data:
        qubits = tuple(place_of[qubit] for qubit in item.qubits)
        total = total + np.array([target["cz"][qubits].error, 1] if item.name == "cz" else [0, 0])
        for body in item.operation.blocks if item.is_control_flow() else ():
            total = total + cost(body, target, qubits)
    return tuple(total + np.zeros(2))


def cell(error, gates):
    return f"{gates:,.0f}, {error:.3g}"


def main():
    warnings.simplefilter("ignore", RoutingWarning)
    backend, worse = FakeFez(), []
    target = backend.target
    header("input", "m", "protection", "unrouted", "Qiskit", "ours", "in")
    for name, m, protection, logical in inputs():
        encoded = encode(logical, m, protection=protection)
        plain = min(
            cost(transpile(encoded, backend, optimization_level=3, seed_transpiler=seed), target)
            for seed in range(3)
        )
        manager = generate_qrm_pass_manager(backend, m, protection=protection)
        physical, time = timed(manager.run, logical)
        if logical.has_control_flow_op():
            assert_same_outcomes(logical, physical, 10)
        else:
            require(check_equivalence(logical, physical), f"{name} is right")
        ours = cost(physical, target)
        worse += [f"{name} at m={m}"] * int(ours[0] > plain[0])
        row(
            name,
            m,
            protection,
            f"{count_resources(encoded).two_qubit_gates:,}",
            cell(*plain),
            cell(*ours),
            seconds(time),
        )
    require(not worse, f"no more error than Qiskit on {', '.join(worse)}")


if __name__ == "__main__":
    main()
