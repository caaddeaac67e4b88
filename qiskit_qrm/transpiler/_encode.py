"""The encoding pass."""

from __future__ import annotations

from copy import deepcopy
from typing import Any, NamedTuple

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import CircuitInstruction, Parameter
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass

from qiskit_qrm.decoding import PROMISES, PROTECTIONS, Record, has_record
from qiskit_qrm.lowering import DEFAULT_TOLERANCE, check_budget, check_tolerance, flatten, wires_of
from qiskit_qrm.protection import Event, Gadgets, Tape, tries_of
from qiskit_qrm.protection.light import LARGEST_LIGHT_M
from qiskit_qrm.support import (
    DEFAULT_MAX_GATES,
    Progress,
    RefusedError,
    check_choice,
    check_integer,
    check_m,
    check_size,
)
from qiskit_qrm.synthesis import LARGEST_M, Synthesizer
from qiskit_qrm.synthesis.diagonal import DEFAULT_EFFORT, DEFAULT_SEED, Search
from qiskit_qrm.synthesis.rotations import BlockRotation
from qiskit_qrm.transpiler._assembly import assemble
from qiskit_qrm.transpiler._nodes import Control
from qiskit_qrm.transpiler._program import lower_program
from qiskit_qrm.transpiler._register import find_blocks, is_physical, physical_registers
from qiskit_qrm.transpiler._state import state_program
from qiskit_qrm.transpiler._writer import Writer

_SMALLEST_CORRECTING_M = 6


class Encoding(NamedTuple):
    """An encoded circuit before it is assembled."""

    tape: Tape
    registers: list[QuantumRegister]
    record: Record
    script: list[Event]


class EncodeQRM(TransformationPass):  # type: ignore[misc]
    """Rewrite a logical circuit as layers on blocks of quantum Reed-Muller codes.

    Each ``QRMRegister`` is a block. The output prepares logical zero, runs the layers with a
    barrier after each, and measures whole blocks. Its metadata holds the record that
    ``decode_counts`` needs. Run this pass before layout and routing.

    Args:
        m: The code for the qubits outside any ``QRMRegister``, which fill blocks in order.
        method: ``"optimized"`` or ``"paper"``, as in ``synthesize``.
        prepare: Whether to begin by preparing logical zero. Without that, the output expects
            its data blocks to be in the code space already.
        protection: ``"none"``; ``"light"``, for m <= 8, whose encoders and readout flag faulty
            shots with no ancilla; ``"detect"``, which does so by verified preparation and checks;
            or ``"correct"``, for m >= 6, whose rounds let the decoder mend them.
        check_every: The number of layers on a block between syndrome rounds. By default
            ``"detect"`` checks only at the end, and ``"correct"`` after every layer.
        rotations: Whether to accept any gate, as Cliffords and logical Pauli rotations. Parameters
            stay symbolic. A fault equal to a rotation's own Pauli goes undetected.
        preserve: ``"channel"`` implements each stretch of gates on every logical input.
            ``"state"`` keeps only the logical state at each barrier and measurement, starting
            from zero, which takes far fewer layers. Qubits may then end in any slot of any block.
        relabel: Whether swap layers outside control flow only rename qubits, as on ions and atoms.
        repeat: Whether each verified preparation repeats, in a loop, until it passes. ``True``
            gives it 10 tries at most, and a number that many.
        seed: The seed of the searches. Equal input and seed give equal output.
        effort: As in ``synthesize``.
        tolerance: As in ``synthesize``.
        max_gates: As in ``synthesize``.
        progress: As in ``synthesize``.

    Raises:
        ValueError: If an option is out of range.
        TranspilerError: On running, if the circuit is not Clifford and ``rotations`` is off, is
            encoded already, has qubits without a code, or would pass ``max_gates``.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit.transpiler import PassManager
        >>> from qiskit_qrm import EncodeQRM
        >>> logical = QuantumCircuit(8)
        >>> _ = logical.cz(0, 7)
        >>> PassManager([EncodeQRM(4)]).run(logical).num_qubits
        32
    """

    def __init__(
        self,
        m: int | None = None,
        *,
        method: str = "optimized",
        prepare: bool = True,
        protection: str = "none",
        check_every: int | None = None,
        rotations: bool = False,
        preserve: str = "channel",
        relabel: bool = False,
        repeat: bool | int = False,
        seed: int | None = DEFAULT_SEED,
        effort: int = DEFAULT_EFFORT,
        tolerance: float = DEFAULT_TOLERANCE,
        max_gates: int | None = DEFAULT_MAX_GATES,
        progress: bool | None = None,
    ) -> None:
        super().__init__()
        check_choice("protection", protection, PROTECTIONS)
        check_choice("preserve", preserve, PROMISES)
        if check_every is not None:
            check_every = check_integer("check_every", check_every, 1)
        for name, given in ("check_every", check_every), ("repeat", repeat):
            if given and protection not in ("detect", "correct"):
                raise ValueError(f"{name} needs protection='detect' or protection='correct'")
        if preserve == "state" and not prepare:
            raise ValueError("preserve='state' starts from logical zero, so it needs prepare=True")
        if rotations and protection == "correct":
            raise ValueError(
                "rotations=True cannot go with protection='correct': errors are mended only in "
                "decoding, and one that is still there turns a rotation the wrong way. Use "
                "'light' or 'detect', which drop such shots"
            )
        self._m = None if m is None else check_m(m, LARGEST_M)
        self._prepare, self._protection, self._check_every = prepare, protection, check_every
        self._rotations, self._preserve = bool(rotations), preserve
        self._relabel, self._tries, self._progress = bool(relabel), tries_of(repeat), progress
        check_tolerance(tolerance)
        self._tolerance = tolerance
        self._synthesis = (
            method,
            Search(seed=seed, effort=effort, free_swaps=self._relabel),
            max_gates,
        )
        # Each run makes its own; this one only checks the settings.
        Synthesizer(*self._synthesis)
        if self._m is not None:
            self._check_code(self._m)

    def __call__(self, circuit: QuantumCircuit, property_set: Any = None) -> QuantumCircuit:
        """Return the encoded circuit."""
        # Qiskit writes out nested gates as it makes the DAG, so ``run`` would be too late.
        if isinstance(circuit, QuantumCircuit) and not has_record(circuit):
            check_budget(circuit)
        return super().__call__(circuit, property_set)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the encoded circuit as a new DAG."""
        if has_record(dag) or any(map(is_physical, dag.qregs.values())):
            raise RefusedError(f"circuit '{dag.name}' is already encoded; pass the logical circuit")
        if self.property_set["layout"] or self.property_set["virtual_permutation_layout"]:
            raise RefusedError(
                "EncodeQRM changes the qubits, so it must run before any layout pass"
            )
        check_budget(dag, dag.op_nodes())
        with Progress(self._progress):
            physical = self._encode(dag, Synthesizer(*self._synthesis))
        physical.name = dag.name or physical.name
        physical.metadata = {**deepcopy(dag.metadata or {}), **physical.metadata}
        if self._rotations:
            # A parameter that has no effect stays, as a phase, so that lists of values still bind.
            physical.global_phase = sum(_parameters(dag) - set(physical.parameters))
        # Later passes build the final layout from these, and the input's qubits are gone.
        self.property_set["original_qubit_indices"] = {q: i for i, q in enumerate(physical.qubits)}
        self.property_set["num_input_qubits"] = physical.num_qubits
        return circuit_to_dag(physical, copy_operations=False)

    def _encode(self, dag: DAGCircuit, synthesizer: Synthesizer) -> QuantumCircuit:
        return self._assemble(self._write(dag, synthesizer, 0))

    def _new_tape(self, ms: list[int]) -> Tape:
        return Tape(ms, tries=self._tries)

    def _write(self, dag: DAGCircuit, synthesizer: Synthesizer, variation: int) -> Encoding:
        blocks, wires = find_blocks(dag, self._m), wires_of(dag)
        for block in blocks:
            self._check_code(block.m)
        items = flatten(_instructions(dag), wires)
        program = lower_program(
            items, blocks, self._tolerance, starts_in_zero=self._prepare, rotations=self._rotations
        )
        for node in program.nodes:
            if self._protection == "correct" and isinstance(node, Control):
                raise RefusedError(
                    f"{node.item.place} cannot run under protection='correct': errors are mended "
                    "only in decoding, so the device would branch on unmended bits"
                )
        ms = [block.m for block in blocks]
        if self._preserve == "state":
            program = state_program(program, ms, synthesizer, self._protection)
        tape, final = self._new_tape(ms), program.final
        gadgets = Gadgets(tape, self._protection, self._check_every, synthesizer, variation)
        writer = Writer(program, tape, gadgets, synthesizer)
        barriers = gadgets.start(range(len(blocks))) if self._prepare else 0
        writer.write(program.nodes)
        readouts = gadgets.finish(range(len(blocks)), {block for block, _ in final.values()})
        check_size(tape.gate_count, synthesizer.max_gates)
        sources = writer.sources | {bit: (readouts[b], index) for bit, (b, index) in final.items()}
        record = Record(
            protection=self._protection,
            blocks=tuple(tape.ms),
            data_blocks=len(blocks),
            preparation_barriers=barriers,
            depth=max(gadgets.depths.values(), default=0),
            qubits=program.qubits,
            checkpoints=tuple(point for _, point in sorted(writer.checkpoints.items())),
            registers=tuple((r.name, tuple(wires[bit] for bit in r)) for r in dag.cregs.values()),
            outputs=tuple(sources.get(clbit) for clbit in range(dag.num_clbits())),
            readouts=tuple(tape.readouts),
            history=tuple(gadgets.history) if self._protection == "correct" else (),
            preserve=self._preserve,
            repeat=self._tries > 1,
            rotations=sum(isinstance(event, BlockRotation) for event in gadgets.script),
        )
        return Encoding(tape, physical_registers(blocks, tape.ms), record, gadgets.script)

    def _assemble(self, encoding: Encoding) -> QuantumCircuit:
        return assemble(encoding.tape, encoding.registers, encoding.record, relabel=self._relabel)

    def _check_code(self, m: int) -> None:
        if self._protection == "light" and m > LARGEST_LIGHT_M:
            raise RefusedError(
                f"protection='light' needs m <= {LARGEST_LIGHT_M}: no safe encoder of QRM({m}) "
                "is known; use protection='detect'"
            )
        if self._protection == "correct" and m < _SMALLEST_CORRECTING_M:
            raise RefusedError(
                f"protection='correct' needs m >= {_SMALLEST_CORRECTING_M}: one fault on a fold's "
                f"CZ hits two qubits, which QRM({m}), of distance {1 << m // 2}, cannot correct"
            )


def _parameters(dag: DAGCircuit) -> set[Parameter]:
    return set(dag_to_circuit(dag, copy_operations=False).parameters)


def _instructions(dag: DAGCircuit) -> list[CircuitInstruction]:
    """List the operations in the order in which they were written, so that positions match."""
    # Nodes as keys would be compared, which makes Qiskit define every gate and compare those.
    order = {node._node_id: f"{position:012d}" for position, node in enumerate(dag.op_nodes())}
    nodes = dag.topological_op_nodes(key=lambda node: order.get(node._node_id, ""))
    return [CircuitInstruction(node.op, node.qargs, node.cargs) for node in nodes]
