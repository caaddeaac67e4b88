"""The fewest faults that fire no detector and turn an observable, by search over their labels.

A fault's label is what it flips. Of its detectors only the first and a linear 64-bit hash are kept,
so each fault takes 24 bytes however long the circuit is. Two labels with the same hash could make
the distance seem smaller than it is, but never greater.
"""

import random
from array import array

import numpy as np

WORD = (1 << 64) - 1
FILTER = np.uint64((1 << 27) - 1)


def channels(circuit):
    """Backwards, each noise instruction's gate and the labels of its faults.

    A label is an integer: observables, then the hash, then detectors with the earliest highest.
    """
    assert circuit.num_observables <= 64
    x, z = [0] * circuit.num_qubits, [0] * circuit.num_qubits
    measured = [[] for _ in range(circuit.num_measurements)]
    remaining, position, rng = len(measured), 128, random.Random(0)
    for index in reversed(range(len(circuit))):
        instruction = circuit[index]
        name, targets = instruction.name, [t.value for t in instruction.targets_copy()]
        pairs = list(zip(targets[::2], targets[1::2], strict=False))
        if name == "DETECTOR":
            position += 1
            mark = position, rng.getrandbits(64) << 64
        if name == "OBSERVABLE_INCLUDE":
            mark = int(instruction.gate_args_copy()[0]), 0
        if name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            for target in targets:
                measured[remaining + target].append(mark)
        elif name == "M":
            labels = []
            for qubit in reversed(targets):
                remaining -= 1
                labels.append(0)
                for bit, hashed in measured.pop():
                    labels[-1] ^= 1 << bit | hashed
                x[qubit] ^= labels[-1]
            yield name, labels
        elif name == "X_ERROR":
            yield "R", [x[qubit] for qubit in targets]
        elif name.startswith("DEPOLARIZE"):
            labels = []
            for site in pairs if name == "DEPOLARIZE2" else zip(targets):
                span = [0]
                for label in (part[qubit] for qubit in site for part in (x, z)):
                    span += [label ^ other for other in span]
                labels += span[1:]
            yield circuit[index - 1].name, labels
        else:
            undo(name, targets, pairs, x, z)


def undo(name, qubits, pairs, x, z):
    if name in ("CX", "CZ", "SWAP"):
        for a, b in reversed(pairs):
            if name == "CX":
                x[a], z[b] = x[a] ^ x[b], z[b] ^ z[a]
            elif name == "CZ":
                x[a], x[b] = x[a] ^ z[b], x[b] ^ z[a]
            else:
                x[a], x[b], z[a], z[b] = x[b], x[a], z[b], z[a]
    elif name not in ("X", "Y", "Z", "TICK"):
        for q in qubits:
            s = x[q] ^ z[q], z[q]
            x[q], z[q] = {"H": (z[q], x[q]), "R": (0, 0), "S": s, "S_DAG": s}[name]


def fault_distance(circuit, gates=None):
    """Return 1 to 4, or "4 or more", counting the faults of all gates or of those named.

    Sets of up to three faults are searched in full, and sets of four within each layer of CZ gates.
    """
    table, four = array("Q"), False
    for gate, labels in channels(circuit):
        if gates is None or gate in gates:
            rows = {((v & WORD << 64) >> 64, v & WORD, v.bit_length()) for v in labels}
            table.extend(value for row in rows for value in row)
            four = four or (gate == "CZ" and two_pairs_differ(np.array(list(rows), np.uint64)))
    hashes, observables, firsts = np.frombuffer(table, np.uint64).reshape(-1, 3).T
    if observables[hashes == 0].any():
        return 1
    if differ(hashes, observables):
        return 2
    hashes, distinct = np.unique(hashes, return_index=True)
    if three_hide(hashes, observables[distinct], firsts[distinct]):
        return 3
    return 4 if four else "4 or more"


def differ(hashes, observables):
    """Whether two entries have the same detectors and different observables."""
    order = np.argsort(hashes)
    return bool(((np.diff(hashes[order]) == 0) & (np.diff(observables[order]) != 0)).any())


def two_pairs_differ(rows):
    return differ(*(np.bitwise_xor.outer(column, column).ravel() for column in rows.T[:2]))


def three_hide(hashes, observables, firsts):
    """Of three faults that hide each other, two share their first detector; look up the third."""
    present = np.zeros(int(FILTER) + 1, bool)
    present[hashes & FILTER] = True
    order = np.argsort(firsts)
    for group in np.split(order, np.flatnonzero(np.diff(firsts[order])) + 1):
        for start in range(0, len(group), 128):
            left, right = group[start : start + 128], group[start:]
            sums = np.bitwise_xor.outer(hashes[left], hashes[right])
            i, j = np.nonzero(present[(sums & FILTER).view(np.int64)])
            third = np.searchsorted(hashes, sums[i, j]) % len(hashes)
            turned = observables[left[i]] ^ observables[right[j]] ^ observables[third]
            if turned[hashes[third] == sums[i, j]].any():
                return True
    return False
