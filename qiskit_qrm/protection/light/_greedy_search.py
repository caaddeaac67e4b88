"""A greedy search for safe encoders of the larger codes, with all qubits connected."""

from __future__ import annotations

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import cube
from qiskit_qrm.protection.light._encoder import Encoder, code_labels, syndrome_bits

# Too small to outweigh one entry: the gate that can run earliest wins ties, and then chance.
_DEPTH_PRICE = 1e-3


def greedy_encoder(m: int, rng: np.random.Generator) -> Encoder | None:
    """Clear the X stabilizers off all qubits but the pivots, or return None if that gets stuck.

    CX(c, t) adds column c of their matrix to column t, and each step clears the most entries.
    No two labels may share a syndrome unless they are equal. So the encoder is safe, and no two
    X faults in it hide each other.
    """
    tables, syndrome = cube(m), syndrome_bits(m)
    pivots = tables.stabilizer_masks
    stabilizers = tables.vectors(pivots)
    # The pivots' columns are their own inverse, so this product makes them unit vectors.
    columns = gf2.matmul(stabilizers[:, pivots], stabilizers).T.astype(np.float32)
    overlaps = columns @ columns.T
    barred = np.eye(tables.n, dtype=bool)
    barred[:, pivots] = True
    labels = list(code_labels(m))
    label_with = {label & syndrome: label for label in (0, *labels)}
    depths = np.zeros(tables.n, dtype=np.float32)
    pairs = []
    while np.count_nonzero(overlaps.diagonal()) > len(pivots):
        gains = np.where(barred, 0, 2 * overlaps - overlaps.diagonal()[:, None])
        controls, targets = np.nonzero(gains > 0)
        times = np.maximum(depths[controls], depths[targets]) + rng.random(len(controls))
        for choice in np.argsort(_DEPTH_PRICE * times - gains[controls, targets]):
            control, target = int(controls[choice]), int(targets[choice])
            label = labels[control] ^ labels[target]
            if label_with.setdefault(label & syndrome, label) == label:
                break
        else:
            return None
        labels[control] = label
        columns[target] = columns[target] != columns[control]
        overlaps[target] = overlaps[:, target] = columns @ columns[target]
        depths[[control, target]] = max(depths[control], depths[target]) + 1
        pairs.append((control, target))
    return Encoder(m, tuple(pairs), tuple(sorted(pivots.tolist())))
