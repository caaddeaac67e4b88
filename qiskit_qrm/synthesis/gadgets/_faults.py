"""Which faults inside a gadget are detected.

Move a fault E back to the gadget's start. Each later rotation by π/4 that anticommutes with it
turns the wrong way, and so leaves (1 ± iQ)/√2 for its Pauli Q. The fault therefore ends as a sum
of E times products of the gadget's Paulis. It is detected

- if it commutes with all of them and has a syndrome (or it is a stabilizer, and harmless);
- or if its syndrome is outside the span of theirs.

Later gadgets and layers map the code space to itself, so they cannot bring it back. The 15 faults
on two wires are the same set before and after any gate on those wires, so it is the pair that is
safe or not.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import permutations

from qiskit_qrm import gf2
from qiskit_qrm.lowering import PauliColumns
from qiskit_qrm.synthesis.rotations import SignedPauli, fault_labels


class GadgetFaults:
    """Follows a gadget's Paulis and the code's operators through gates.

    Args:
        m: The m of the code.
        paulis: Those of the gadget's rotations, on qubits that count through its blocks.
        qubit_on: The qubit on each wire.

    Attributes:
        columns: On the wires. First come the Paulis, then the stabilizers and logical operators,
            and last the stabilizers that commute with all of the Paulis. So a column is the label
            of a fault, with a bit for each of these that it flips.
    """

    def __init__(self, m: int, paulis: Sequence[SignedPauli], qubit_on: Sequence[int]) -> None:
        by_qubit, block_syndrome = fault_labels(m)
        count, shifts = len(paulis), [(qubit >> m) * 2 << m for qubit in qubit_on]
        in_code = [
            [
                by_qubit[q % (1 << m)][kind] << shift
                for q, shift in zip(qubit_on, shifts, strict=True)
            ]
            for kind in (0, 1)
        ]
        syndrome = sum(block_syndrome << shift for shift in set(shifts))
        flips, span = PauliColumns.identities(len(qubit_on)), gf2.Basis()
        for index, (x, z, sign) in enumerate(paulis):
            label = 0
            for wire, qubit in enumerate(qubit_on):
                if x >> qubit & 1:
                    flips.x[wire] |= 1 << index
                    label ^= in_code[0][wire]
                if z >> qubit & 1:
                    flips.z[wire] |= 1 << index
                    label ^= in_code[1][wire]
            flips.signs |= (sign < 0) << index
            span.add(label & syndrome, 0)
        top = count + max(shifts) + (2 << m)
        for column, labels in zip((flips.z, flips.x), in_code, strict=True):
            for wire, label in enumerate(labels):
                column[wire] |= label << count | span.clear(label & syndrome)[0] << top
        self.columns = flips
        self._paulis, self._syndrome, self._outside = (1 << count) - 1, syndrome << count, 1 << top

    def is_safe(self, *wires: int) -> bool:
        """Return whether every Pauli fault on these wires is detected now, or harmless."""
        faults = [0]
        for wire in wires:
            x, z = self.columns.x[wire], self.columns.z[wire]
            faults = [fault ^ letter for letter in (0, x, z, x ^ z) for fault in faults]
        return not any(self._is_undetected(fault) for fault in faults if fault < self._outside)

    def unsafe_pairs(self) -> set[tuple[int, int]]:
        """Return the pairs of wires that are not safe now, in both orders."""
        # Only faults with the same syndrome, up to those of the Paulis, can hide each other.
        alike = defaultdict(list)
        for wire, (x, z) in enumerate(zip(self.columns.x, self.columns.z, strict=True)):
            for fault in x, z, x ^ z:
                alike[fault // self._outside].append((wire, fault))
        pairs = (pair for faults in alike.values() for pair in permutations(faults, 2))
        return {(a, b) for (a, first), (b, second) in pairs if self._is_undetected(first ^ second)}

    def _is_undetected(self, fault: int) -> bool:
        """Judge a fault whose syndrome is in the span of the Paulis'."""
        return bool(fault & self._paulis or (fault and not fault & self._syndrome))
