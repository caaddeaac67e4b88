"""The order of bits and the names of registers, where OpenQASM cannot keep them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Clbit, Qubit

_REGISTERS = {
    "qubits": re.compile(r"\n(?:qreg (\w+)\[|qubit\[\d+\] (\w+);)"),
    "clbits": re.compile(r"\n(?:creg (\w+)\[|bit\[\d+\] (\w+);)"),
}


class SavedBits(NamedTuple):
    """A circuit without instructions, and its bit for each one that the code declares."""

    empty: QuantumCircuit
    qubits: list[Qubit]
    clbits: list[Clbit]


def stored_bits(circuit: QuantumCircuit, kind: str, text: str, version: int) -> Any:
    """Describe the bits of one kind, or return None if the text has them as they are."""
    bits = getattr(circuit, kind)
    registers = circuit.qregs if kind == "qubits" else circuit.cregs
    index = {bit: position for position, bit in enumerate(bits)}
    groups = [[register.name, [index[bit] for bit in register]] for register in registers]
    order = [position for _, positions in groups for position in positions]
    written = ["".join(names) for names in _REGISTERS[kind].findall(text)]
    if order == list(range(len(bits))) and written == [register.name for register in registers]:
        return None
    # This is the order in which Qiskit declares bits.
    loose = sorted(set(range(len(bits))) - set(order))
    is_physical = version == 3 and kind == "qubits" and circuit.layout is not None
    if is_physical or len(set(order)) < len(order):
        return {"order": list(range(len(bits))), "registers": groups}
    return {"order": order + loose if version == 2 else loose + order, "registers": groups}


def describes_bits(comment: Mapping[str, Any]) -> bool:
    """Return whether the saved bits differ from those that the code declares."""
    return "qubits" in comment or "clbits" in comment


def saved_bits(circuit: QuantumCircuit, comment: Mapping[str, Any]) -> SavedBits:
    """Return the bits and registers that were saved, given those that the code declares."""
    empty = QuantumCircuit(global_phase=circuit.global_phase)
    places = []
    for stored, bits, registers, kinds in (
        (comment.get("qubits"), circuit.qubits, circuit.qregs, (Qubit, QuantumRegister)),
        (comment.get("clbits"), circuit.clbits, circuit.cregs, (Clbit, ClassicalRegister)),
    ):
        declared = range(len(bits))
        try:
            order = stored["order"] if stored else declared
            if stored:
                bits, registers = _bits(len(order), stored["registers"], *kinds)
            places.append([bits[order[position]] for position in declared])
        except (KeyError, TypeError, IndexError, ValueError) as error:
            raise ValueError(f"the qiskit-qrm comment does not fit the bits: {error}") from None
        empty.add_bits(bits)
        for register in registers:
            empty.add_register(register)
    return SavedBits(empty, *places)


def _bits(
    size: int, groups: Sequence[Any], bit_kind: Any, register_kind: Any
) -> tuple[list[Any], list[Any]]:
    bits = [bit_kind() for _ in range(size)]
    owned: set[int] = set()
    # A register owns its bits where it can, which makes them equal to those that were saved.
    for name, positions in groups:
        if owned.isdisjoint(positions):
            owned.update(positions)
            for position, bit in zip(positions, register_kind(len(positions), name), strict=True):
                bits[position] = bit
    return bits, [register_kind(name=name, bits=[bits[at] for at in ats]) for name, ats in groups]
