"""The gates of a gadget when all qubits are connected.

The problem is a short circuit for commuting Pauli rotations in which every two-qubit gate is on a
safe pair of wires. The method is Horner's scheme. Take the two letters that the most rotations
share, join them on one wire by a CX, write those rotations in the same way, and undo the CX. A
rotation with one or two letters left is an ``rz`` or an ``rzz``. Ties are broken at random, and a
dead end starts again. T on four qubits takes 12 two-qubit gates, and the best CCZ takes 8.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import chain, combinations_with_replacement, islice, product
from random import Random
from typing import NamedTuple

from qiskit_qrm.lowering import Primitive, Rotation, inverse_gates, turn_to_z, without_inverse_pairs
from qiskit_qrm.support import RefusedError
from qiskit_qrm.synthesis.gadgets._faults import GadgetFaults
from qiskit_qrm.synthesis.gadgets._polynomials import PhaseGate, Subspace, Term, polynomials

# Checks are drawn so many times at most, and so many sets of rotations are tried from each draw.
_DRAWS, _TRIES = 64, 8
# The safe circuits compared for a CS or a CCZ. Those for a T are all equally long.
_COMPARED = 4


class Network(NamedTuple):
    """A gadget's gates, whose angles are ±1, and the term that each of its rotations stands for."""

    gates: tuple[Primitive | Rotation, ...]
    terms: tuple[Term, ...]

    def for_gate(self, gate: PhaseGate) -> list[Primitive | Rotation]:
        """Return the gates with their angles."""
        angles, terms = gate.angles(), iter(self.terms)
        return [
            Rotation(part.axes, part.qubits, part.angle * angles[next(terms).logical])
            if isinstance(part, Rotation)
            else part
            for part in self.gates
        ]


def gadget_of(m: int, gate: PhaseGate, variation: int = 0) -> list[Primitive | Rotation]:
    """Return physical gates for a gate, on qubits that count through its blocks.

    Each ``variation`` draws another of the short circuits.
    """
    return network_of(m, gate.subspace(), variation).for_gate(gate)


@lru_cache(maxsize=1 << 13)
def network_of(m: int, subspace: Subspace, variation: int) -> Network:
    """Return the shortest of a few safe circuits."""
    rng = Random(variation)
    draws = (islice(polynomials(m, subspace, rng), _TRIES) for _ in range(_DRAWS))
    safe = filter(None, (_horner(m, terms, rng) for _, terms in chain.from_iterable(draws)))
    if not (found := list(islice(safe, _COMPARED if len(subspace) > 1 else 1))):
        raise RefusedError(f"no fault-tolerant gadget was found on QRM({m}); pass rotations=True")
    return min(found, key=lambda each: (sum(len(g[1]) - 1 for g in each.gates), len(each.gates)))


class NetworkWriter:
    """Writes gates on wires.

    Attributes:
        faults: As they are after the gates so far.
    """

    def __init__(self, m: int, terms: Sequence[Term], qubit_on: Sequence[int]) -> None:
        self.faults = GadgetFaults(m, [term.pauli for term in terms], qubit_on)
        self._terms, self._written = terms, list[Term]()
        self._gates: list[Primitive | Rotation] = []

    def add(self, gates: Sequence[Primitive]) -> None:
        """Append Clifford gates."""
        self.faults.columns.apply(gates)
        self._gates += gates

    def rotate(self, index: int, wires: Sequence[int]) -> None:
        """Append the rotation of a term, which by now is on one or two wires."""
        columns = self.faults.columns
        letters = ((columns.x[w] >> index & 1) + 2 * (columns.z[w] >> index & 1) for w in wires)
        self.add(turns := turn_to_z("".join("IXZY"[letter] for letter in letters), wires))
        self._gates.append(
            Rotation("Z" * len(wires), tuple(wires), (-1.0) ** (columns.signs >> index & 1))
        )
        self._written.append(self._terms[index])
        self.add(inverse_gates(turns))

    def network(self, names: Sequence[int]) -> Network:
        """Return what was written, less what cancels, with each wire under another name."""
        gates: list[Primitive | Rotation] = []
        for part in without_inverse_pairs(self._gates):
            qubits = tuple([names[wire] for wire in part[1]])
            is_rotation = isinstance(part, Rotation)
            gates.append(Rotation(part[0], qubits, part[-1]) if is_rotation else (part[0], qubits))
        return Network(tuple(gates), tuple(self._written))


def _horner(m: int, terms: Sequence[Term], rng: Random) -> Network | None:
    """Sets of terms are bit masks. The stack has the terms left outside each CX, and its gates."""
    qubits = sorted({qubit for term in terms for qubit in term.pauli.letters()[1]})
    rng.shuffle(qubits)
    writer, wires = NetworkWriter(m, terms, qubits), range(len(qubits))
    faults, columns = writer.faults, writer.faults.columns
    if not all(map(faults.is_safe, wires)):
        return None
    left, stack = (1 << len(terms)) - 1, list[tuple[int, list[Primitive]]]()
    while left or stack:
        if not left:
            left, gates = stack.pop()
            writer.add(inverse_gates(gates))
            continue
        supports = [(x | z) & left for x, z in zip(columns.x, columns.z, strict=True)]
        some = several = heavy = 0
        for support in supports:
            some, several, heavy = (
                some | support,
                several | some & support,
                heavy | several & support,
            )
        if ready := left & ~several or left * (not heavy):
            index = ready.bit_length() - 1
            ends = [wire for wire in wires if supports[wire] >> index & 1]
            if not faults.is_safe(*ends):
                return None
            writer.rotate(index, ends)
            left ^= 1 << index
            continue
        joins = (join for join in _joins(faults, left, heavy, rng) if faults.is_safe(*join[2]))
        if not (join := next(joins, None)):
            return None
        shared, axes, pair = join
        # If the CX makes no term heavier, all go along, and may share the next one.
        inside = left if supports[pair[0]] == supports[pair[1]] == shared else shared
        writer.add(gates := [*turn_to_z(axes, pair), ("cx", pair)])
        stack.append((left ^ inside, gates))
        left = inside
    return writer.network(qubits)


def _joins(
    faults: GadgetFaults, left: int, heavy: int, rng: Random
) -> Iterator[tuple[int, str, tuple[int, int]]]:
    """Yield the terms that share two letters, with those axes and wires, the best first."""
    holders = defaultdict(list)
    for wire, (x, z) in enumerate(zip(faults.columns.x, faults.columns.z, strict=True)):
        for axis, terms in zip("XYZ", (x & ~z, x & z, z & ~x), strict=True):
            if terms & heavy:
                holders[terms & left].append((axis, wire))

    def merit(pair: tuple[int, int]) -> tuple[bool, int, float]:
        a, b = pair
        return a == b, (a & b).bit_count() + (a & b & heavy).bit_count(), rng.random()

    pairs = (
        pair for pair in combinations_with_replacement(holders, 2) if pair[0] & pair[1] & heavy
    )
    for a, b in sorted(pairs, key=merit, reverse=True):
        rng.shuffle(holders[a])
        for (first, control), (second, target) in product(holders[a], holders[b]):
            if control != target:
                yield a & b, first + second, (control, target)
