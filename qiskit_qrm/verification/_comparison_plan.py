"""What is put into two circuits and taken out of them, to compare them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from qiskit_qrm.verification.comparison import ZeroExperiment

Slot: TypeAlias = tuple[int, int]
# Gives the wires of a qubit's logical X or Z.
Locate: TypeAlias = Callable[[str, int], Sequence[int]]


class Cut(NamedTuple):
    """A barrier at which ``outputs`` are taken out and compared, and ``inputs`` put in."""

    outputs: Sequence[int]
    inputs: Sequence[int]


@dataclass(frozen=True, kw_only=True)
class ComparisonPlan:
    """The steps that both experiments take.

    Attributes:
        slots: The (block, index) at the end of each logical qubit, and then of those unused
            slots that must be left as they were.
        clbits: The classical bits to compare. The others are read last in both circuits, so
            the state of their qubits stands for them.
        dephased: The qubits that are compared after a measurement, whose outcome is forgotten.
        inputs: The qubits that start in any state. The others start in zero.
        cuts: What happens at each barrier of the logical circuit, if anything.
    """

    slots: Sequence[Slot]
    clbits: Sequence[int]
    dephased: Sequence[int]
    inputs: Sequence[int] = ()
    cuts: Sequence[Cut] = ()


class Ports:
    """The wires of one experiment through which a plan is carried out."""

    def __init__(self, plan: ComparisonPlan, experiment: ZeroExperiment) -> None:
        self._experiment, self._dephased = experiment, plan.dephased
        names = [f"qubit {index} of block {block}" for block, index in plan.slots]
        self._inputs = {qubit: experiment.new_input(names[qubit]) for qubit in plan.inputs}
        self._cuts = [
            (
                {q: experiment.new_output(f"at barrier {at}", f"qubit {q}") for q in cut.outputs},
                {q: experiment.new_input(f"qubit {q} after barrier {at}") for q in cut.inputs},
            )
            for at, cut in enumerate(plan.cuts)
        ]
        self._outputs = {q: experiment.new_output("at the end", n) for q, n in enumerate(names)}
        self._bits = {clbit: experiment.new_bit(f"classical bit {clbit}") for clbit in plan.clbits}

    def start(self, locate: Locate) -> None:
        """Put in the first inputs, where the qubits are in zero."""
        self._exchange({}, self._inputs, locate)

    def cut(self, number: int, locate: Locate) -> None:
        """Do what the plan has for one barrier."""
        self._exchange(*self._cuts[number], locate)

    def finish(self, locate: Locate, wires_of_bit: Callable[[int], Sequence[int]]) -> None:
        """Read each classical bit as the parity of its wires, and take out all qubits."""
        for clbit, total in self._bits.items():
            self._experiment.add_parity(wires_of_bit(clbit), total)
        for qubit in self._dephased:
            self._experiment.parity(locate("Z", qubit))
        self._exchange(self._outputs, {}, locate)

    def _exchange(self, outputs: dict[int, int], inputs: dict[int, int], locate: Locate) -> None:
        for qubit, wire in outputs.items():
            self._experiment.move(locate("X", qubit), locate("Z", qubit), wire)
        for qubit, reference in inputs.items():
            self._experiment.control(reference, "X", locate("X", qubit))
