"""Addressable gates as the paper builds them, from H^n and U_P(Q(K))."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from functools import cache, lru_cache

from qiskit_qrm.code import Layer, LayerKind, Step, cube, folds_between
from qiskit_qrm.lowering import PAULIS, Primitive


def paper_steps(gates: Iterable[Primitive], m: int) -> list[Step]:
    """Return the layers of each gate in turn. They are right up to a logical Pauli."""
    return [step for gate in gates for step in _gate(m, gate)]


def paper_depth(gates: Iterable[Primitive], m: int) -> int:
    """Return the length of ``paper_steps`` without building them."""
    distance = cube(m).distance
    kinds = Counter((name, int(distance[qubits[0], qubits[-1]])) for name, qubits in gates)
    return sum(_depth(m, *kind) * count for kind, count in kinds.items())


@cache
def _depth(m: int, name: str, distance: int) -> int:
    return len(_gate(m, (name, (0, cube(m).distance[0].tolist().index(distance)))))


@lru_cache(maxsize=4096)
def _gate(m: int, gate: Primitive) -> tuple[Step, ...]:
    name, qubits = gate
    masks = cube(m).logical_masks
    first, second = int(masks[qubits[0]]), int(masks[qubits[-1]])
    if name in PAULIS:
        return ()
    if name in ("s", "sdg"):
        return _phase(m, first, inverse=name == "sdg")
    if name == "h":
        return _hadamard(m, first)
    if name == "cx":
        return _hadamard(m, second) + _gate(m, ("cz", qubits)) + _hadamard(m, second)
    swaps = []
    while (first & ~second).bit_count() > 1:
        leaving, entering = first & ~second, second & ~first
        neighbour = first ^ (leaving & -leaving) ^ (entering & -entering)
        swaps.append(_near_swap(m, first, neighbour))
        first = neighbour
    middle = (_near_c00z if name == "cz" else _near_swap)(m, first, second)
    return tuple(step for part in (*swaps, middle, *reversed(swaps)) for step in part)


@cache
def _phase(m: int, mask: int, *, inverse: bool = False) -> tuple[Step, ...]:
    # The fold product itself is S where m/2 is even, and S-dagger where it is odd.
    kind: LayerKind = "U_P" if inverse == bool(m // 2 % 2) else "U_P_dg"
    return tuple(Step(Layer(kind, fold)) for fold in folds_between(m, mask, mask))


@cache
def _hadamard(m: int, mask: int) -> tuple[Step, ...]:
    turn = (Step(Layer.hadamard(m)),)
    return _phase(m, mask) + turn + _phase(m, mask ^ ((1 << m) - 1)) + turn + _phase(m, mask)


@cache
def _near_c00z(m: int, first: int, second: int) -> tuple[Step, ...]:
    return tuple(Step(Layer("U_P", fold)) for fold in folds_between(m, first, second))


def _near_swap(m: int, first: int, second: int) -> tuple[Step, ...]:
    return 3 * (_near_c00z(m, first, second) + _hadamard(m, first) + _hadamard(m, second))
