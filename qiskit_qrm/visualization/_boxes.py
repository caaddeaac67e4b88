"""A circuit drawing with a wire for each block and a box for each layer."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import rustworkx
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Gate

from qiskit_qrm.code import Automorphism, Layer, LayerSequence
from qiskit_qrm.decoding import readout_clbits, record_of
from qiskit_qrm.lowering import DEFAULT_TOLERANCE, PAULIS
from qiskit_qrm.support import require
from qiskit_qrm.verification import Operation, fenced_parts, operations_of

_ROLES = {
    "zero": "verified |0>",
    "x_errors": "X errors",
    "z_errors": "Z errors",
    "data": "readout",
    "syndrome": "syndrome",
    "check": "check",
}
_RETRY = "repeat |0>"
_KINDS = {"h": "H", "s": "U_P", "sdg": "U_P_dg", "swap": "U_S"}


class _Box(NamedTuple):
    """A box, where it starts in the circuit, and the blocks whose readouts it waits for."""

    start: int
    label: str
    blocks: list[int]
    awaits: Collection[int] = ()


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
        boxes = [_Box(0, label, [0]) for label in str(source).split(" ; ")]
    else:
        boxes = sorted(_boxes(source), key=lambda box: box.start)
        names = [register.name.removesuffix("_code") for register in source.qregs]
    if output != "text":
        # The other drawers typeset a register's name as a formula.
        names = [re.sub(r"[^\w .+-]", lambda sign: f"({ord(sign[0]):x})", name) for name in names]
    drawing = QuantumCircuit(*(QuantumRegister(1, name) for name in names))
    latest: dict[int, str] = {}
    for _, label, blocks, awaits in boxes:
        # All the tries of one preparation share a box.
        if label == _RETRY and all(latest.get(block) == label for block in blocks):
            continue
        latest.update(dict.fromkeys(blocks, label))
        if not set(awaits) <= set(blocks):
            drawing.barrier(sorted({*blocks, *awaits}))
        drawing.append(Gate("layer", len(blocks), [], label=label), blocks)
    return drawing.draw(output, **options)


def _boxes(physical: QuantumCircuit) -> Iterator[_Box]:
    record = record_of(physical)
    if physical.layout is not None:
        raise ValueError("layers are drawn before layout and routing; pass the output of EncodeQRM")
    block_of = [block for block in range(len(record.blocks)) for _ in record.wires(block)]
    readouts = zip(record.readouts, readout_clbits(physical, record), strict=True)
    role_of = {clbit: readout.role for readout, clbits in readouts for clbit in clbits}
    operations = []
    for each in operations_of(physical, DEFAULT_TOLERANCE, rotations=bool(record.rotations)):
        fence = Operation("barrier", each.qubits)
        operations += [fence, each, fence] if each.name == "control" else [each]
    operations.append(Operation("barrier", tuple(range(physical.num_qubits))))
    measured_on = {o.clbits[0]: block_of[o.qubits[0]] for o in operations if o.name == "measure"}
    for _, positions in fenced_parts(operations):
        for own in _connected(operations, positions, block_of):
            part = [operations[position] for position in own]
            blocks = list(dict.fromkeys(block_of[qubit] for each in part for qubit in each.qubits))
            names = {each.name for each in part}
            clbits = {clbit for each in part for clbit in each.clbits}
            roles = {role_of.get(clbit) for clbit in clbits}
            if "control" in names and "zero" in roles:
                yield _Box(own[0], _RETRY, blocks)
            elif "control" in names:
                awaits = {measured_on[clbit] for clbit in clbits if clbit in measured_on}
                yield _Box(own[0], "control flow", blocks, awaits)
            elif roles:
                labels = (label for role, label in _ROLES.items() if role in roles)
                yield _Box(own[0], next(labels, "measure"), blocks)
            else:
                wires = [record.wires(block) for block in blocks]
                yield _Box(own[0], _gate_label(part, names, wires), blocks)


def _connected(
    operations: Sequence[Operation], positions: Sequence[int], block_of: Sequence[int]
) -> Iterator[list[int]]:
    """Split positions into those of the groups of blocks that gates join."""
    firsts = {at: block_of[operations[at].qubits[0]] for at in positions}
    graph = rustworkx.PyGraph()
    graph.extend_from_edge_list(
        list({(first, block_of[q]) for at, first in firsts.items() for q in operations[at].qubits})
    )
    for blocks in rustworkx.connected_components(graph):
        if own := [at for at, first in firsts.items() if first in blocks]:
            yield own


def _gate_label(part: list[Operation], names: set[str], blocks: list[range]) -> str:
    if "rotation" in names:
        return "rotation"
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
