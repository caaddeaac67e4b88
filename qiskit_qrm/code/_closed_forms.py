"""The paper's theorems on what folds and their products do to the logical qubits."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import combinations

import numpy as np
from qiskit import QuantumCircuit

from qiskit_qrm.code._automorphism import Automorphism, Pairs, check_pairs
from qiskit_qrm.code._cube import coordinates_of, cube, mask_of
from qiskit_qrm.code._layer import Layer
from qiskit_qrm.code._sequence import LayerSequence


def fold_product(m: int, pairs: Pairs) -> LayerSequence:
    """Return the product of U_P(Q(L)) over all subsets L of K.

    Args:
        m: The m of the code.
        pairs: K, as disjoint ordered pairs of coordinates from 1 to m.

    Raises:
        ValueError: If K is not such a set.

    Examples:
        >>> from qiskit_qrm.code import fold_product
        >>> print(fold_product(4, [(1, 2)]))
        U_P(e) ; U_P(Q(1,2))
    """
    folds = subset_folds(m, tuple(check_pairs(m, pairs)))
    return LayerSequence(m, (Layer("U_P", fold) for fold in folds))


def fold_product_action(m: int, pairs: Pairs) -> QuantumCircuit:
    """Return the logical circuit that ``fold_product`` implements, from the closed form.

    C00Z is written as ``cz`` followed by ``z`` on both qubits.

    Args:
        m: The m of the code.
        pairs: K, as disjoint ordered pairs of coordinates from 1 to m.
    """
    return _action(m, [check_pairs(m, pairs)])


def fold_action(m: int, pairs: Pairs) -> QuantumCircuit:
    """Return the logical circuit that U_P(Q(K)) implements, from the closed form.

    Args:
        m: The m of the code.
        pairs: K, as disjoint ordered pairs of coordinates from 1 to m.

    Examples:
        >>> from qiskit_qrm.code import fold_action
        >>> dict(fold_action(4, [(1, 2), (3, 4)]).count_ops())
        {'cz': 5, 'z': 4, 's': 1}
    """
    return _action(m, _subsets(check_pairs(m, pairs)))


@cache
def subset_folds(m: int, pairs: tuple[tuple[int, int], ...]) -> tuple[Automorphism, ...]:
    """Return Q(L) for every subset L of K."""
    return tuple(Automorphism.q(m, subset) for subset in _subsets(pairs))


def folds_between(m: int, first: int, second: int) -> tuple[Automorphism, ...]:
    """Return the fold product whose K pairs the coordinates that both masks have with those
    that neither has. It joins these two logical qubits, and is addressed if they are near.
    """
    both, neither = first & second, (first | second) ^ ((1 << m) - 1)
    return subset_folds(m, tuple(zip(coordinates_of(both), coordinates_of(neither), strict=True)))


def _subsets(pairs: Sequence[tuple[int, int]]) -> Iterator[Sequence[tuple[int, int]]]:
    for size in range(len(pairs) + 1):
        yield from combinations(pairs, size)


def _action(m: int, terms: Iterable[Sequence[tuple[int, int]]]) -> QuantumCircuit:
    """Return the logical gates of the fold products of several K."""
    tables = cube(m)
    circuit, masks = QuantumCircuit(tables.k), tables.logical_masks
    for pairs in terms:
        firsts, seconds = mask_of(i for i, _ in pairs), mask_of(j for _, j in pairs)
        for qubit in np.flatnonzero(masks & (firsts | seconds) == firsts).tolist():
            partner = tables.qubit_of[(masks[qubit] ^ (tables.n - 1) | firsts) & ~seconds]
            if partner == qubit:
                (circuit.sdg if tables.r % 2 else circuit.s)(qubit)
            elif qubit < partner:
                circuit.cz(qubit, partner)
                if len(pairs) == tables.r - 1:
                    circuit.z([qubit, partner])
    return circuit
