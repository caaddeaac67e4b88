"""Carrying all observables and rotation axes of an experiment back to its start, in one pass."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from qiskit_qrm import gf2
from qiskit_qrm.lowering import Rotation
from qiskit_qrm.verification.comparison._angles import AngleReader
from qiskit_qrm.verification.comparison._experiment import Experiment, Observable
from qiskit_qrm.verification.comparison._pauli import set_bits
from qiskit_qrm.verification.comparison._state import State, Turn, ZeroQubits


def pull_back(experiment: Experiment, angles: AngleReader) -> tuple[State, list[Observable]]:
    """Return the state, and what its outputs are: open checks, outputs, and last references.

    A check is open unless the Clifford part alone shows that it passes.
    """
    observables = [*experiment.checks, *experiment.outputs, *experiment.references()]
    sweep = _Sweep(observables)
    for operation in reversed(experiment.operations):
        if isinstance(operation, Rotation):
            sweep.add_axis(operation)
        else:
            sweep.undo(*operation)
    for wire in range(experiment.width):
        sweep.undo("reset", (wire,))
    checks = len(experiment.checks)
    open_checks = (sweep.qubits.touched() | sweep.ones | sweep.twos) & (1 << checks) - 1
    shown = [*set_bits(open_checks), *range(checks, len(observables))]
    ones, twos = gf2.unpack([sweep.ones, sweep.twos], sweep.count)
    axes = reversed(range(len(observables), sweep.count))
    rows = sweep.qubits.rows((ones + 2 * twos).tolist(), [*shown, *axes])
    rotations = [each for each in experiment.operations if isinstance(each, Rotation)]
    turns = [
        Turn(axis, angles.read(rotation.angle))
        for axis, rotation in zip(rows[len(shown) :], rotations, strict=True)
    ]
    return State(rows[: len(shown)], turns), [observables[row] for row in shown]


class _Columns(dict[int, int]):
    """For each wire, a bit for each Pauli. Built on first use, since most bits are soon done."""

    def __init__(self, observables: Sequence[Observable], axis: str) -> None:
        self._rows: dict[int, list[int]] = defaultdict(list)
        for row, observable in enumerate(observables):
            for wire in observable.wires if observable.axis == axis else ():
                self._rows[wire].append(row)

    def __missing__(self, wire: int) -> int:
        rows = self._rows.pop(wire, [])
        lowest = min(rows, default=0)
        column = self[wire] = sum(1 << row - lowest for row in rows) << lowest
        return column


class _Sweep:
    """Paulis as i**phase X**x Z**z, by columns. ``ones`` and ``twos`` are the phases' digits."""

    def __init__(self, observables: Sequence[Observable]) -> None:
        self._x, self._z = _Columns(observables, "X"), _Columns(observables, "Z")
        self.ones = self.twos = 0
        self.count = len(observables)
        self.qubits = ZeroQubits()

    def add_axis(self, rotation: Rotation) -> None:
        row = 1 << self.count
        self.count += 1
        for axis, wire in zip(rotation.axes, rotation.qubits, strict=True):
            self._x[wire] |= row * (axis != "Z")
            self._z[wire] |= row * (axis != "X")
            if axis == "Y":
                self._times_i(row)

    def undo(self, name: str, wires: tuple[int, ...]) -> None:
        x, z, a, b = self._x, self._z, wires[0], wires[-1]
        if name == "cx":
            x[b] ^= x[a]
            z[a] ^= z[b]
        elif name == "cz":
            self.twos ^= x[a] & x[b]
            z[a] ^= x[b]
            z[b] ^= x[a]
        elif name == "h":
            self.twos ^= x[a] & z[a]
            x[a], z[a] = z[a], x[a]
        elif name == "swap":
            x[a], z[a], x[b], z[b] = x[b], z[b], x[a], z[a]
        elif name in ("s", "sdg"):
            self._times_i(x[a])
            self.twos ^= x[a] * (name == "s")
            z[a] ^= x[a]
        elif name == "measure":
            self.undo("cx", wires)
            self.undo("reset", (b,))
        elif name == "reset":
            self.qubits.add(x[a], z[a])
            x[a] = z[a] = 0
        else:
            self.twos ^= (name != "x") * x[a] ^ (name != "z") * z[a]

    def _times_i(self, rows: int) -> None:
        self.twos ^= self.ones & rows
        self.ones ^= rows
