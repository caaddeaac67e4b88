"""What each coupling, qubit and wait of a device costs, as the probability of a fault."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qiskit.transpiler import CouplingMap, Target

from qiskit_qrm.beam import Costs
from qiskit_qrm.gf2 import Floats, Ints
from qiskit_qrm.verification.faults import DeviceRates

DEAD_ERROR = 0.5
# Makes couplings equal where no error is listed, and is below any that is.
_LEAST_PRICE = 1e-9
_ENTANGLERS = ("cz", "cx", "ecr")
_PULSES = ("sx", "x", "h", "u")


@dataclass(frozen=True, eq=False)
class Calibration:
    """The prices of a device, or of some of its qubits. Equal prices are one key of a cache.

    Attributes:
        gates: Indexed [qubit, qubit]: a two-qubit gate with a pulse on each qubit. It is infinite
            if they are not coupled, or if the coupling or one of them is dead.
        waits: For each qubit, a wait for as long as such a gate takes.
        readouts: For each qubit, a measurement.
    """

    gates: Floats
    waits: Floats
    readouts: Floats

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Calibration) and self._bytes() == other._bytes()

    def __hash__(self) -> int:
        return hash(self._bytes())

    def _bytes(self) -> bytes:
        return self.gates.tobytes() + self.waits.tobytes() + self.readouts.tobytes()

    @property
    def lists_errors(self) -> bool:
        """Whether the device says anything about its noise."""
        return bool(self.readouts.any() or self.typical_gate > _LEAST_PRICE)

    @property
    def typical_gate(self) -> float:
        """The median price of the couplings."""
        prices = self.gates[np.isfinite(self.gates)]
        return float(np.median(prices)) if len(prices) else _LEAST_PRICE

    def on(self, qubits: Sequence[int] | Ints) -> Calibration:
        """Return the prices of some qubits, which are then numbered from 0."""
        at = np.array(qubits, dtype=int)
        return Calibration(self.gates[np.ix_(at, at)], self.waits[at], self.readouts[at])


def calibration_of(coupling: CouplingMap, target: Target | None) -> Calibration:
    """Return the prices for a coupling map, from what its target lists."""
    rates, size = DeviceRates(Target() if target is None else target), coupling.size()
    qubits = [(qubit,) for qubit in range(size)]
    readouts = np.array([rates.error("measure", qubit) for qubit in qubits])
    pulses = np.array([max(rates.depolarizing(name, q) for name in _PULSES) for q in qubits])
    dead = [
        any(rates.error(name, q) >= DEAD_ERROR for name in ("measure", *_PULSES)) for q in qubits
    ]
    gates, lengths = np.full((size, size), np.inf), [0.0]
    for a, b in coupling.get_edges():
        ways = [(name, pair) for name in _ENTANGLERS for pair in ((a, b), (b, a))]
        if not (dead[a] or dead[b] or any(rates.error(*way) >= DEAD_ERROR for way in ways)):
            price = max(rates.depolarizing(*way) for way in ways) + pulses[a] + pulses[b]
            gates[a, b] = gates[b, a] = max(price, _LEAST_PRICE)
            lengths.append(max(rates.duration(*way) for way in ways) + rates.duration("sx", (a,)))
    length = float(np.median(lengths))
    return Calibration(
        gates, np.array([sum(rates.waiting(q, length)) for q in range(size)]), readouts
    )


def shortest_paths(prices: Floats | Costs) -> Costs:
    """Return the least total price between each two qubits, for a matrix or a stack of them."""
    size = prices.shape[-1]
    totals = np.where(np.eye(size, dtype=bool), 0, prices).astype(np.float32)
    for middle in range(size):
        np.minimum(totals, totals[..., middle, None] + totals[..., None, middle, :], out=totals)
    return totals


def coupling_of(target: Target | None) -> CouplingMap | None:
    """Return a target's couplings, or None if all its qubits are connected."""
    return None if target is None else target.build_coupling_map()
