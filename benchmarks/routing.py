"""Two-qubit gates on FakeFez, against Qiskit's level 3 on the output of EncodeQRM."""

import warnings

from qiskit import QuantumCircuit, transpile
from qiskit.converters import circuit_to_dag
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


def cz_gates(circuit):
    return circuit_to_dag(circuit).count_ops(recurse=True)["cz"]


def main():
    warnings.simplefilter("ignore", RoutingWarning)
    backend, worse = FakeFez(), []
    header("input", "m", "protection", "unrouted", "Qiskit", "ours, level 2", "ours, level 3")
    for name, m, protection, logical in inputs():
        encoded = encode(logical, m, protection=protection)
        plain = min(
            cz_gates(transpile(encoded, backend, optimization_level=3, seed_transpiler=seed))
            for seed in range(3)
        )
        cells = []
        for level in 2, 3:
            options = {"optimization_level": level, "protection": protection}
            physical, time = timed(generate_qrm_pass_manager(backend, m, **options).run, logical)
            if logical.has_control_flow_op():
                assert_same_outcomes(logical, physical, 10)
            else:
                require(check_equivalence(logical, physical), f"{name} is right")
            cells.append(f"{cz_gates(physical):,} in {seconds(time)}")
            worse += [f"{name} at m={m}, level {level}"] * (cz_gates(physical) > plain)
        row(
            name,
            m,
            protection,
            f"{count_resources(encoded).two_qubit_gates:,}",
            f"{plain:,}",
            *cells,
        )
    require(not worse, f"no more gates than Qiskit on {', '.join(worse)}")


if __name__ == "__main__":
    main()
