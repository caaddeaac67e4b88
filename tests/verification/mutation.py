"""Mutated circuits, and a judge of them on stim that shares no code with the proof."""

import numpy as np
import stim
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import get_standard_gate_name_mapping

from tests.helpers import STIM_NAMES, paper_code

GATES = get_standard_gate_name_mapping()


def mutated(physical, rng, first=0):
    """Drop, insert, replace or exchange gates from some position on. Many of these do no harm."""
    circuit = physical.copy()
    places = [i for i, item in enumerate(circuit.data) if item.is_standard_gate() and i >= first]
    at = int(rng.choice(places))
    item, kind = circuit.data[at], rng.integers(5)
    names = ["x", "z", "s", "h"] if len(item.qubits) == 1 else ["cx", "cz", "swap"]
    other = CircuitInstruction(GATES[rng.choice(names)], item.qubits[:: rng.choice([1, -1])])
    if kind == 0:
        del circuit.data[at]
    elif kind == 1:
        circuit.data[at] = other
    elif kind == 2:
        for _ in range(rng.integers(1, 3)):
            circuit.data.insert(at, other)
    elif kind == 3 and at + 1 in places:
        circuit.data[at], circuit.data[at + 1] = circuit.data[at + 1], item
    else:
        # A stabilizer or a logical operator, at the start of the layer.
        while circuit.data[at - 1].name != "barrier" and at:
            at -= 1
        wires = circuit.data[at - 1].qubits if at else circuit.qubits
        m = min(physical.metadata["qiskit_qrm"]["blocks"])
        rows, gate = np.vstack(paper_code(m)[:2]), GATES[rng.choice(["x", "z"])]
        for wire in np.flatnonzero(rows[rng.integers(len(rows))]):
            circuit.data.insert(at, CircuitInstruction(gate, [wires[wire]]))
    return circuit


def run_on_stim(simulator, circuit, items):
    for item in items:
        if item.name not in ("barrier", "measure"):
            targets = " ".join(str(circuit.find_bit(qubit).index) for qubit in item.qubits)
            simulator.do(stim.Circuit(f"{STIM_NAMES.get(item.name, item.name)} {targets}"))


def pauli(axis, support):
    blank = np.zeros(len(support), dtype=bool)
    xs, zs = (support, blank) if axis == "X" else (blank, support)
    return stim.PauliString.from_numpy(xs=xs.astype(bool), zs=zs.astype(bool))


def stim_says_equivalent(logical, physical, m):
    """Judge an unprotected circuit: zero after its preparation, then the logical Clifford."""
    blocks = np.eye(physical.num_qubits >> m, dtype=bool)
    checks, xs, zs = (np.kron(blocks, part) for part in paper_code(m))
    stabilizers = [pauli(axis, row) for axis in "XZ" for row in checks]
    logicals = [[pauli(axis, row) for row in rows] for axis, rows in (("X", xs), ("Z", zs))]
    fences = [at for at, item in enumerate(physical.data) if item.name == "barrier"]
    cut = fences[physical.metadata["qiskit_qrm"]["preparation_barriers"] - 1]
    simulator, wanted = stim.TableauSimulator(), stim.TableauSimulator()
    run_on_stim(simulator, physical, physical.data[:cut])
    if any(simulator.peek_observable_expectation(p) != 1 for p in stabilizers + logicals[1]):
        return False
    n, k = physical.num_qubits, len(xs)
    for qubit, row in enumerate(xs):
        simulator.h(n + qubit)
        simulator.cx(*(wire for at in np.flatnonzero(row) for wire in (n + qubit, int(at))))
    run_on_stim(simulator, physical, physical.data[cut:])
    wanted.set_num_qubits(k)
    run_on_stim(wanted, logical, logical.data)
    tableau = wanted.current_inverse_tableau().inverse()
    for axis, output in ("X", tableau.x_output), ("Z", tableau.z_output):
        for qubit in range(k):
            image = output(qubit)
            encoded = stim.PauliString(n) * image.sign
            for letter, x, z in zip(image, *logicals, strict=True):
                encoded *= [1, x, 1j * x * z, z][letter]
            stabilizers.append(encoded + pauli(axis, np.arange(k) == qubit))
    return all(simulator.peek_observable_expectation(p) == 1 for p in stabilizers)
