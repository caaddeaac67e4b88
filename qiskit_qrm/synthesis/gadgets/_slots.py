"""Slots for the logical qubits that make their CS and CCZ gadgets small.

On QRM(4) a CCZ takes 8 two-qubit gates on four triples of slots, and 20 or more on the others.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from qiskit_qrm.code import cube
from qiskit_qrm.synthesis.gadgets._polynomials import PhaseGate, likely_gates

_Slot: TypeAlias = tuple[int, int]
# The search stops after pricing so many gadgets.
_MOST_PRICED = 2000


def cheaper_slots(gates: Iterable[PhaseGate], ms: Sequence[int]) -> list[tuple[_Slot, _Slot]]:
    """Return swaps of slots within blocks, in order, after which the gates are cheaper."""
    # Between blocks, every slot costs much the same.
    counts = Counter(
        PhaseGate(tuple(each._replace(angle=1.0) for each in gate.rotations))
        for gate in gates
        if len(gate.rotations) > 1 and len(gate.blocks) == 1
    )
    swaps = []
    for block in sorted({gate.blocks[0] for gate in counts}):
        own = Counter({gate: n for gate, n in counts.items() if gate.blocks == (block,)})
        swaps += [((block, a), (block, b)) for a, b in _descend(ms[block], own)]
    return swaps


def _descend(m: int, counts: Counter[PhaseGate]) -> list[tuple[int, int]]:
    """Make the best swap, for as long as one helps."""
    k, swaps, priced = cube(m).k, [], 0
    common = counts.most_common(max(1, _MOST_PRICED // k**2))
    used = {index for gate, _ in common for each in gate.rotations for _, index in each.qubits}

    def price(slots: list[int]) -> float:
        moved = ((gate.renamed(lambda slot: (0, slots[slot[1]])), n) for gate, n in common)
        return sum(n * likely_gates(m, gate.subspace()) for gate, n in moved)

    slots = list(range(k))
    while priced < _MOST_PRICED:
        taken = sorted(slots[index] for index in used)
        pairs = [(a, b) for a in taken for b in range(k) if b > a or b not in taken][:_MOST_PRICED]
        options = {(a, b): [{a: b, b: a}.get(slot, slot) for slot in slots] for a, b in pairs}
        best = min(options, key=lambda pair: price(options[pair]))
        if price(options[best]) >= price(slots):
            break
        slots, priced = options[best], priced + len(pairs) * len(common)
        swaps.append(best)
    return swaps
