"""A circuit drawing with a wire for each block and a box for each layer."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Gate

from qiskit_qrm import gf2
from qiskit_qrm.circuits import Operation, fenced_parts, operations_of
from qiskit_qrm.code import (
    Automorphism,
    Layer,
    LayerKind,
    LayerSequence,
    connected_blocks,
    layer_gates,
)
from qiskit_qrm.decoding import readout_clbits, record_of
from qiskit_qrm.lowering import PAULIS
from qiskit_qrm.options import DEFAULT_TOLERANCE
from qiskit_qrm.support import require
from qiskit_qrm.visualization import _canvas as canvas

_ROLES = {
    "zero": "verified |0>",
    "x_errors": "X errors",
    "z_errors": "Z errors",
    "data": "readout",
    "syndrome": "syndrome",
    "check": "check",
}
_RETRY = "repeat |0>"
_KINDS: dict[str, LayerKind] = {"h": "H", "s": "U_P", "sdg": "U_P_dg", "swap": "U_S", "cx": "CX"}


class _Box(NamedTuple):
    """A box, where it starts in the circuit, and the blocks whose readouts it waits for."""

    start: int
    label: str
    blocks: list[int]
    awaits: Collection[int] = ()


def draw_layers(source: LayerSequence | QuantumCircuit, output: str = "mpl", **options: Any) -> Any:
    """Draw a sequence or an encoded circuit with one labelled box for each layer.

    Where ``protection="light"`` has rewritten a run of diagonal layers, the run has one box. So
    has each gadget of ``rotations="fault_tolerant"``.

    Args:
        source: A sequence, or an encoded circuit that is not yet transpiled for a backend.
        output: Qiskit's drawer: ``"mpl"`` for a matplotlib figure, ``"text"``, which needs no
            extra, ``"latex"`` or ``"latex_source"``.
        **options: Passed on to ``QuantumCircuit.draw``, such as ``fold`` and ``filename``.

    Raises:
        TypeError: If the source is of another type.
        ValueError: If the circuit is not encoded, or is laid out on a device.

    Examples:
        >>> from qiskit_qrm.code import fold_product
        >>> from qiskit_qrm.visualization import draw_layers
        >>> print(draw_layers(fold_product(4, [(1, 2)]), "text"))
              ┌────────┐┌─────────────┐
        qrm4: ┤ U_P(e) ├┤ U_P(Q(1,2)) ├
              └────────┘└─────────────┘
    """
    canvas.check_kind("source", source, LayerSequence, QuantumCircuit)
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
    links = ((first, block_of[q]) for at, first in firsts.items() for q in operations[at].qubits)
    for blocks in map(set, connected_blocks(links)):
        yield [at for at, first in firsts.items() if first in blocks]


def _gate_label(part: list[Operation], names: set[str], blocks: list[range]) -> str:
    if "rotation" in names:
        return "rotation" if sum(each.name == "rotation" for each in part) == 1 else "gadget"
    if names <= PAULIS:
        return "Pauli"
    if {"h", "cx"} <= names:
        return "encode" if part[0].name == "cx" else "|0>"
    if layer := _layer_of(part, names, blocks):
        return str(layer)
    if names <= {"s", "sdg", "z", "cz"}:
        return f"run of {sum(each.name == 'cz' for each in part)} CZ"
    return "gates"


def _layer_of(part: list[Operation], names: set[str], blocks: list[range]) -> Layer | None:
    """Return the layer that has exactly these gates, if there is one."""
    place = {qubit: at for at, qubit in enumerate(qubit for block in blocks for qubit in block)}
    gates = sorted((each.name, sorted(place[qubit] for qubit in each.qubits)) for each in part)
    n, ends = len(blocks[0]), [(on[0], on[-1]) for _, on in gates]
    image = {a: b % n for pair in ends for a, b in (pair, pair[::-1])}
    images = tuple(image.get(1 << bit, 1 << bit) for bit in range(n.bit_length() - 1))
    if not gf2.Basis().extend(images):
        return None
    automorphism = Automorphism(images)
    kind: LayerKind = next((_KINDS[name] for name in _KINDS if name in names), "CZ")
    allowed = not automorphism.rank if kind == "H" else automorphism.is_involution
    if not allowed and kind not in ("CZ", "CX"):
        return None
    layer = Layer(kind, automorphism)
    own = sorted((name, on) for name, qubits in layer_gates(layer) for on in qubits.tolist())
    return layer if own == gates else None
