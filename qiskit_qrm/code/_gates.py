"""Many gates of one name, held as an array until a circuit is built."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, CircuitInstruction, Instruction, Qubit
from qiskit.circuit.library import get_standard_gate_name_mapping

from qiskit_qrm import gf2
from qiskit_qrm.code._cube import cube
from qiskit_qrm.gf2 import Bits, Ints


class Gates(NamedTuple):
    """Standard operations of one name; each row of ``qubits`` holds the qubits of one."""

    name: str
    qubits: Ints

    @property
    def two_qubit_gates(self) -> int:
        """The number of two-qubit gates, with a swap counted as three."""
        return len(self.qubits) * two_qubit_cost(self.name, self.qubits.shape[1])

    def on(self, wires: Ints) -> Gates:
        """Return the same gates with qubit q moved to ``wires[q]``."""
        return Gates(self.name, wires[self.qubits])


def two_qubit_cost(name: str, width: int) -> int:
    """Return the two-qubit gates that one operation counts as."""
    return 0 if width != 2 or name == "barrier" else 3 if name == "swap" else 1


def count_two_qubit_gates(circuit: QuantumCircuit) -> int:
    """Count a circuit's two-qubit gates, and those in each body of its control flow once."""
    if not circuit.has_control_flow_op():
        return int(circuit.num_nonlocal_gates() + 2 * circuit.count_ops().get("swap", 0))
    return sum(
        sum(map(count_two_qubit_gates, item.operation.blocks))
        if item.is_control_flow()
        else two_qubit_cost(item.name, len(item.qubits))
        for item in circuit.data
    )


@cache
def standard_operations() -> dict[str, Instruction]:
    """Return Qiskit's standard operations by name."""
    return dict(get_standard_gate_name_mapping())


def instructions_of(gates: Gates, qubits: Sequence[Qubit]) -> list[CircuitInstruction]:
    """Return the gates as instructions on a circuit's qubits."""
    template = _template(gates.name)
    return [template.replace(qubits=[qubits[q] for q in row]) for row in gates.qubits.tolist()]


def primitive_instruction(
    gate: tuple[str, Sequence[int]], qubits: Sequence[Qubit]
) -> CircuitInstruction:
    """Return one gate, given by its name and positions, as an instruction on these qubits."""
    name, positions = gate
    return _template(name).replace(qubits=[qubits[position] for position in positions])


@cache
def _template(name: str) -> CircuitInstruction:
    return CircuitInstruction(standard_operations()[name])


def fenced_circuit(parts: Iterable[Iterable[Gates]], width: int, name: str) -> QuantumCircuit:
    """Return the gates of each part in turn, with a barrier between parts."""
    circuit = QuantumCircuit(width, name=name)
    qubits = circuit.qubits
    fence = [CircuitInstruction(Barrier(width), qubits)]
    for position, part in enumerate(parts):
        items = (item for gates in part for item in instructions_of(gates, qubits))
        for instruction in (*fence * (position > 0), *items):
            # Despite its underscore, Qiskit documents this unchecked fast path as public.
            circuit._append(instruction)
    return circuit


def pauli_gates(m: int, x: Bits, z: Bits) -> list[Gates]:
    """Return the physical gates of the logical Pauli with these X and Z parts."""
    tables = cube(m)
    letters = gf2.matmul(x, tables.logical_x) + 2 * gf2.matmul(z, tables.logical_z)
    groups = (Gates(name, np.argwhere(letters == code)) for code, name in enumerate("xzy", 1))
    return [gates for gates in groups if len(gates.qubits)]
