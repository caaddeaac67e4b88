"""A circuit drawing with a wire for each block and a box for each layer."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import rustworkx
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Gate

from qiskit_qrm.code import Automorphism, Layer, LayerSequence
from qiskit_qrm.decoding import readout_clbits, record_of
from qiskit_qrm.lowering import DEFAULT_TOLERANCE, PAULIS
from qiskit_qrm.support import require
from qiskit_qrm.verification import Operation, fenced_parts, operations_of

_ROLES = {"zero": "verified |0>", "x_errors": "X errors", "z_errors": "Z errors", "data": "readout"}
_KINDS = {"h": "H", "s": "U_P", "sdg": "U_P_dg", "swap": "U_S"}


def draw_layers(source: LayerSequence | QuantumCircuit, output: str = "mpl", **options: Any) -> Any:
    """Draw a sequence or an encoded circuit with one labelled box for each layer.

    Args:
        source: A sequence, or an encoded circuit that is not yet transpiled for a backend.
        output: As in ``QuantumCircuit.draw``; ``"text"`` needs no extra.
        **options: Further options of ``QuantumCircuit.draw``.

    Examples:
        >>> from qiskit_qrm.code import fold_product
        >>> from qiskit_qrm.visualization import draw_layers
        >>> print(draw_layers(fold_product(4, [(1, 2)]), "text"))
              ┌────────┐┌─────────────┐
        qrm4: ┤ U_P(e) ├┤ U_P(Q(1,2)) ├
              └────────┘└─────────────┘
    """
    if output == "mpl":
        require("matplotlib", "plot")
        require("pylatexenc", "plot")
    if isinstance(source, LayerSequence):
        names = [f"qrm{source.m}"]
        boxes = [(label, [0]) for label in str(source).split(" ; ")]
    else:
        boxes, names = list(_boxes(source)), [register.name for register in source.qregs]
    drawing = QuantumCircuit(*(QuantumRegister(1, name.removesuffix("_code")) for name in names))
    for label, blocks in boxes:
        drawing.append(Gate("layer", len(blocks), [], label=label), blocks)
    return drawing.draw(output, **options)


def _boxes(physical: QuantumCircuit) -> Iterator[tuple[str, list[int]]]:
    record = record_of(physical)
    if physical.layout is not None:
        raise ValueError("layers are drawn before layout and routing; pass the output of EncodeQRM")
    block_of = [block for block in range(len(record.blocks)) for _ in record.wires(block)]
    readouts = zip(record.readouts, readout_clbits(physical, record), strict=True)
    role_of = {clbit: readout.role for readout, clbits in readouts for clbit in clbits}
    everything = Operation("barrier", tuple(range(physical.num_qubits)))
    operations = []
    for operation in [*operations_of(physical, DEFAULT_TOLERANCE), everything]:
        operations += (
            [everything, operation, everything] if operation.name == "control" else [operation]
        )
    for _, positions in fenced_parts(operations):
        for part in _connected([operations[position] for position in positions], block_of):
            blocks = list(dict.fromkeys(block_of[qubit] for each in part for qubit in each.qubits))
            names = {each.name for each in part}
            roles = {role_of.get(clbit) for each in part for clbit in each.clbits}
            if "control" in names:
                yield "control flow", blocks
            elif roles:
                yield next(label for role, label in _ROLES.items() if role in roles), blocks
            else:
                yield _gate_label(part, names, [record.wires(block) for block in blocks]), blocks


def _connected(operations: list[Operation], block_of: Sequence[int]) -> Iterator[list[Operation]]:
    graph = rustworkx.PyGraph()
    graph.extend_from_edge_list(
        list({(block_of[each.qubits[0]], block_of[q]) for each in operations for q in each.qubits})
    )
    for blocks in sorted(rustworkx.connected_components(graph), key=min):
        if part := [each for each in operations if block_of[each.qubits[0]] in blocks]:
            yield part


def _gate_label(part: list[Operation], names: set[str], blocks: list[range]) -> str:
    if names <= PAULIS:
        return "Pauli"
    if {"h", "cx"} <= names:
        return "encode" if part[0].name == "cx" else "|0>"
    first, last = blocks[0].start, blocks[-1].start
    image = {each.qubits[0] - first: each.qubits[-1] - last for each in part}
    if len(blocks) == 1:
        image |= {target: source for source, target in image.items()}
    units = [1 << bit for bit in range(len(blocks[0]).bit_length() - 1)]
    kind = next((_KINDS[name] for name in _KINDS if name in names), part[0].name.upper())
    with contextlib.suppress(ValueError):
        return str(Layer(kind, Automorphism(tuple(image.get(unit, unit) for unit in units))))
    return "gates"
