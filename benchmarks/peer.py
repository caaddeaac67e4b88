"""Our synthesis beside qrmfold with its reducer (``pip install qrmfold``, Python 3.13).

qrmfold builds a circuit gate by gate, so Qiskit first cancels what gates it can. Stim verifies
each of our outputs, signs included. Times are taken with our tables built.
"""

import numpy as np
import qrmfold
import stim
from qiskit import transpile
from qiskit.quantum_info import random_clifford

from benchmarks.report import Table, require, seconds, timed
from qiskit_qrm import QRMCode, count_resources, synthesize
from tests.helpers import assert_implements, circuit_of, encode, ghz

# Paulis cost no layer on either side, so they are left out of the peer's work.
PEER_NAMES = {"h": "H", "s": "S", "sdg": "S", "cz": "ZZCZ", "swap": "SWAP"}
TITLES = (
    *("m", "input", "layers", "qrmfold's layers", "two-qubit gates"),
    *('with `"light"`', "qrmfold's two-qubit gates"),
)


def peer_gates(circuit):
    lowered = transpile(circuit, basis_gates=[*PEER_NAMES, "x", "y", "z"], optimization_level=1)
    return [
        (PEER_NAMES[item.name], [lowered.find_bit(qubit).index for qubit in item.qubits])
        for item in lowered.data
        if item.name in PEER_NAMES
    ]


def peer_circuit(code, gates):
    circuit = stim.Circuit()
    for name, qubits in gates:
        circuit += code.gate(name, qubits, reduce_depth=False)
    return qrmfold.reduce_circuit_depth(circuit)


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


def compare(table, m, name, logical, repeats=1):
    """Add a row, and return our time and qrmfold's."""
    light = encode(logical, m, protection="light", prepare=False)
    ours, time = timed(synthesize, logical, m, repeats=repeats)
    assert_implements(light, logical, m)
    assert_implements(ours, logical, m)
    ordering = qrmfold.logical_qubit_orderings.canonical(m)
    code = qrmfold.QuantumReedMuller(m, logical_qubit_ordering=ordering)
    reduced, peer_time = timed(peer_circuit, code, peer_gates(logical), repeats=repeats)
    (depth, pairs), fewest = size(reduced, 1 << m), count_resources(light).two_qubit_gates
    figures = ours.depth, depth, ours.two_qubit_gates, fewest, pairs
    table.row(m, name, *(f"{figure:,}" for figure in figures))
    require(ours.depth <= depth and fewest <= pairs, f"{name} at m={m} is no larger than qrmfold's")
    return time, peer_time


def lone_gates():
    with Table("peer_gates", *TITLES) as table:
        for m in 4, 6, 8:
            k = QRMCode(m).k
            gates = {"S": ("s", 0), "H": ("h", 0), "near CZ": ("cz", 0, 1)}
            gates |= {"far CZ": ("cz", 0, k // 2), "far CX": ("cx", 0, k // 2)}
            for name, gate in gates.items():
                compare(table, m, name, circuit_of(k, gate))


def inputs():
    for m in 4, 6, 8:
        k = QRMCode(m).k
        yield m, "GHZ", ghz(k)
        if m < 8:
            ring = (("cz", q, (q + 1) % k) for q in range(k))
            yield m, "ring graph state", circuit_of(k, ("h", range(k)), *ring)
            yield m, "random Clifford", random_clifford(k, seed=0).to_circuit()


def circuits():
    with Table("peer_circuits", *TITLES) as table:
        times = [
            (m, name, compare(table, m, name, logical, repeats=5 if m == 4 else 1))
            for m, name, logical in inputs()
        ]
    with Table("peer_times", "m", "input", "time", "qrmfold's time") as table:
        for m, name, both in times:
            table.row(m, name, *map(seconds, both))


if __name__ == "__main__":
    lone_gates()
    circuits()
