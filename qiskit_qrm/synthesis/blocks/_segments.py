"""Cutting gates into segments, each within one block or between two."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from qiskit_qrm.lowering import Primitive


class Segment(NamedTuple):
    """Gates within one block, or commuting gates of one name between two, on local indices."""

    blocks: tuple[int, ...]
    gates: list[Primitive]


def segments_of(gates: Sequence[Primitive], k: int) -> list[Segment]:
    """Sort gates into phases: even ones within blocks, odd ones between them.

    Gates share an odd phase while they commute, that is, use each qubit in one basis.
    """
    phase_of: dict[int, int] = defaultdict(int)
    in_x: dict[int, bool] = {}
    phases: dict[tuple[int, tuple[int, ...], str], list[Primitive]] = defaultdict(list)
    for gate in gates:
        name, qubits = gate
        a, b = qubits[0], qubits[-1]
        if a // k == b // k:
            phase = max(phase_of[a], phase_of[b]) + 1 & ~1
            phase_of[a] = phase_of[b] = phase
            phases[phase, (a // k,), ""].append((name, tuple([q % k for q in qubits])))
            continue
        parts = [(a, b), (b, a), (a, b)] if name == "swap" else [(a, b)]
        name = "cx" if name == "swap" else name
        for first, second in [(min(a, b), max(a, b))] if name == "cz" else parts:
            bases = {first: False, second: name == "cx"}
            phase = max(
                phase_of[q] + 2 * (in_x[q] != basis) if phase_of[q] % 2 else phase_of[q] + 1
                for q, basis in bases.items()
            )
            phase_of[first] = phase_of[second] = phase
            in_x.update(bases)
            key = phase, (first // k, second // k), name
            phases[key].append((name, (first % k, second % k + k)))
    return [Segment(key[1], phases[key]) for key in sorted(phases)]
