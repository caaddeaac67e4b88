"""Where the preparation of logical zero ends, and arbitrary inputs can take its place."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from qiskit_qrm.circuits import Operation
from qiskit_qrm.code import cube
from qiskit_qrm.decoding import Record
from qiskit_qrm.options import PROTECTIONS


class Split(NamedTuple):
    """The preparation and the rest of a circuit, and the wires of the data blocks between them."""

    preparation: Sequence[Operation]
    rest: Sequence[Operation]
    wires: Sequence[int]

    @property
    def size(self) -> int:
        """The number of operations in the preparation, other than barriers."""
        return sum(operation.name != "barrier" for operation in self.preparation)


def added_preparation(whole: Split, record: Record) -> Split:
    """Give a preparation to a circuit that expects its blocks to be in the code space."""
    gates: list[Operation] = []
    for block in range(record.data_blocks):
        tables, own = cube(record.blocks[block]), [whole.wires[q] for q in record.wires(block)]
        gates += [Operation("h", (own[q],)) for q in tables.stabilizer_masks]
        gates += [Operation("cx", (own[a], own[b])) for edges in tables.edges for a, b in edges]
    return whole._replace(preparation=gates)


def guessed_split(whole: Split, record: Record, verifying: Sequence[Sequence[int]]) -> Split:
    """Split a circuit that has lost its barriers, in whatever order its gates are listed.

    A preparation is all that leads up to its ``verifying`` bits, or else H and then CX gates
    within each block. Routing and translation hide that, and the guess is then wrong.
    """
    _, operations, wires = whole
    if count := record.data_blocks * PROTECTIONS[record.protection].witnesses:
        chosen = _past_of(operations, {bit for clbits in verifying[:count] for bit in clbits})
    else:
        block_of = {wires[q]: b for b in range(record.data_blocks) for q in record.wires(b)}
        chosen = _encoders(operations, block_of)
    rest = [operation for at, operation in enumerate(operations) if at not in chosen]
    return Split([operations[at] for at in sorted(chosen)], rest, wires)


def _past_of(operations: Sequence[Operation], clbits: set[int]) -> set[int]:
    chosen: set[int] = set()
    needed: set[int] = set()
    for at in reversed(range(len(operations))):
        name, qubits, written = operations[at][:3]
        if name != "barrier" and (clbits.intersection(written) or needed.intersection(qubits)):
            chosen.add(at)
            needed.update(qubits)
    return chosen


def _encoders(operations: Sequence[Operation], block_of: dict[int, int]) -> set[int]:
    chosen: set[int] = set()
    closed: set[int] = set()
    unused = set(block_of)
    for at, (name, qubits, *_) in enumerate(operations):
        inside = name == "cx" and block_of.get(qubits[0], -1) == block_of.get(qubits[1])
        if closed.isdisjoint(qubits) and (inside or (name == "h" and qubits[0] in unused)):
            chosen.add(at)
        else:
            closed.update(qubits)
        unused.difference_update(qubits)
    return chosen
