"""The faults on a few Clifford gates, told apart by the operators that they flip."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from qiskit_qrm.circuits import PauliColumns
from qiskit_qrm.code import cube
from qiskit_qrm.lowering import Primitive


def code_operators(ms: Sequence[int]) -> tuple[PauliColumns, int]:
    """Return the stabilizers and logical operators of some blocks, and the mask of the former."""
    columns, checks = PauliColumns([], []), 0
    for m in ms:
        tables, shift = cube(m), 2 * len(columns.x)
        rows = tables.vectors(np.concatenate([tables.stabilizer_masks, tables.logical_masks]))
        own = PauliColumns.from_rows(rows, rows).x
        columns.x += [column << shift for column in own]
        columns.z += [column << shift + tables.n for column in own]
        checks |= ((1 << len(tables.stabilizer_masks)) - 1) * (1 | 1 << tables.n) << shift
    return columns, checks


def labels_on(operators: PauliColumns, qubit: int) -> tuple[int, int, int]:
    """Return the operators that an X, a Y and a Z on a qubit flip."""
    return operators.z[qubit], operators.z[qubit] ^ operators.x[qubit], operators.x[qubit]


def undetected(operators: PauliColumns, checks: int, gates: Iterable[Primitive]) -> Iterator[int]:
    """Move operators through gates; yield what each two-qubit fault flips, if that is no check."""
    for gate in gates:
        operators.apply([gate])
        if len(gate[1]) == 2:
            first, second = ((0, *labels_on(operators, qubit)) for qubit in gate[1])
            yield from (a ^ b for a in first for b in second if a != b and not (a ^ b) & checks)
