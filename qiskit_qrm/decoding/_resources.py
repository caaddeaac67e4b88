"""What an encoded circuit costs."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

from qiskit import QuantumCircuit

from qiskit_qrm.code import count_two_qubit_gates
from qiskit_qrm.decoding._record import record_of
from qiskit_qrm.support import all_instructions


@dataclass(frozen=True, kw_only=True)
class Resources:
    """The result of ``count_resources``. It prints as a short table.

    Attributes:
        logical_qubits: The width of the logical circuit.
        physical_qubits: The qubits of all blocks, without the idle ones of a device.
        data_blocks: The m of each data block.
        ancilla_blocks: The m of each ancilla block.
        layers: The layers on the longest path, without preparation and checks.
        two_qubit_gates: All of them, with a swap as three and each branch or loop body once.
        rotations: The logical Pauli rotations, which are not among the layers. A fault-tolerant
            gadget counts as one.
        routing_swaps: The swaps that routing inserted.
        routing_added: The two-qubit gates that routing added, less those of the swap layers,
            which it turns into a relabelling. It can be negative. On a device without ``rzz``, it
            includes the second gate of all but one ``rzz`` of each gadget.
        swaps_estimated: Whether Qiskit did the routing. It leaves no count, so ``routing_swaps``
            is then a third of ``routing_added``.
    """

    logical_qubits: int
    physical_qubits: int
    data_blocks: tuple[int, ...]
    ancilla_blocks: tuple[int, ...]
    layers: int
    two_qubit_gates: int
    routing_swaps: int
    routing_added: int
    rotations: int = 0
    swaps_estimated: bool = False

    def __str__(self) -> str:
        rows = {
            "logical qubits": f"{self.logical_qubits:,}",
            "physical qubits": f"{self.physical_qubits:,}",
            "data blocks": _codes(self.data_blocks),
            "ancilla blocks": _codes(self.ancilla_blocks),
            "layers": f"{self.layers:,}",
            "two-qubit gates": f"{self.two_qubit_gates:,}",
        }
        if self.rotations:
            rows["rotations"] = f"{self.rotations:,}"
        if self.routing_swaps or self.routing_added:
            swaps = "about " * self.swaps_estimated + f"{self.routing_swaps:,}"
            change = f"{abs(self.routing_added):,} {'fewer' if self.routing_added < 0 else 'more'}"
            rows["from routing"] = f"{change} (swaps: {swaps})"
        return "\n".join(f"{name:<17}{value}" for name, value in rows.items())


def count_resources(physical: QuantumCircuit) -> Resources:
    """Count the qubits, layers and gates of an encoded circuit.

    Raises:
        ValueError: If the circuit is not encoded.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_qrm import EncodeQRM, count_resources
        >>> count_resources(EncodeQRM(4, protection="detect")(QuantumCircuit(6))).physical_qubits
        48
    """
    record, gates = record_of(physical), count_two_qubit_gates(physical)
    by_qiskit = record.routing is None and physical.layout is not None
    swaps, before = record.routing or (0, record.encoded_gates if by_qiskit else None)
    # An rzz that became two gates owes the second to translation, and not to routing.
    translated = max(0, record.rotations - _rzz_gates(physical))
    added = 0 if before is None else gates - before - translated
    if by_qiskit:
        swaps = max(0, round(added / 3))
    return Resources(
        logical_qubits=len(record.qubits),
        physical_qubits=sum(1 << m for m in record.blocks),
        data_blocks=record.blocks[: record.data_blocks],
        ancilla_blocks=record.blocks[record.data_blocks :],
        layers=record.depth,
        two_qubit_gates=gates,
        routing_swaps=swaps,
        routing_added=added,
        rotations=record.rotations,
        swaps_estimated=by_qiskit,
    )


def _rzz_gates(circuit: QuantumCircuit) -> int:
    return sum(item.name == "rzz" for item, _ in all_instructions(circuit))


def _codes(ms: tuple[int, ...]) -> str:
    return ", ".join(f"{count} x QRM({m})" for m, count in Counter(ms).items()) or "none"
