"""A circuit that starts from zero, with what is looked at when it ends."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qiskit_qrm.circuits import Operation


class NamedPauli(NamedTuple):
    """A product of X, or of Z, on some wires."""

    name: str
    axis: str
    wires: tuple[int, ...]


class ZeroExperiment:
    """Gates, rotations, ``reset`` and ``measure`` on wires, which are qubits and bits alike.

    A measurement resets its second wire and copies the first onto it. Two experiments are the
    same if their outputs and references, taken in order, end in the same state.

    Attributes:
        checks: Observables that must be +1 for certain.
        outputs: X and Z of each qubit that is compared, and Z of each bit.
        inputs: The reference of each qubit that may hold any state, with that qubit's name.
    """

    def __init__(self, width: int) -> None:
        self.width = width
        self.operations: list[Operation] = []
        self.checks: list[NamedPauli] = []
        self.outputs: list[NamedPauli] = []
        self.inputs: dict[int, str] = {}

    def new_wire(self) -> int:
        """Return a wire in zero."""
        self.width += 1
        return self.width - 1

    def add(self, name: str, *wires: int) -> None:
        """Append one operation."""
        self.operations.append(Operation(name, wires))

    def new_input(self, name: str) -> int:
        """Return a reference. A qubit in zero becomes an input when the reference flips it."""
        self.add("h", reference := self.new_wire())
        self.inputs[reference] = name
        return reference

    def new_output(self, when: str, name: str) -> int:
        """Return a wire that is compared as a qubit."""
        wire = self.new_wire()
        self.outputs += [NamedPauli(f"{when}, logical {a} on {name}", a, (wire,)) for a in "XZ"]
        return wire

    def new_bit(self, name: str) -> int:
        """Return a wire that is compared as a classical bit."""
        self.outputs.append(NamedPauli(name, "Z", (wire := self.new_wire(),)))
        return wire

    def add_parity(self, wires: Iterable[int], total: int) -> None:
        """Add the parity of some wires to another."""
        self.operations += [Operation("cx", (wire, total)) for wire in wires]

    def parity(self, wires: Iterable[int]) -> int:
        """Return a new wire that holds the parity of these."""
        self.add_parity(wires, total := self.new_wire())
        return total

    def control(self, control: int, axis: str, wires: Iterable[int]) -> None:
        """Apply X, or Z, to these wires where the control is one."""
        name = f"c{axis.lower()}"
        self.operations += [Operation(name, (control, wire)) for wire in wires]

    def move(self, x_wires: Sequence[int], z_wires: Sequence[int], target: int) -> None:
        """Swap a qubit, given the wires of its X and its Z, with a wire in zero."""
        if len(x_wires) == len(z_wires) == 1:
            self.add("swap", *x_wires, target)
        else:
            self.add_parity(z_wires, target)
            self.control(target, "X", x_wires)

    def check_now(self, name: str, axis: str, wires: Iterable[int]) -> None:
        """Demand that a product of X, or of Z, is +1 at this point."""
        self.add("h", probe := self.new_wire())
        self.control(probe, axis, wires)
        self.check(name, "X", [probe])

    def check(self, name: str, axis: str, wires: Iterable[int]) -> None:
        """Demand that a product of X, or of Z, is +1 at the end."""
        self.checks.append(NamedPauli(name, axis, tuple(wires)))

    def references(self) -> list[NamedPauli]:
        """Return X and Z of each input's reference."""
        return [
            NamedPauli(f"the image of logical {axis} on {name}", axis, (reference,))
            for reference, name in self.inputs.items()
            for axis in "XZ"
        ]


def wrong(name: str, found: complex, wanted: complex) -> str:
    """Put into words that an expectation value is not what it should be."""
    return f"{name} {'has the wrong sign' if abs(found + wanted) < 1e-9 else 'is wrong'}"
