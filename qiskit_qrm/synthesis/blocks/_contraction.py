"""Rewriting chains and trees of gates between blocks in logarithmic depth.

Gates within blocks move to the end. What stays are *couplings*: CZ gates with the Z on each side
replaced by some Pauli, its *letter*. These are cut into epochs in which no qubit has more than two
letters, one after the other. Reading the first as X and the second as Z, an epoch is a triangular
system y_v = x_v + sum of y_u over the edges u -> v, which cyclic reduction solves: each round
takes out an independent set of vertices and joins their neighbours directly.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import TypeAlias

from qiskit_qrm.lowering import Primitive, inverse_gates
from qiskit_qrm.synthesis.blocks._frames import ones, pauli_primitives, pulled_back, without_swaps
from qiskit_qrm.synthesis.rotations import Frame

_X, _Z, _Y = 1, 2, 3
_COUPLINGS_A_GATE = 4
# A vertex is taken out only if that leaves at most this many edges for each that it had.
_MOST_FILL = 2
_LEAST_SHARE_A_ROUND = 1 / 32

# A qubit and a letter, or a qubit and which of its two letters.
_End: TypeAlias = tuple[int, int]


@dataclass
class _Epoch:
    letters: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    couplings: list[tuple[_End, _End]] = field(default_factory=list)


def contracted(gates: Sequence[Primitive], blocks: int, k: int) -> list[Primitive] | None:
    """Return gates with the same product as these, which hold no Pauli.

    The result is None where the gates within blocks spread the others too widely.
    """
    gates, places = without_swaps(gates)
    frames = [Frame() for _ in range(blocks)]
    # A coupling with a minus sign on one side leaves the other side's Pauli behind.
    left_behind = [(0, 0)] * blocks
    within: list[Primitive] = []
    couplings: list[tuple[_End, _End]] = []
    for name, qubits in gates:
        a, b = qubits[0], qubits[-1]
        if a // k == b // k:
            frames[a // k].add((name, (a % k, b % k)))
            within.append((name, qubits))
            continue
        sides = {
            q // k: pulled_back(frames[q // k], axis, q % k)
            for q, axis in ((a, "Z"), (b, "X" if name == "cx" else "Z"))
        }
        negative = [
            minus != (x & left_behind[block][1] ^ z & left_behind[block][0]).bit_count() % 2
            for block, (x, z, minus) in sides.items()
        ]
        for (block, (x, z, _)), flips in zip(sides.items(), reversed(negative), strict=True):
            if flips:
                left_behind[block] = left_behind[block][0] ^ x, left_behind[block][1] ^ z
        firsts, seconds = (
            [(block * k + i, (x >> i & 1) * _X + (z >> i & 1) * _Z) for i in ones(x | z)]
            for block, (x, z, _) in sides.items()
        )
        couplings += product(firsts, seconds)
        if len(couplings) > _COUPLINGS_A_GATE * len(gates) + blocks * k * k:
            return None
    rewritten = [gate for epoch in _epochs(couplings) for gate in _epoch_gates(epoch)]
    for block, (x, z) in enumerate(left_behind):
        rewritten += pauli_primitives(x, z, block * k)
    return rewritten + within + _two_swap_rounds(places)


def _epochs(couplings: Sequence[tuple[_End, _End]]) -> list[_Epoch]:
    epochs: dict[int, _Epoch] = defaultdict(_Epoch)
    latest: dict[int, int] = defaultdict(int)

    def earliest(qubit: int, letter: int) -> int:
        letters = epochs[latest[qubit]].letters.get(qubit, ())
        return latest[qubit] + (len(letters) == 2 and letters[-1] != letter)

    def join(number: int, qubit: int, letter: int) -> _End:
        latest[qubit], letters = number, epochs[number].letters[qubit]
        if letters[-1:] != [letter]:
            letters.append(letter)
        return qubit, len(letters) - 1

    for first, second in couplings:
        number = max(earliest(*first), earliest(*second))
        epochs[number].couplings.append((join(number, *first), join(number, *second)))
    return list(epochs.values())


def _epoch_gates(epoch: _Epoch) -> list[Primitive]:
    turn: list[Primitive] = []
    in_x: dict[int, list[bool]] = {}
    for qubit, letters in epoch.letters.items():
        # A Y is turned into whichever of X and Z the qubit does not use.
        if _Y in letters:
            turn += [(name, (qubit,)) for name in (["h", "s", "h"] if _X in letters else ["sdg"])]
        in_x[qubit] = [letter == _X or (letter == _Y and _X not in letters) for letter in letters]
    alike: tuple[list[tuple[_End, _End]], ...] = [], []
    edges = []
    for first, second in epoch.couplings:
        if first[1] == second[1]:
            alike[first[1]].append((first, second))
        else:
            edges.append((first[0], second[0]) if first[1] else (second[0], first[0]))
    middle = (((u, 1), (v, 0)) for u, v in _reduced(edges))
    gates: list[Primitive] = []
    for (a, i), (b, j) in (*alike[0], *middle, *alike[1]):
        name = ("cz", "cx", "xx")[in_x[a][i] + in_x[b][j]]
        gates.append((name, (b, a) if in_x[a][i] else (a, b)))
    return [*turn, *gates, *inverse_gates(turn)]


def _reduced(edges: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
    """Return a shallow CX circuit for one in which no qubit is a target after being a control."""
    sources: dict[int, set[int]] = defaultdict(set)
    targets: dict[int, set[int]] = defaultdict(set)

    def toggle(u: int, v: int) -> None:
        targets[u] ^= {v}
        sources[v] ^= {u}

    for edge in edges:
        toggle(*edge)
    # Every edge leads to a vertex whose own edges come later, or that has none.
    left = list(dict.fromkeys([u for u, _ in edges] + [v for _, v in edges]))
    front: list[tuple[int, int]] = []
    back: list[tuple[int, int]] = []
    while left := [v for v in left if sources[v] or targets[v]]:
        chosen = list(_independent(left, sources, targets))
        reach = sum(1 + len(sources[v]) + len(targets[v]) for v in chosen)
        if reach < _LEAST_SHARE_A_ROUND * len(left):
            break
        for v in chosen:
            ins, outs = [(u, v) for u in sorted(sources[v])], [(v, w) for w in sorted(targets[v])]
            front += outs
            back += ins
            for edge in (*product(list(sources[v]), list(targets[v])), *ins, *outs):
                toggle(*edge)
    return [*front, *((u, v) for u in left for v in sorted(targets[u])), *reversed(back)]


def _independent(
    vertices: Sequence[int], sources: dict[int, set[int]], targets: dict[int, set[int]]
) -> Iterator[int]:
    blocked: set[int] = set()
    for v in vertices:
        ins, outs = len(sources[v]), len(targets[v])
        if v not in blocked and ins * outs <= _MOST_FILL * (ins + outs):
            blocked.update(sources[v], targets[v])
            yield v


def _two_swap_rounds(places: dict[int, int]) -> list[Primitive]:
    """Bring each qubit's state from its place: turning a cycle by one is two reflections."""
    places = dict(places)
    rounds: tuple[list[Primitive], ...] = [], []
    while places:
        cycle = [next(iter(places))]
        while (following := places.pop(cycle[-1])) != cycle[0]:
            cycle.append(following)
        for swaps, part in zip(rounds, (cycle[1:], cycle), strict=True):
            swaps += [("swap", (part[i], part[-1 - i])) for i in range(len(part) // 2)]
    return rounds[0] + rounds[1]
