"""Every single fault of a circuit that measures last, each in a state vector of its own.

A fault is any Pauli on the qubits of one gate, just after it, or on one qubit at the start. That
includes those of waiting and of misread bits, which equal one after the qubit's last gate. The
decoder says which outcomes it accepts. Nothing else of the package is used.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from qiskit_qrm import decode_counts
from tests.injection.state_vectors import StateVectors, steps_of
from tests.options.reference import distribution

STEPS_AT_ONCE = 12
OUTCOMES_AT_ONCE = 60


class Fault(NamedTuple):
    """A Pauli after so many steps; ``kind`` is that of the last of them."""

    steps: int
    kind: str
    letters: str
    qubits: list


def gates_and_measurements(circuit):
    gates, measurements, measured = [], [], set()
    for step in steps_of(circuit):
        assert step[0] in ("clifford", "rotation", "measure")
        assert measured.isdisjoint(step[1])
        (measurements if step[0] == "measure" else gates).append(step)
        measured.update(step[1] if step[0] == "measure" else ())
    return gates, measurements


def faults_after(steps, kind, qubits):
    words = map("".join, product("IXYZ", repeat=len(qubits)))
    return [Fault(steps, kind, letters, qubits) for letters in words if letters.strip("I")]


def injected(circuit):
    """Yield some faults at a time, with the rows that they lead to."""
    gates, measurements = gates_and_measurements(circuit)
    used = sorted({qubit for _, qubits, _ in gates + measurements for qubit in qubits})
    sites = [[fault for qubit in used for fault in faults_after(0, "start", [qubit])]]
    sites += [faults_after(at, *gate[:2]) for at, gate in enumerate(gates, 1)]
    ideal = StateVectors(circuit, 1)
    for first in range(0, len(sites), STEPS_AT_ONCE):
        last = min(first + STEPS_AT_ONCE, len(sites))
        faults = [fault for site in sites[first:last] for fault in site]
        states, row = ideal.part([0] * len(faults)), 0
        states.origins = np.arange(len(faults))
        for at in range(first, last):
            for fault in sites[at]:
                states.strike(fault.letters, fault.qubits, row)
                row += 1
            states.run(gates[at : at + 1])
        states.run(gates[last:])
        states.read_out(measurements)
        ideal.run(gates[first:last])
        yield faults, states


def logical_keys(outcomes, physical):
    """Return the logical key of each outcome, or None if it is rejected."""
    keys = dict.fromkeys(outcomes)
    for first in range(0, len(outcomes), OUTCOMES_AT_ONCE):
        # As counts, powers of two show which outcomes went into each sum.
        counts = {each: 1 << at for at, each in enumerate(outcomes[first:][:OUTCOMES_AT_ONCE])}
        for key, total in decode_counts(counts, physical, mode="detect").items():
            keys.update({each: key for each, count in counts.items() if count & total})
    return keys


def undetected_faults(logical, physical):
    """Return the faults that change the distribution of accepted shots, and the number tried."""
    expected, keys = distribution(logical), {}
    column = {key: at for at, key in enumerate(expected)}
    undetected, tried = [], 0
    for faults, states in injected(physical):
        words = states.bits @ (1 << np.arange(physical.num_clbits))
        outcomes, index = np.unique(words, return_inverse=True)
        keys |= logical_keys(sorted(set(outcomes.tolist()) - keys.keys()), physical)
        # Two more columns take the keys that the logical circuit cannot give, and rejected shots.
        found = np.zeros((len(faults), len(expected) + 2))
        columns = [column.get(keys[each], -2 if keys[each] else -1) for each in outcomes.tolist()]
        np.add.at(found, (states.origins, np.array(columns)[index]), states.weights)
        assert np.allclose(found.sum(axis=1), 1)
        accepted = found[:, :-1]
        errors = accepted - np.outer(accepted.sum(axis=1), [*expected.values(), 0])
        undetected += [faults[at] for at in np.flatnonzero(abs(errors).max(axis=1) > 1e-9)]
        tried += len(faults)
    return undetected, tried
