"""Our synthesis beside qrmfold (``pip install qrmfold``, Python 3.13), on the same inputs.

Arguments are further OpenQASM or QPY files, each compiled on the smallest code that holds it.
"""

import sys
from pathlib import Path

import numpy as np
import qrmfold
import stim
from qiskit import transpile
from qiskit.quantum_info import random_clifford

from benchmarks.report import header, require, row, seconds, timed
from qiskit_qrm import QRMCode, load_circuit, synthesize
from qiskit_qrm.code import counting_floor
from tests.helpers import assert_implements, circuit_of, ghz

# Paulis cost no layer on either side, so they are left out of the peer's work.
PEER_NAMES = {"h": "H", "s": "S", "sdg": "S", "cz": "ZZCZ", "swap": "SWAP"}
MOST_TURNS, SECONDS_A_ROW = 30, 3


def peer_gates(circuit):
    lowered = transpile(circuit, basis_gates=[*PEER_NAMES, "x", "y", "z"], optimization_level=0)
    return [
        (PEER_NAMES[item.name], [lowered.find_bit(qubit).index for qubit in item.qubits])
        for item in lowered.data
        if item.name in PEER_NAMES
    ]


def peer_circuit(code, gates):
    circuit = stim.Circuit()
    for name, qubits in gates:
        circuit += code.gate(name, qubits, reduce_depth=False)
    return circuit


def size(circuit, n):
    """Return the depth without Paulis, and the two-qubit gates."""
    depths, pairs = np.zeros(n, dtype=int), 0
    for instruction in circuit.flattened():
        if instruction.name not in ("X", "Y", "Z", "I", "TICK"):
            width = 1 + stim.gate_data(instruction.name).is_two_qubit_gate
            qubits = np.array(str(instruction).split()[1:], dtype=int).reshape(-1, width)
            pairs += len(qubits) * (width - 1)
            for part in [qubits] if len(np.unique(qubits)) == qubits.size else qubits[:, None]:
                depths[part] = depths[part].max(axis=1, keepdims=True) + 1
    return int(depths.max()), pairs


def inputs():
    for m in 4, 6, 8:
        k = QRMCode(m).k
        yield m, "S", circuit_of(k, ("s", 0))
        yield m, "H", circuit_of(k, ("h", 0))
        yield m, "near CZ", circuit_of(k, ("cz", 0, 1))
        for name in "cz", "cx", "swap":
            yield m, f"far {name.upper()}", circuit_of(k, (name, 0, k // 2))
        yield m, "GHZ", ghz(k)
        ring = (("cz", q, (q + 1) % k) for q in range(k))
        yield m, "ring graph state", circuit_of(k, ("h", range(k)), *ring)
        if m < 8:
            edges = np.argwhere(np.triu(np.random.default_rng(0).integers(2, size=(k, k)), 1))
            yield m, "random graph state", circuit_of(k, ("h", range(k)), ("cz", *edges.T.tolist()))
            yield m, "random Clifford", random_clifford(k, seed=0).to_circuit()
    for path in map(Path, sys.argv[1:]):
        circuit = load_circuit(path).remove_final_measurements(inplace=False)
        m = next(m for m in (2, 4, 6, 8, 10) if QRMCode(m).k >= circuit.num_qubits)
        yield m, path.stem, circuit


def main():
    header(
        *("m", "input", "layers", "two-qubit gates", "time"),
        *("qrmfold's layers", "its two-qubit gates", "its time", "ratios"),
    )
    behind = []
    for m, name, logical in inputs():
        ordering = qrmfold.logical_qubit_orderings.canonical(m)
        code = qrmfold.QuantumReedMuller(m, logical_qubit_ordering=ordering)
        gates = peer_gates(logical)
        ours = synthesize(logical, m)
        assert_implements(ours, logical, m)
        # The two take turns, so that a change in the machine's load meets both.
        times = []
        while len(times) < MOST_TURNS and np.sum(times) < SECONDS_A_ROW:
            plain, plain_time = timed(peer_circuit, code, gates)
            times.append((timed(synthesize, logical, m)[1], plain_time))
        time, plain_time = np.min(times, axis=0).tolist()
        reduced, extra = timed(qrmfold.reduce_circuit_depth, plain, repeats=min(len(times), 3))
        (depth, pairs), (less, fewer) = size(plain, 1 << m), size(reduced, 1 << m)
        ratios = depth / ours.depth, pairs / ours.two_qubit_gates, plain_time / time
        row(
            *(m, name, f"{ours.depth:,}", f"{ours.two_qubit_gates:,}", seconds(time)),
            *(f"{depth:,} ({less:,})", f"{pairs:,} ({fewer:,})"),
            f"{seconds(plain_time)} ({seconds(plain_time + extra)})",
            " / ".join(f"{ratio:,.1f}" for ratio in ratios),
        )
        behind += [f"{name} at m={m}"] * (time >= plain_time)
    print("\ncounting floor:", ", ".join(f"{counting_floor(m)} at m={m}" for m in (4, 6, 8)))
    require(not behind, f"faster than qrmfold on {', '.join(behind)}")


if __name__ == "__main__":
    main()
