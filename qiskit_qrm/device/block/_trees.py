"""A rotation's gates along the couplings: CX gates in a tree gather its Pauli on one wire."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import lru_cache

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.beam import Costs, Indices
from qiskit_qrm.circuits import PauliColumns
from qiskit_qrm.device.block._faults import code_operators, undetected
from qiskit_qrm.lowering import Primitive, turn_to_z
from qiskit_qrm.protection.light import Couplings
from qiskit_qrm.synthesis.rotations import (
    SignedPauli,
    Star,
    representatives,
)

# A heavier representative may lie better on the device.
_SLACK = 2
_MOST_REPRESENTATIVES = 64
# The gates that are worth paying to be rid of one undetected fault.
_UNSAFE_PRICE = 4


def rotation_prices(
    m: int, paulis: Mapping[tuple[int, int], int], couplings: Couplings, qubit_on: Indices
) -> Costs:
    """Return the gates, for each placement, of so many rotations about each logical Pauli."""
    each = [
        n * _tree_prices(m, masks, couplings, qubit_on).min(axis=1) for masks, n in paulis.items()
    ]
    return np.asarray(np.sum(each, axis=0))


def _tree_prices(m: int, masks: tuple[int, int], couplings: Couplings, qubit_on: Indices) -> Costs:
    """Return the gates of a logical Pauli's rotation, indexed [placement, representative]."""
    supports = gf2.unpack([each.x | each.z for each in _choices(m, masks)], 1 << m)
    bits = np.float32(2) ** np.argsort(qubit_on, axis=1).astype(np.float32)
    return np.asarray(
        np.float32(2) * couplings.gathering_gates[(bits @ supports.T).astype(np.int32)]
    )


@lru_cache(maxsize=4096)
def tree_of(
    m: int, masks: tuple[int, int], couplings: Couplings, qubit_on: tuple[int, ...]
) -> Star:
    """Return the cheapest gates on wires, counting the faults that would go undetected."""
    prices = _tree_prices(m, masks, couplings, np.array([qubit_on]))[0]
    trees: list[tuple[float, Star]] = []
    for index in np.argsort(prices, kind="stable").tolist():
        if trees and prices[index] >= min(price for price, _ in trees):
            break
        chosen = _choices(m, masks)[index]
        letters = ["IXZY"[(chosen.x >> q & 1) + 2 * (chosen.z >> q & 1)] for q in qubit_on]
        support = [wire for wire, letter in enumerate(letters) if letter != "I"]
        turns = turn_to_z("".join(letters[wire] for wire in support), support)
        tree = _tree_wires(couplings, support)
        for root in support:
            *gates, (_, ends) = _gather(couplings, tree - {root}, support, root)
            star = Star((*turns, *gates), (ends[0], root), chosen.sign)
            trees.append((prices[index] + _UNSAFE_PRICE * _unsafe(m, star, qubit_on), star))
    return min(trees, key=lambda entry: entry[0])[1]


def _choices(m: int, masks: tuple[int, int]) -> tuple[SignedPauli, ...]:
    return representatives(m, *masks, _SLACK)[:_MOST_REPRESENTATIVES]


def _tree_wires(couplings: Couplings, support: list[int]) -> set[int]:
    """Return a smallest connected set of wires that holds these."""
    sizes, mask = couplings.tree_sizes, sum(1 << wire for wire in support)
    for wire in range(len(couplings.prices)):
        if sizes[mask | 1 << wire] == sizes[mask]:
            mask |= 1 << wire
    return {wire for wire in range(len(couplings.prices)) if mask >> wire & 1}


def _gather(
    couplings: Couplings, left: set[int], support: list[int], wire: int
) -> Iterator[Primitive]:
    """Add up the support among the wires left, which this takes from, on one wire."""
    children = sorted(child for child in left if np.isfinite(couplings.prices[wire, child]))
    left.difference_update(children)
    for child in children:
        if child not in support:
            # Its own value comes along with what it gathers, and so cancels.
            yield "cx", (child, wire)
        yield from _gather(couplings, left, support, child)
        yield "cx", (child, wire)


def _unsafe(m: int, star: Star, qubit_on: tuple[int, ...]) -> int:
    """Count the faults on the gates that are logical operators, but not the rotation's own."""
    by_qubit, checks = code_operators([m])
    operators = PauliColumns([by_qubit.x[q] for q in qubit_on], [by_qubit.z[q] for q in qubit_on])
    faults = list(undetected(operators, checks, (*star.gates, ("cx", star.ends))))
    return sum(fault != operators.x[star.ends[1]] for fault in faults)
