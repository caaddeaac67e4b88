"""Cutting gates into segments, each within one block or between two."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from qiskit_qrm.gf2 import Bits
from qiskit_qrm.lowering import Primitive
from qiskit_qrm.synthesis.blocks._frames import spelled_out

# Whether a gate between blocks acts on its first and on its second qubit in the X basis.
BASES = {"cz": (False, False), "cx": (False, True), "xx": (True, True)}


class Local(NamedTuple):
    """Gates within one block, on its own indices."""

    blocks: tuple[int]
    gates: list[Primitive]


class Crossing(NamedTuple):
    """A gate of ``BASES`` from qubit i of one block to qubit j of another, for each set entry."""

    blocks: tuple[int, int]
    name: str
    matrix: Bits


Segment: TypeAlias = Local | Crossing
# Segments that commute, and so may run in any order.
Phase: TypeAlias = Sequence[Segment]


def phases_of(gates: Sequence[Primitive], k: int) -> list[Phase]:
    """Sort gates into phases, which are in turn within blocks and between them.

    Gates between blocks share a phase while they commute, that is, use each qubit in one basis.
    """
    phase_of: dict[int, int] = defaultdict(int)
    in_x: dict[int, bool] = {}
    within: dict[tuple[int, int], list[Primitive]] = defaultdict(list)
    between: dict[tuple[int, tuple[int, int], str], Bits]
    between = defaultdict(lambda: np.zeros((k, k), dtype=np.uint8))
    for name, qubits in gates:
        a, b = qubits[0], qubits[-1]
        if a // k == b // k:
            phase = max(phase_of[a], phase_of[b]) + 1 & ~1
            phase_of[a] = phase_of[b] = phase
            within[phase, a // k] += spelled_out(name, tuple([q % k for q in qubits]))
            continue
        parts = [(a, b), (b, a), (a, b)] if name == "swap" else [(a, b)]
        name = "cx" if name == "swap" else name
        for pair in parts if name == "cx" else [(min(a, b), max(a, b))]:
            bases = dict(zip(pair, BASES[name], strict=True))
            phase = max(
                phase_of[q] + 2 * (in_x[q] != basis) if phase_of[q] % 2 else phase_of[q] + 1
                for q, basis in bases.items()
            )
            first, second = pair
            phase_of[first] = phase_of[second] = phase
            in_x.update(bases)
            between[phase, (first // k, second // k), name][first % k, second % k] ^= 1
    phases: dict[int, list[Segment]] = defaultdict(list)
    for (phase, block), own_gates in within.items():
        phases[phase].append(Local((block,), own_gates))
    for (phase, blocks, name), matrix in between.items():
        if matrix.any():
            phases[phase].append(Crossing(blocks, name, matrix))
    return [phases[phase] for phase in sorted(phases)]
