"""Where the Cliffords of a stretch with rotations go.

A Clifford costs about as much however many gates it was made of, so it pays to push Cliffords
through rotations and join them. But that makes the rotations heavier. So they are applied
wherever the rotations after them save more than that costs.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from qiskit_qrm.code import cube
from qiskit_qrm.lowering import PAULIS, Primitive, Rotation, inverse_gates
from qiskit_qrm.support import report
from qiskit_qrm.synthesis.rotations._frame import Frame
from qiskit_qrm.synthesis.rotations._grouping import grouped
from qiskit_qrm.synthesis.rotations._merging import Part, merged
from qiskit_qrm.synthesis.rotations._representatives import BlockRotation, representatives

# Rough two-qubit gates, by m: a Clifford on one block, and a rotation about
# a Pauli on all of its qubits.
_CLIFFORD_COSTS = {2: 3, 4: 60, 6: 2_500, 8: 120_000, 10: 5_000_000}
_HEAVIEST_ROTATIONS = {2: 4, 4: 12, 6: 50, 8: 280, 10: 1_300}


class Phase(NamedTuple):
    """Rotations, each alone or with the rest of its CS or CCZ, and the Clifford gates after."""

    rotations: list[list[Rotation]]
    gates: list[Primitive]


def arrange(
    parts: Sequence[Primitive | Rotation],
    homes: Mapping[int, tuple[int, int]],
    ms: Sequence[int],
    tolerance: float,
    *,
    gadgets: bool,
) -> list[Phase]:
    """Return an equal sequence, with the Cliffords pushed to whichever side costs less.

    Args:
        parts: The gates and rotations.
        homes: The (block, index) of each qubit.
        ms: The m of each block.
        tolerance: How near to a Clifford angle a sum of angles counts as one.
        gadgets: Whether to join the rotations of each CS and CCZ.
    """
    alone = [[part] if isinstance(part, Rotation) else part for part in parts]
    fewer, prices = (grouped if gadgets else merged)(alone, tolerance), _Prices(homes, ms)
    forward_cost, forward = _pushed(fewer, prices)
    inverse = [_undone(p) if isinstance(p, list) else inverse_gates([p])[0] for p in fewer[::-1]]
    backward_cost, backward = _pushed(inverse, prices)
    if forward_cost < backward_cost:
        return forward
    phases = [Phase([], [])]
    for rotations, gates in reversed(backward):
        phases[-1].gates.extend(inverse_gates(gates))
        phases.append(Phase([_undone(each) for each in reversed(rotations)], []))
    return phases


class _Prices(NamedTuple):
    """Estimates in two-qubit gates."""

    homes: Mapping[int, tuple[int, int]]
    ms: Sequence[int]

    def rotations(self, rotations: list[Rotation]) -> int:
        if len(rotations) > 1:
            # A gadget's rotations are lighter than the logical ones by about their checks.
            return sum(2 * self._weight(rotation) - 6 for rotation in rotations)
        widths = Counter(self.homes[qubit][0] for qubit in rotations[0].qubits)
        return sum(
            min(width * 2 << cube(self.ms[block]).r, _HEAVIEST_ROTATIONS[self.ms[block]])
            for block, width in widths.items()
        )

    def clifford(self, gate: Primitive, paid: set[frozenset[int]]) -> int:
        """Return the price of one more gate: each block, or pair of blocks, is paid for once."""
        name, qubits = gate
        blocks = frozenset(self.homes[qubit][0] for qubit in qubits)
        if name in PAULIS or blocks in paid:
            return 0
        paid.add(blocks)
        return _CLIFFORD_COSTS[self.ms[min(blocks)]]

    def _weight(self, rotation: Rotation) -> int:
        placed = BlockRotation(rotation.axes, tuple([self.homes[q] for q in rotation.qubits]), 0)
        return sum(
            representatives(self.ms[b], *part)[0].weight for b, part in placed.masks().items()
        )


class _Push:
    """Rotations with all Cliffords since some point pushed behind them."""

    def __init__(self, prices: _Prices) -> None:
        self.phase, self.gates_cost, self.rotations_cost = Phase([], []), 0, 0
        self._prices, self._frame = prices, Frame()
        self._paid: set[frozenset[int]] = set()

    def add_gate(self, gate: Primitive) -> None:
        self._frame.add(gate)
        self.phase.gates.append(gate)
        self.gates_cost += self._prices.clifford(gate, self._paid)

    def add_rotations(self, rotations: list[Rotation]) -> int:
        moved = [self._frame.before(each).rotation(each.angle) for each in rotations]
        self.phase.rotations.append(moved)
        price = self._prices.rotations(moved)
        self.rotations_cost += price
        return price

    def simplify(self) -> None:
        """Drop the gates if they undo each other, as those inside a Toffoli do."""
        if self.gates_cost and (paulis := self._frame.as_paulis()) is not None:
            self.phase.gates[:], self.gates_cost = paulis, 0
            self._paid.clear()


def _pushed(parts: Sequence[Part], prices: _Prices) -> tuple[int, list[Phase]]:
    """Push Cliffords later; return the cost and the phases.

    A rival starts afresh at some rotation. It takes over once it has saved what applying the
    Cliffords there costs, and starts again whenever it stops gaining.
    """
    phases, total = [], 0
    current, rival = _Push(prices), None
    rotation_count = gate_count = gates_cost = rotations_cost = 0
    for done, part in enumerate(parts):
        if not isinstance(part, list):
            for push in filter(None, (current, rival)):
                push.add_gate(part)
            continue
        report("moving Cliffords past rotations", done, len(parts))
        if rival is None:
            rival = _Push(prices)
            rotation_count, gate_count = len(current.phase.rotations), len(current.phase.gates)
            gates_cost, rotations_cost = current.gates_cost, current.rotations_cost
        gain = current.add_rotations(part) - rival.add_rotations(part)
        if current.rotations_cost - rotations_cost - rival.rotations_cost > gates_cost:
            rotations, gates = current.phase
            phases.append(Phase(rotations[:rotation_count], gates[:gate_count]))
            total += gates_cost + rotations_cost
            current, rival = rival, None
        elif gain < 0 or (gain == 0 and rival.phase.gates):
            rival = None
    current.simplify()
    return total + current.gates_cost + current.rotations_cost, [*phases, current.phase]


def _undone(rotations: list[Rotation]) -> list[Rotation]:
    return [Rotation(axes, qubits, -angle) for axes, qubits, angle in rotations]
