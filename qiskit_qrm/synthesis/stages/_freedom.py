"""What a block's layers may do besides their target, where only the state is preserved."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qiskit_qrm.code import cube
from qiskit_qrm.gf2 import Bits, Ints


class Freedom(NamedTuple):
    """The slots that hold no qubit, and whether the qubits may end in other slots.

    Attributes:
        unused: These slots may end in any state that is not entangled with the others.
        moves: Whether the qubits may go where H^n, or the target's own swaps, would take them.
        shuffles: Whether they may end anywhere, because no later gate needs them lined up.
    """

    unused: tuple[int, ...] = ()
    moves: bool = False
    shuffles: bool = False

    def drawn_slots(self, m: int, count: int, rng: np.random.Generator) -> Ints:
        """Return permutations, indexed [draw, qubit], that this freedom allows."""
        tables = cube(m)
        slots = np.tile(np.arange(tables.k), (count, 1))
        # Beyond QRM(4) near qubits are far cheaper to join, so most draws keep the placement.
        if self.shuffles:
            drawn = rng.random(count) < (0.95 if m <= 4 else 0.5)
            slots[drawn] = rng.permuted(slots[drawn], axis=1)
        return slots


def moved_to(paulis: Bits, slots: Ints) -> Bits:
    """Move each qubit of Paulis [draw, row, (x | z)] to its slot, indexed [draw, qubit]."""
    order = np.argsort(slots, axis=1)
    return np.take_along_axis(paulis, np.hstack([order, order + slots.shape[1]])[:, None], axis=2)
