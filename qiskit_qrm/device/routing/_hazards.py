"""The pairs of qubits that should not be swapped, because a fault on both would go undetected."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from qiskit_qrm.gf2 import Ints


def hazards(
    moments: Sequence[Sequence[tuple[list[int], Ints]]], size: int
) -> Iterator[set[tuple[int, int]]]:
    """Yield such pairs for each moment, given its gates' qubits and their ``gate_labels``.

    During a moment, each qubit is either before or after its gate.
    """
    now = np.zeros((size, 3, 2), dtype=np.uint64)
    for moment in moments:
        before = now.copy()
        for qubits, labels in moment:
            now[qubits] = labels
        faults = np.concatenate([before, now], axis=1)
        by_syndrome: dict[int, set[tuple[int, int]]] = {}
        for qubit, own in enumerate(faults.tolist()):
            for syndrome, effect in own:
                by_syndrome.setdefault(syndrome, set()).add((qubit, effect))
        by_syndrome.pop(0, None)
        yield {
            (a, b)
            for equal in by_syndrome.values()
            for a, first in equal
            for b, second in equal
            if first != second
        }
