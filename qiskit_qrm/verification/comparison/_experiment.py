"""A circuit that starts from zero, with what is looked at when it ends."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qiskit_qrm.lowering import Primitive, Rotation


class Observable(NamedTuple):
    """A product of X, or of Z, on some wires."""

    name: str
    axis: str
    wires: tuple[int, ...]


class Input(NamedTuple):
    """A qubit that may hold any state, since it starts entangled with a reference."""

    name: str
    reference: int


class Experiment:
    """Gates, rotations, ``reset`` and ``measure`` on wires, which are qubits and bits alike.

    A measurement resets its second wire and copies the first onto it. Two experiments are the
    same if their outputs and references, taken in order, end in the same state.

    Attributes:
        checks: Observables that must be +1 for certain.
        outputs: X and Z of each qubit that is compared, and Z of each bit.
    """

    def __init__(self, width: int) -> None:
        self.width = width
        self.operations: list[Primitive | Rotation] = []
        self.checks: list[Observable] = []
        self.outputs: list[Observable] = []
        self.inputs: list[Input] = []

    def new_wire(self) -> int:
        """Return a wire in zero."""
        self.width += 1
        return self.width - 1

    def add(self, name: str, *wires: int) -> None:
        """Append one operation."""
        self.operations.append((name, wires))

    def new_input(self, name: str) -> int:
        """Return a reference. A qubit in zero becomes an input when the reference flips it."""
        self.add("h", reference := self.new_wire())
        self.inputs.append(Input(name, reference))
        return reference

    def new_output(self, when: str, name: str) -> int:
        """Return a wire that is compared as a qubit."""
        wire = self.new_wire()
        self.outputs += [Observable(f"{when}, logical {a} on {name}", a, (wire,)) for a in "XZ"]
        return wire

    def new_bit(self, name: str) -> int:
        """Return a wire that is compared as a classical bit."""
        self.outputs.append(Observable(name, "Z", (wire := self.new_wire(),)))
        return wire

    def add_parity(self, wires: Iterable[int], total: int) -> None:
        """Add the parity of some wires to another."""
        self.operations += [("cx", (wire, total)) for wire in wires]

    def parity(self, wires: Iterable[int]) -> int:
        """Return a new wire that holds the parity of these."""
        self.add_parity(wires, total := self.new_wire())
        return total

    def flip(self, control: int, wires: Iterable[int]) -> None:
        """Flip these wires where the control is one."""
        self.operations += [("cx", (control, wire)) for wire in wires]

    def move(self, x_wires: Sequence[int], z_wires: Sequence[int], target: int) -> None:
        """Swap a qubit, given the wires of its X and its Z, with a wire in zero."""
        if len(x_wires) == len(z_wires) == 1:
            self.add("swap", *x_wires, target)
        else:
            self.add_parity(z_wires, target)
            self.flip(target, x_wires)

    def check_now(self, name: str, axis: str, wires: Iterable[int]) -> None:
        """Demand that a product of X, or of Z, is +1 at this point."""
        self.add("h", probe := self.new_wire())
        self.operations += [(f"c{axis.lower()}", (probe, wire)) for wire in wires]
        self.check(name, "X", [probe])

    def check(self, name: str, axis: str, wires: Iterable[int]) -> None:
        """Demand that a product of X, or of Z, is +1 at the end."""
        self.checks.append(Observable(name, axis, tuple(wires)))

    def references(self) -> list[Observable]:
        """Return X and Z of each input's reference."""
        return [
            Observable(f"the image of logical {axis} on {name}", axis, (reference,))
            for name, reference in self.inputs
            for axis in "XZ"
        ]


def wrong(name: str, found: complex, wanted: complex) -> str:
    """Put into words that an expectation value is not what it should be."""
    return f"{name} {'has the wrong sign' if abs(found + wanted) < 1e-9 else 'is wrong'}"
