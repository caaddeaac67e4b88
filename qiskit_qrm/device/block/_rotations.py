"""Rotations and gadgets: along the couplings of a tile, or as fixed gates for the router."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_qrm.beam import Beam
from qiskit_qrm.device.block._faults import code_operators, labels_on
from qiskit_qrm.device.block._placements import Placements
from qiskit_qrm.device.block._trees import rotation_prices, run_along, schedule
from qiskit_qrm.device.routing import Pair, Placed, hazards
from qiskit_qrm.lowering import Primitive, Rotation
from qiskit_qrm.protection.light import Couplings
from qiskit_qrm.synthesis.gadgets import PhaseGate, gadget_of, t_gadget_along, unsafe_pairs
from qiskit_qrm.synthesis.rotations import BlockRotation, star_of

# Scheduling has this share of the beam's width. A run of so many rotations also chooses among the
# placements, of which it tries this share.
_SCHEDULE_SHARE, _LONG_RUN, _TRIED_SHARE = 2, 16, 12


class LogicalRotation(NamedTuple):
    """A rotation, or a gadget for T, CS or CCZ, on blocks of QRM(m)."""

    blocks: tuple[int, ...]
    m: int
    gate: BlockRotation | PhaseGate

    @property
    def local_pauli(self) -> tuple[int, int] | None:
        """The masks of its logical Pauli, if it has only one, and that on one block."""
        first, *others = self.gate.rotations if isinstance(self.gate, PhaseGate) else [self.gate]
        return None if others or self.blocks[1:] else first.masks()[self.blocks[0]]

    def along(
        self, couplings: Couplings, qubit_on: tuple[int, ...], *, native_rzz: bool
    ) -> list[Placed] | None:
        """Return gates on a tile for a T, which leave each qubit where it is; None if unsafe."""
        gates = _t_gadget(self.m, self.gate, couplings, qubit_on, native_rzz)
        return None if gates is None else _placed(gates)

    def unrouted(self, variation: int) -> tuple[list[Placed], list[set[Pair]]]:
        """Return gates on the qubits of its blocks, and the pairs not to swap before each."""
        if isinstance(self.gate, PhaseGate):
            return _placed(gadget_of(self.m, self.gate, variation)), unsafe_pairs(
                self.m, self.gate, variation
            )
        masks = tuple(own for _, own in sorted(self.gate.masks().items()))
        gates = star_of(self.m, masks, variation).around(self.gate.angle)
        (operators, checks), before = code_operators([self.m] * len(masks)), []
        for gate in gates:
            before.append(
                {
                    qubit: [(own & checks, own & ~checks) for own in labels_on(operators, qubit)]
                    for qubit in range(len(operators.x))
                }
            )
            operators.apply([] if isinstance(gate, Rotation) else [gate])
        return _placed(gates), [next(hazards([labels])) for labels in before]


class RotationRun(NamedTuple):
    """Plain rotations on one block of QRM(m), with nothing between them."""

    blocks: tuple[int]
    m: int
    rotations: list[BlockRotation]

    def narrowed(
        self, beam: Beam[Placements], couplings: Couplings, width: int, *, native_rzz: bool
    ) -> Beam[Placements]:
        """Keep the few best placements, with the cost of a schedule in place of the estimate.

        The estimate knows nothing of which trees can run together.
        """
        if len(self.rotations) < _LONG_RUN:
            return beam
        masks = tuple(rotation.masks()[self.blocks[0]] for rotation in self.rotations)
        estimates = rotation_prices(self.m, Counter(masks), couplings, beam.rows.qubit_on)
        # Placements with one estimate differ by a symmetry, as a rule.
        tried = beam.prune(
            -(-width // _TRIED_SHARE),
            estimates.round(2).view(np.uint32).astype(np.uint64),
            beam.rows.cost,
        )
        qubit_on, _, costs = tried.rows
        costs -= rotation_prices(self.m, Counter(masks), couplings, qubit_on)
        for row, own in enumerate(map(tuple, qubit_on.tolist())):
            narrow = -(-width // _TRIED_SHARE)
            costs[row] += schedule(self.m, masks, couplings, own, narrow, native_rzz=native_rzz)[0]
        return tried

    def along(
        self, couplings: Couplings, qubit_on: tuple[int, ...], width: int, *, native_rzz: bool
    ) -> list[Placed]:
        """Return gates on a tile that leave each qubit where it is."""
        width //= _SCHEDULE_SHARE
        return _placed(
            run_along(self.m, self.rotations, couplings, qubit_on, width, native_rzz=native_rzz)
        )


@lru_cache(maxsize=1024)
def _t_gadget(
    m: int, gate: PhaseGate, couplings: Couplings, qubit_on: tuple[int, ...], native_rzz: bool
) -> list[Primitive | Rotation] | None:
    return t_gadget_along(m, gate, couplings.prices.astype(float), qubit_on, native_rzz=native_rzz)


def _placed(gates: Iterable[Primitive | Rotation]) -> list[Placed]:
    return [
        Placed.gate("r" + gate.axes.lower(), gate.qubits, gate.angle)
        if isinstance(gate, Rotation)
        else Placed.gate(*gate)
        for gate in gates
    ]
