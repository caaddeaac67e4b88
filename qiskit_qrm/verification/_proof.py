"""The experiments that prove each promise, and what follows when a barrier is missing."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeAlias

from qiskit_qrm.code import cube
from qiskit_qrm.decoding import Record
from qiskit_qrm.support import RefusedError
from qiskit_qrm.verification._logical_circuit import LogicalCircuit
from qiskit_qrm.verification._physical_circuit import PhysicalCircuit
from qiskit_qrm.verification._plan import Plan
from qiskit_qrm.verification._preparation import Start
from qiskit_qrm.verification.comparison import Experiment

Compare: TypeAlias = Callable[[Experiment, Experiment], str | None]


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
        self._from_zero = Plan(slots=record.qubits, clbits=sorted(measured - read_last))

    def channel(self) -> str | None:
        """Prove that the preparation gives zero, and that the rest is right on every input."""
        plan, physical = self._with_inputs(), self._physical
        recorded = physical.recorded_start()
        unprepared = recorded and self._unprepared(recorded)
        difference = None
        if recorded and not unprepared and not (difference := self._run(plan, recorded)):
            return None
        if self._record.preparation_barriers:
            # If barriers were taken out, the record's count leads to the wrong one.
            guessed = physical.guessed_start()
            is_other = not recorded or unprepared or guessed.size < recorded.size
            if is_other and not self._unprepared(guessed) and not self._run(plan, guessed):
                return None
        if difference and (self._logical.is_static or not physical.may_miscount()):
            return difference
        if difference := self._run(self._from_zero, physical.from_zero()):
            return unprepared or difference
        raise RefusedError(
            "cannot tell whether the circuits are equivalent: they give the same state from zero, "
            "but the barrier that ends the preparation cannot be found, so no other input can be "
            "tried. Check the circuit before its barriers are removed"
        )

    def state(self) -> str | None:
        """Prove the state from zero, and what follows each barrier on every input there."""
        stops, start = self._logical.stops, self._physical.from_zero()
        if self._physical.has_stops(len(stops)):
            return self._run(replace(self._from_zero, stops=stops), start)
        if difference := self._run(self._from_zero, start):
            return difference
        raise RefusedError(
            "cannot tell whether the circuits are equivalent: they end in the same state, but "
            f"the physical one does not have the logical one's {len(stops)} barriers, at which "
            "preserve='state' makes its promise, where its record counts them"
        )

    def _with_inputs(self) -> Plan:
        record, slots = self._record, list(self._record.qubits)
        # Measuring or resetting a whole block is free to take its unused slots along.
        if self._logical.is_static:
            sizes = (cube(m).k for m in record.blocks[: record.data_blocks])
            every = {(block, index) for block, k in enumerate(sizes) for index in range(k)}
            slots += sorted(every.difference(slots))
        inputs = [qubit for qubit in range(len(slots)) if qubit not in self._logical.fixed]
        return replace(self._from_zero, slots=slots, inputs=inputs)

    def _unprepared(self, start: Start) -> str | None:
        return self._difference(Experiment(0), partial(self._physical.preparation, start))

    def _run(self, plan: Plan, start: Start) -> str | None:
        found = partial(self._physical.experiment, plan, start)
        return self._difference(self._logical.experiment(plan), found)

    def _difference(self, wanted: Experiment, found: Callable[..., Experiment]) -> str | None:
        difference = self._compare(wanted, found(retrying=False))
        if difference or not self._record.repeat:
            return difference
        difference = self._compare(wanted, found(retrying=True))
        return difference and f"when preparations are repeated, {difference}"
