"""What is put into two circuits and taken out of them, to compare them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from qiskit_qrm.verification.comparison import Experiment

Slot: TypeAlias = tuple[int, int]
# Gives the wires of a qubit's logical X or Z.
Locate: TypeAlias = Callable[[str, int], Sequence[int]]


class Stop(NamedTuple):
    """A barrier at which ``qubits`` are taken out and compared, and ``inputs`` put in."""

    qubits: Sequence[int]
    inputs: Sequence[int]


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The steps that both experiments take.

    Attributes:
        slots: The (block, index) at the end of each logical qubit, and then of those unused
            slots that must be left as they were.
        clbits: The classical bits to compare. The others are read last in both circuits, so
            the state of their qubits stands for them.
        inputs: The qubits that start in any state. The others start in zero.
        stops: What happens at each barrier of the logical circuit, if anything.
    """

    slots: Sequence[Slot]
    clbits: Sequence[int]
    inputs: Sequence[int] = ()
    stops: Sequence[Stop] = ()


class Ports:
    """The wires of one experiment through which a plan is carried out."""

    def __init__(self, plan: Plan, experiment: Experiment) -> None:
        self._experiment = experiment
        names = [f"qubit {index} of block {block}" for block, index in plan.slots]
        self._inputs = {qubit: experiment.new_input(names[qubit]) for qubit in plan.inputs}
        self._stops = [
            (
                {q: experiment.new_output(f"at barrier {at}", f"qubit {q}") for q in stop.qubits},
                {q: experiment.new_input(f"qubit {q} after barrier {at}") for q in stop.inputs},
            )
            for at, stop in enumerate(plan.stops)
        ]
        self._outputs = {q: experiment.new_output("at the end", n) for q, n in enumerate(names)}
        self._bits = {clbit: experiment.new_bit(f"classical bit {clbit}") for clbit in plan.clbits}

    def start(self, locate: Locate) -> None:
        """Put in the first inputs, where the qubits are in zero."""
        self._exchange({}, self._inputs, locate)

    def stop(self, number: int, locate: Locate) -> None:
        """Do what the plan has for one barrier."""
        self._exchange(*self._stops[number], locate)

    def read(self, clbit: int, wires: Sequence[int]) -> None:
        """Give a classical bit the parity of some wires."""
        self._experiment.add_parity(wires, self._bits[clbit])

    def finish(self, locate: Locate) -> None:
        """Take out all qubits."""
        self._exchange(self._outputs, {}, locate)

    def _exchange(self, outputs: dict[int, int], inputs: dict[int, int], locate: Locate) -> None:
        for qubit, wire in outputs.items():
            self._experiment.move(locate("X", qubit), locate("Z", qubit), wire)
        for qubit, reference in inputs.items():
            self._experiment.flip(reference, locate("X", qubit))
