"""Carrying all observables and rotation axes of an experiment back to its start, in one pass.

With C the Clifford gates up to a rotation about P, that rotation is one about C^-1 P C at the
start. The end state is then C_all R_n ... R_1 |0>, and an observable O shows what C_all^-1 O C_all
shows of R_n ... R_1 |0>. A reset begins a new qubit, which is in zero from the start. A gate costs
a few operations on integers with one bit for each Pauli.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from operator import attrgetter
from typing import cast

from qiskit_qrm import gf2
from qiskit_qrm.circuits import Operation, PauliColumns
from qiskit_qrm.lowering import PRIMITIVES
from qiskit_qrm.verification.comparison._angles import AngleReader
from qiskit_qrm.verification.comparison._experiment import NamedPauli, ZeroExperiment
from qiskit_qrm.verification.comparison._pauli import set_bits
from qiskit_qrm.verification.comparison._rotated_state import AxisRotation, RotatedState, ZeroQubits


def pull_back(
    experiment: ZeroExperiment, angles: AngleReader
) -> tuple[RotatedState, list[NamedPauli]]:
    """Return the state, and what its outputs are: open checks, outputs, and last references.

    A check is open unless the Clifford part alone shows that it passes.
    """
    observables = [*experiment.checks, *experiment.outputs, *experiment.references()]
    x_columns, z_columns = (cast("list[int]", _LazyColumns(observables, axis)) for axis in "XZ")
    paulis = PauliColumns(x_columns, z_columns)
    qubits, count, rotations = ZeroQubits(), len(observables), []
    # The two digits of each Pauli's number of Y factors, each of which is i X Z.
    ones = twos = 0
    steps = [*(Operation("reset", (w,)) for w in range(experiment.width)), *experiment.operations]
    for is_gate, run in groupby(reversed(steps), lambda step: step.name in PRIMITIVES):
        if is_gate:
            paulis.apply(map(attrgetter("name", "qubits"), run), inverse=True)
            continue
        for name, wires, _, axes, angle, _ in run:
            if name == "rotation":
                paulis.multiply(1 << count, axes, wires)
                count += 1
                rotations.append(angle)
                continue
            if name == "measure":
                paulis.apply([("cx", wires)])
            x, z = paulis.x[wires[-1]], paulis.z[wires[-1]]
            paulis.x[wires[-1]] = paulis.z[wires[-1]] = 0
            qubits.add(x, z)
            if ys := x & z:
                ones, twos = ones ^ ys, twos ^ ones & ys
    checks, twos = len(experiment.checks), twos ^ paulis.signs
    open_checks = (qubits.touched() | ones | twos) & (1 << checks) - 1
    shown = [*set_bits(open_checks), *range(checks, len(observables))]
    phases = ([1, 2] @ gf2.unpack([ones, twos], count)).tolist()
    rows = qubits.rows(phases, [*shown, *reversed(range(len(observables), count))])
    turned = list(map(AxisRotation, rows[len(shown) :], map(angles.read, reversed(rotations))))
    return RotatedState(rows[: len(shown)], turned), [observables[row] for row in shown]


class _LazyColumns(dict[int, int]):
    """Stands in for a list of columns. Most wires are bits, and need theirs only for a moment."""

    def __init__(self, observables: Sequence[NamedPauli], axis: str) -> None:
        self._rows: dict[int, list[int]] = defaultdict(list)
        for row, observable in enumerate(observables):
            for wire in observable.wires if observable.axis == axis else ():
                self._rows[wire].append(row)

    def __missing__(self, wire: int) -> int:
        rows = self._rows.pop(wire, [])
        lowest = min(rows, default=0)
        column = self[wire] = sum(1 << row - lowest for row in rows) << lowest
        return column
