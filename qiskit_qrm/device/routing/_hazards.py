"""The pairs of qubits that should not be swapped, because a fault on both would go undetected."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias

# For some qubits, the (syndrome, logical effect) of an X, a Y and a Z there.
FaultLabels: TypeAlias = Mapping[int, Sequence[Sequence[int]]]


def hazards(moments: Iterable[FaultLabels]) -> Iterator[set[tuple[int, int]]]:
    """Yield such pairs for each moment, given the labels that its gates leave on their qubits.

    During a moment, each qubit is either before or after its gate.
    """
    now: dict[int, Sequence[Sequence[int]]] = {}
    for after in moments:
        by_syndrome: dict[int, set[tuple[int, int]]] = defaultdict(set)
        for qubit, labels in (*now.items(), *after.items()):
            for syndrome, effect in labels:
                by_syndrome[syndrome].add((qubit, effect))
        by_syndrome.pop(0, None)
        now.update(after)
        yield {
            (a, b)
            for equal in by_syndrome.values()
            for a, first in equal
            for b, second in equal
            if first != second
        }
