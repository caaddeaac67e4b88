"""The wires that a block lies on, and how dear it is to gather a set of them on one."""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.beam import Costs
from qiskit_qrm.gf2 import Bits, Floats, Ints


class Couplings:
    """Wires, and the price of a gate on each two. Get one from ``of``; treat it as read-only.

    A *support* is a set of wires as a bit mask. The tables that are indexed by one have 2^wires
    entries, so they serve a single block.

    Attributes:
        prices: Indexed [wire, wire], and infinite if not coupled. A typical gate costs about 1.
        waits: For each wire, the price of waiting for as long as one gate takes.
    """

    def __init__(self, prices: Costs, waits: Costs) -> None:
        self.prices, self.waits = prices, waits

    @staticmethod
    def of(prices: Floats | Costs, waits: Floats | Costs) -> Couplings:
        """Return the same object for the same prices, so that it can be the key of a cache."""
        return _interned(*(part.astype(np.float32).tobytes() for part in (prices, waits)))

    @property
    def levelled(self) -> Couplings:
        """The same wires, with one price for all couplings and none for waiting."""
        return self.of(np.where(np.isfinite(self.prices), 1, np.inf), np.zeros_like(self.waits))

    def waiting(self, clocks: Costs, ends: Ints, lengths: Costs | int, closing: float) -> Costs:
        """Return the price of the waiting that a gate adds, indexed [candidate, coupling].

        Args:
            clocks: Indexed [candidate, wire]: when it is next free, in gates.
            ends: Indexed [end, coupling]: the wires.
            lengths: How long the gate takes.
            closing: How far it counts that every wire must wait for the last one in the end.
        """
        (a, b), waits = ends, self.waits
        first, second = clocks[:, a], clocks[:, b]
        start = np.maximum(first, second)
        price = (1 - closing) * ((start - first) * waits[a] + (start - second) * waits[b])
        if closing:
            longer = np.maximum(start + lengths - clocks.max(axis=1, keepdims=True), 0)
            price += closing * (longer * waits.sum() - lengths * (waits[a] + waits[b]))
        return np.asarray(price)

    def closing(self, clocks: Costs) -> Costs:
        """Return the price, for each candidate, of every wire's wait for the last one."""
        return np.asarray((clocks.max(axis=1, keepdims=True) - clocks) @ self.waits)

    @cached_property
    def tree_sizes(self) -> Bits:
        """For each support, the wires in the smallest connected set that holds it."""
        size = len(self.prices)
        supports = np.arange(1 << size)
        neighbours = np.zeros_like(supports)
        for wire, beside in enumerate(gf2.to_words(np.isfinite(self.prices).astype(np.uint8))):
            neighbours[1 << wire : 2 << wire] = neighbours[: 1 << wire] | beside
        reached = supports & -supports
        for _ in range(size):
            reached |= neighbours[reached] & supports
        sizes = np.where(reached == supports, _weights(size), 2 * size).astype(np.uint8)
        for wire in range(size):
            halves = sizes.reshape(-1, 2, 1 << wire)
            np.minimum(halves[:, 0], halves[:, 1], out=halves[:, 0])
        return sizes

    @cached_property
    def gathering_gates(self) -> Bits:
        """The CX gates that shrink each support to one wire: two for a gap, one for the others."""
        return np.asarray(np.maximum(2 * self.tree_sizes - _weights(len(self.prices)), 1) - 1)


@lru_cache(maxsize=256)
def _interned(prices: bytes, waits: bytes) -> Couplings:
    by_wire = np.frombuffer(waits, np.float32)
    return Couplings(np.frombuffer(prices, np.float32).reshape(len(by_wire), -1), by_wire)


@lru_cache(maxsize=4)
def _weights(size: int) -> Bits:
    return np.asarray(gf2.from_words(np.arange(1 << size), size).sum(axis=1, dtype=np.uint8))
