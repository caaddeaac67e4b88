"""Choosing a block and a slot for each qubit, by the gates between them.

Qubits go into blocks as given, by cluster, which leaves few gates between blocks, or by role,
which puts qubits with the same gates together. Then each takes the slot that lines it up with
its partners in other blocks, and is nearest to those in its own.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import TypeAlias

import numpy as np

from qiskit_qrm.code import cube
from qiskit_qrm.gf2 import Floats
from qiskit_qrm.lowering import PAULIS
from qiskit_qrm.synthesis.blocks._solver import BlockGate
from qiskit_qrm.synthesis.blocks._stretch import likely_stretch_depth
from qiskit_qrm.synthesis.diagonal import entry_depths

_Slot: TypeAlias = tuple[int, int]
# The number of a stretch, the name of a gate in it, and the place of a qubit in that gate.
_Role: TypeAlias = tuple[int, str, int]
_Weights: TypeAlias = dict[_Slot, Counter[_Slot]]


def better_placement(
    stretches: Sequence[Sequence[BlockGate]],
    qubits: Sequence[_Slot],
    ms: Sequence[int],
    *,
    from_zero: bool,
) -> dict[_Slot, _Slot] | None:
    """Return a new slot for each qubit, in a block of the same code, if that looks shallower."""
    weights: _Weights = {qubit: Counter() for qubit in sorted(qubits)}
    roles: dict[_Slot, list[_Role]] = {qubit: [] for qubit in weights}
    for number, gates in enumerate(stretches):
        for name, on in gates:
            for place, qubit in enumerate(() if name in PAULIS else on):
                roles[qubit].append((number, name, place))
                weights[qubit].update(other for other in on if other != qubit)
    given = {qubit: qubit for qubit in weights}
    placements = [given]
    for blocks in _divisions(weights, roles, ms):
        if (placement := _slots(blocks, weights, ms)) not in placements:
            placements.append(placement)
    if len(placements) == 1:
        return None

    def cost(slots: dict[_Slot, _Slot]) -> tuple[float, float]:
        depth = 0.0
        for number, gates in enumerate(stretches if len(ms) > 1 else ()):
            moved = [(name, tuple([slots[qubit] for qubit in on])) for name, on in gates]
            depth += likely_stretch_depth(moved, ms, from_zero=from_zero and not number)
        strains = (_strains(q, slots[q][0], slots, weights, ms)[slots[q][1]] for q in slots)
        return depth, sum(strains)

    best = min(placements, key=cost)
    return None if best is given else best


def _divisions(
    weights: _Weights, roles: dict[_Slot, list[_Role]], ms: Sequence[int]
) -> Iterator[dict[_Slot, int]]:
    """Yield the block of each qubit, with partners soon after each other."""
    clusters = list(_clusters(weights, ms))
    order = [qubit for cluster in clusters for qubit in cluster]
    by_role = defaultdict(list)
    for qubit in order:
        by_role[ms[qubit[0]], tuple(roles[qubit])].append(qubit)
    yield {qubit: qubit[0] for qubit in order}
    for groups in (clusters, list(by_role.values())) if len(ms) > 1 else ():
        blocks = _packed(groups, ms)
        yield {qubit: blocks[qubit] for qubit in order}


def _clusters(weights: _Weights, ms: Sequence[int]) -> Iterator[list[_Slot]]:
    """Yield the connected components, each grown from its rim a block's worth at a time."""
    seen: set[_Slot] = set()
    for seed in sorted(weights, key=lambda qubit: len(weights[qubit])):
        cluster: list[_Slot] = []
        frontier, pulls = [seed], Counter[_Slot]()
        while frontier:
            qubit = max(pulls, key=pulls.__getitem__) if pulls else frontier.pop()
            pulls.pop(qubit, None)
            if qubit in seen:
                continue
            seen.add(qubit)
            cluster.append(qubit)
            others = {other: n for other, n in weights[qubit].items() if other not in seen}
            frontier += reversed(others)
            pulls.update(others)
            if len(cluster) % cube(ms[seed[0]]).k == 0:
                pulls.clear()
        if cluster:
            yield cluster


def _packed(groups: Iterable[list[_Slot]], ms: Sequence[int]) -> dict[_Slot, int]:
    """Put groups into blocks, largest first, each where it is split the least."""
    # The blocks of each code, by the room that they have left.
    by_room: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for block, m in reversed(list(enumerate(ms))):
        by_room[m][cube(m).k].append(block)
    blocks = {}
    for group in sorted(groups, key=len, reverse=True):
        rooms, done = by_room[ms[group[0][0]]], 0
        while left := len(group) - done:
            sizes = [room for room in rooms if rooms[room]]
            room = min((size for size in sizes if size >= left), default=max(sizes))
            block, taken = rooms[room].pop(), group[done : done + room]
            blocks.update(dict.fromkeys(taken, block))
            rooms[room - len(taken)].append(block)
            done += len(taken)
    return blocks


def _slots(blocks: dict[_Slot, int], weights: _Weights, ms: Sequence[int]) -> dict[_Slot, _Slot]:
    slots: dict[_Slot, _Slot] = {}
    taken = [np.zeros(cube(m).k) for m in ms]
    for qubit, block in blocks.items():
        index = int((taken[block] + _strains(qubit, block, slots, weights, ms)).argmin())
        slots[qubit], taken[block][index] = (block, index), np.inf
    return slots


def _strains(
    qubit: _Slot, block: int, slots: dict[_Slot, _Slot], weights: _Weights, ms: Sequence[int]
) -> Floats:
    """Return, for each slot of a block, what a qubit's gates with those placed would cost there."""
    total = np.zeros(cube(ms[block]).k)
    for other, count in weights[qubit].items():
        if other in slots:
            total += count * _pair_costs(ms[block], slots[other][0] == block)[slots[other][1]]
    return total


@cache
def _pair_costs(m: int, in_one_block: bool) -> Floats:
    return np.where(in_one_block, entry_depths(m), (1 - np.eye(cube(m).k)) * 2 ** (m // 2))
