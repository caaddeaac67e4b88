"""A rotation's gates: CX gates in a star gather its Pauli on one qubit, the root.

A Z fault on the root, part way through the star, is the Pauli on the qubits gathered so far. The
star is ordered so that no such part, times a fault on the gate at hand, is a logical operator.
"""

from __future__ import annotations

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.code import cube
from qiskit_qrm.lowering import Angle, Primitive, Rotation, inverse_gates, turn_to_z
from qiskit_qrm.synthesis.rotations._representatives import Masks, representatives

_TRIES = 32


class Star(NamedTuple):
    """Gates after which a logical Pauli is ``sign`` times ZZ on the two qubits of ``ends``."""

    gates: tuple[Primitive, ...]
    ends: tuple[int, int]
    sign: int

    def around(self, angle: Angle) -> list[Primitive | Rotation]:
        """Return the whole rotation: the gates, ``rzz`` on the ends, and the gates undone."""
        turn = Rotation("ZZ", self.ends, angle if self.sign > 0 else -angle)
        return [*self.gates, turn, *inverse_gates(self.gates)]


class _Arm(NamedTuple):
    """A qubit of the representative, with the labels of its own letter and of all four."""

    qubit: int
    axis: str
    own: int
    labels: tuple[int, ...]


@cache
def fault_labels(m: int) -> tuple[list[tuple[int, int]], int]:
    """Return the labels of an X and a Z on each qubit of a block, and the bits of the syndrome.

    A label has a bit for each stabilizer and each logical operator that the fault flips.
    """
    tables = cube(m)
    masks = np.concatenate([tables.stabilizer_masks, tables.logical_masks])
    syndrome = (1 << len(tables.stabilizer_masks)) - 1
    labels = [(label, label << len(masks)) for label in gf2.pack(tables.vectors(masks).T)]
    return labels, syndrome | syndrome << len(masks)


@lru_cache(maxsize=1 << 13)
def star_of(m: int, masks: Masks, variation: int) -> Star:
    """Return the star for a logical Pauli, given as (X mask, Z mask) on each of some blocks.

    Qubits count through those blocks. Each ``variation`` draws another of the lightest stars. If
    none is safe, as on QRM(2), the one with the fewest unsafe gates is taken.
    """
    labels, block_syndrome = fault_labels(m)
    # Labels of different blocks stand side by side, and each is shorter than 2n bits.
    shifts = [block * 2 << m for block in range(len(masks))]
    syndrome = sum(block_syndrome << shift for shift in shifts)
    stars = []
    for attempt in range(_TRIES):
        # A plain counter mixes well enough here, and a generator would cost more than a star.
        draw = variation * _TRIES + attempt
        arms, sign = [], 1
        for block, ((x, z), shift) in enumerate(zip(masks, shifts, strict=True)):
            choices = representatives(m, x, z)
            chosen = choices[hash((draw, block)) % len(choices)]
            sign *= chosen.sign
            for axis, qubit in zip(*chosen.letters(), strict=True):
                x_label, z_label = (label << shift for label in labels[qubit])
                four = 0, x_label, z_label, x_label ^ z_label
                arms.append(_Arm((block << m) + qubit, axis, four["IXZY".index(axis)], four))
        if draw:
            arms.sort(key=lambda arm: hash((draw, arm.qubit)))
        unsafe, (root, *leaves) = _ordered(arms, syndrome)
        gates = turn_to_z("".join(arm.axis for arm in arms), [arm.qubit for arm in arms])
        gates += [("cx", (leaf, root)) for leaf in leaves[:-1]]
        stars.append((unsafe, Star(tuple(gates), (leaves[-1], root), sign)))
        if not unsafe or m == 2:
            break
    return min(stars, key=lambda entry: entry[0])[1]


def _ordered(arms: list[_Arm], syndrome: int) -> tuple[int, list[int]]:
    """Take the first leaf that is safe, again and again; return the unsafe ones and the order."""
    root, *leaves = arms
    whole = 0
    for arm in arms:
        whole ^= arm.own
    order, gathered, unsafe = [root.qubit], 0, 0

    def is_safe(leaf: _Arm) -> bool:
        faults = (gathered ^ a ^ b for a in root.labels for b in leaf.labels)
        return all(fault & syndrome or fault in (0, whole) for fault in faults)

    while leaves:
        leaf = next(filter(is_safe, leaves), None)
        unsafe += leaf is None
        leaves.remove(leaf := leaf or leaves[0])
        gathered ^= leaf.own
        order.append(leaf.qubit)
    return unsafe, order
