"""The graph-state mirror on QRM(6), with its preparations repeated in the circuit, on Aer.

Aer writes out every try, so this takes minutes and gigabytes.
"""

import resource
import time

from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error, pauli_error

from benchmarks.noise import graph_state_mirror
from benchmarks.report import header, require, row
from qiskit_qrm import decode_counts
from tests.helpers import encode

P, TRIES, SHOTS = 1e-4, 3, 4


def noise_model(p):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(16 / 15 * p, 2), ["cx", "cz", "swap"])
    model.add_all_qubit_quantum_error(depolarizing_error(4 / 30 * p, 1), ["h", "s", "sdg"])
    model.add_all_qubit_quantum_error(pauli_error([("X", p), ("I", 1 - p)]), ["reset"])
    model.add_all_qubit_readout_error(ReadoutError([[1 - p, p], [p, 1 - p]]))
    return model


def main():
    physical = encode(graph_state_mirror(), 6, protection="correct", repeat=TRIES)
    simulator = AerSimulator(method="stabilizer", noise_model=noise_model(P), seed_simulator=1)
    start = time.process_time()
    counts = decode_counts(
        simulator.run(physical, shots=SHOTS).result(), physical, mode="likeliest"
    )
    seconds, memory = (
        time.process_time() - start,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
    )
    header("p", "tries", "shots", "kept", "right", "mended", "CPU time", "memory")
    figures = SHOTS, counts.shots(), counts.get("0" * 20, 0), counts.corrected
    row(P, TRIES, *figures, f"{seconds:.0f} s", f"{memory / 2**20:.1f} GB")
    require(set(counts) == {"0" * 20}, "some shots are kept, and all of them are right")


if __name__ == "__main__":
    main()
