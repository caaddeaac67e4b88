"""The experiments that prove each promise, and what follows when a barrier is missing.

Two channels are equal exactly if they give the same state when each input starts entangled with
a reference qubit (Choi). So both circuits become experiments on wires in zero: classical bits are
wires too, a measurement is a CX onto one, and feed-forward is a controlled Pauli. On the physical
side, inputs go in and outputs come out through the logical operators of the blocks, and each
stabilizer and check must be +1. Only the code's definition and the readout record are used, and
nothing of how the circuit was synthesized or routed.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

from qiskit_qrm.code import cube
from qiskit_qrm.decoding import Record
from qiskit_qrm.support import RefusedError
from qiskit_qrm.verification._comparison_plan import ComparisonPlan
from qiskit_qrm.verification._logical_circuit import LogicalCircuit
from qiskit_qrm.verification._physical_circuit import PhysicalCircuit
from qiskit_qrm.verification._preparation import Split
from qiskit_qrm.verification.comparison import ZeroExperiment

Compare: TypeAlias = Callable[[ZeroExperiment, ZeroExperiment], str | None]


class Proof:
    """Each method returns the first difference in words, or None if the promise is kept.

    Inputs need a barrier to go in at. Without it the circuits can still be run from zero, which
    may show a difference; if it shows none, nothing is known, and the method raises.
    """

    def __init__(
        self, logical: LogicalCircuit, physical: PhysicalCircuit, record: Record, compare: Compare
    ) -> None:
        self._logical, self._physical, self._record = logical, physical, record
        self._compare = compare
        read_last = logical.final.keys() & physical.read_last.keys()
        measured = {clbit for clbit, output in enumerate(record.outputs) if output}
        self._from_zero = ComparisonPlan(
            slots=record.qubits,
            clbits=sorted(measured - read_last),
            dephased=sorted(logical.overwritten if physical.early_bits else ()),
        )

    def channel(self) -> str | None:
        """Prove that the preparation gives zero, and that the rest is right on every input."""
        plan, physical, record = self._with_inputs(), self._physical, self._record
        recorded = physical.recorded_split()
        unprepared = recorded and self._unprepared(recorded)
        difference = None
        if recorded and not unprepared and not (difference := self._run(plan, recorded)):
            return None
        if record.preparation_barriers:
            # If barriers were taken out, the record's count leads to the wrong one.
            guessed = physical.guessed_split()
            is_other = not recorded or unprepared or guessed.size < recorded.size
            if is_other and not self._unprepared(guessed) and not self._run(plan, guessed):
                return None
        # Routing can move the barrier of an ancilla ahead of one that does not cover it.
        covers_all = recorded and len(recorded.wires) >= sum(1 << m for m in record.blocks)
        if difference and (self._logical.is_static or not record.routing or covers_all):
            return difference
        if difference := self._run(self._from_zero, physical.whole):
            return unprepared or difference
        raise RefusedError(
            "cannot tell whether the circuits are equivalent: they give the same state from zero, "
            "but the barrier that ends the preparation cannot be found, so no other input can be "
            "tried. Check the circuit before its barriers are removed"
        )

    def state(self) -> str | None:
        """Prove the state from zero, and what follows each barrier on every input there."""
        cuts, whole = self._logical.cuts, self._physical.whole
        if self._physical.has_cuts(len(cuts)):
            return self._run(replace(self._from_zero, cuts=cuts), whole)
        if difference := self._run(self._from_zero, whole):
            return difference
        raise RefusedError(
            "cannot tell whether the circuits are equivalent: they end in the same state, but "
            f"the physical one does not have the logical one's {len(cuts)} barriers, at which "
            "preserve='state' makes its promise, where its record counts them"
        )

    def _with_inputs(self) -> ComparisonPlan:
        record, slots = self._record, list(self._record.qubits)
        # Measuring or resetting a whole block is free to take its unused slots along.
        if self._logical.is_static and not self._physical.early_bits:
            sizes = (cube(m).k for m in record.blocks[: record.data_blocks])
            every = {(block, index) for block, k in enumerate(sizes) for index in range(k)}
            slots += sorted(every.difference(slots))
        inputs = [qubit for qubit in range(len(slots)) if qubit not in self._logical.fixed]
        return replace(self._from_zero, slots=slots, inputs=inputs)

    def _unprepared(self, split: Split) -> str | None:
        return self._compare(ZeroExperiment(0), self._physical.preparation(split))

    def _run(self, plan: ComparisonPlan, split: Split) -> str | None:
        return self._compare(self._logical.experiment(plan), self._physical.experiment(plan, split))
