"""Rewriting a Qiskit circuit, and the bodies of its control flow at any depth."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TypeAlias

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction

from qiskit_qrm.lowering import plain_operations, wires_of

Wires: TypeAlias = Mapping[object, int]


def rebuild(
    circuit: QuantumCircuit,
    rewrite: Callable[[QuantumCircuit, Wires], Iterable[CircuitInstruction]],
    wires: Wires | None = None,
) -> QuantumCircuit:
    """Return a circuit with the same bits and metadata, and with other instructions.

    Args:
        circuit: The circuit, which is left as it is.
        rewrite: Given the circuit or a body, and the number of each of its bits, it yields the
            new instructions. The bodies of any control flow among them are rewritten in turn,
            before the next instruction is asked for.
        wires: The number of each qubit and classical bit; by default its index. A bit of a body
            has the number of the outer bit that it stands for.
    """
    wires = wires_of(circuit) if wires is None else wires
    rebuilt = circuit.copy_empty_like()
    for instruction in rewrite(circuit, wires):
        if instruction.is_control_flow() and (operation := instruction.operation).blocks:
            outer = [wires[bit] for bit in (*instruction.qubits, *instruction.clbits)]
            bodies = [
                rebuild(body, rewrite, dict(zip((*body.qubits, *body.clbits), outer, strict=True)))
                for body in operation.blocks
            ]
            instruction = instruction.replace(operation=operation.replace_blocks(bodies))
        # Qiskit documents this unchecked path as public, despite its name.
        rebuilt._append(instruction)
    return rebuilt


def with_plain_measurements(circuit: QuantumCircuit) -> QuantumCircuit:
    """Return a circuit with ``measure`` and ``reset`` in place of IBM's named ones."""
    return rebuild(circuit, _plain_instructions)


def _plain_instructions(body: QuantumCircuit, _: Wires) -> Iterator[CircuitInstruction]:
    for instruction in body.data:
        parts = () if instruction.is_standard_gate() else plain_operations(instruction.operation)
        for part in parts:
            yield CircuitInstruction(
                part, instruction.qubits, instruction.clbits[: part.num_clbits]
            )
        if not parts:
            yield instruction
