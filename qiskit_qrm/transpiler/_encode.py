"""The encoding pass."""

from __future__ import annotations

from copy import deepcopy
from typing import Any, NamedTuple

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import CircuitInstruction
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass

from qiskit_qrm.decoding import Record, has_record
from qiskit_qrm.lowering import check_budget, flatten, free_parameters, wires_of
from qiskit_qrm.options import (
    DEFAULT_EFFORT,
    DEFAULT_SEED,
    DEFAULT_TOLERANCE,
    EncodingOptions,
    Method,
    Preserve,
    ProtectionName,
    RotationMode,
)
from qiskit_qrm.protection import Event, Gadgets, Tape
from qiskit_qrm.support import (
    DEFAULT_MAX_GATES,
    Progress,
    RefusedError,
    check_circuit,
)
from qiskit_qrm.synthesis import Synthesizer
from qiskit_qrm.synthesis.diagonal import SearchSettings
from qiskit_qrm.synthesis.gadgets import PhaseGate
from qiskit_qrm.synthesis.rotations import BlockRotation
from qiskit_qrm.transpiler._circuit_to_program import lower_program
from qiskit_qrm.transpiler._program import ControlNode
from qiskit_qrm.transpiler._program_to_tape import TapeWriter
from qiskit_qrm.transpiler._register import find_blocks, is_physical, physical_registers
from qiskit_qrm.transpiler._state import state_program
from qiskit_qrm.transpiler._tape_to_circuit import assemble


class Encoding(NamedTuple):
    """An encoded circuit before it is assembled."""

    tape: Tape
    registers: list[QuantumRegister]
    record: Record
    script: list[Event]


class EncodingPass(TransformationPass):  # type: ignore[misc]
    """The pass itself, given its options as one value."""

    def __init__(self, options: EncodingOptions) -> None:
        super().__init__()
        self._options = options
        # Each run makes its own; this one only checks the settings.
        self._new_synthesizer()

    def __call__(self, circuit: QuantumCircuit, property_set: Any = None) -> QuantumCircuit:
        """Return the encoded circuit."""
        check_circuit("the argument of a pass", circuit)
        # Qiskit writes out nested gates as it makes the DAG, so ``run`` would be too late.
        if not has_record(circuit):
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
        with Progress(self._options.progress):
            physical = self._encode(dag, self._new_synthesizer())
        physical.name = dag.name or physical.name
        physical.metadata = {**deepcopy(dag.metadata or {}), **physical.metadata}
        if self._options.rotations:
            # A parameter that has no effect stays, as a phase, so that lists of values still bind.
            parameters = free_parameters(dag_to_circuit(dag, copy_operations=False))
            physical.global_phase = sum(parameters - set(physical.parameters))
        # Later passes build the final layout from these, and the input's qubits are gone.
        self.property_set["original_qubit_indices"] = {q: i for i, q in enumerate(physical.qubits)}
        self.property_set["num_input_qubits"] = physical.num_qubits
        return circuit_to_dag(physical, copy_operations=False)

    def _encode(self, dag: DAGCircuit, synthesizer: Synthesizer) -> QuantumCircuit:
        return self._assemble(self._write(dag, synthesizer, 0))

    def _new_synthesizer(self, *, free_swaps: bool = False) -> Synthesizer:
        options = self._options
        free_swaps |= options.relabel
        search = SearchSettings(seed=options.seed, effort=options.effort, free_swaps=free_swaps)
        return Synthesizer(options.method, search, options.max_gates)

    @property
    def _is_quick(self) -> bool:
        """Whether time is better spent on what follows than on rival choices of slots."""
        return False

    def _new_tape(self, ms: list[int]) -> Tape:
        return Tape(ms, tries=self._options.tries)

    def _write(
        self,
        dag: DAGCircuit,
        synthesizer: Synthesizer,
        variation: int,
        *,
        some_gadgets: bool = False,
    ) -> Encoding:
        """With ``some_gadgets``, which needs m >= 4, ``rotations=True`` uses them where it can."""
        options, protection = self._options, self._options.scheme
        blocks, wires = find_blocks(dag, options.m), wires_of(dag)
        for block in blocks:
            options.check_code(block.m)
        items = flatten(_instructions(dag), wires)
        as_gadgets = options.fault_tolerant_rotations or some_gadgets
        program = lower_program(items, blocks, options, gadgets=as_gadgets)
        for node in program.nodes:
            if protection.corrects and isinstance(node, ControlNode):
                raise RefusedError(
                    f"{node.item.place} cannot run under protection='correct': errors are "
                    "corrected only in decoding, so the device would branch on uncorrected bits"
                )
        ms = [block.m for block in blocks]
        if options.preserve == "state":
            program = state_program(program, ms, synthesizer, protection, quick=self._is_quick)
        tape, final = self._new_tape(ms), program.final
        gadgets = Gadgets(tape, protection, options.check_every, synthesizer, variation)
        writer = TapeWriter(program, tape, gadgets, synthesizer)
        barriers = gadgets.start(range(len(blocks))) if options.prepare else 0
        writer.write(program.nodes)
        readouts = gadgets.finish(range(len(blocks)), {block for block, _ in final.values()})
        tape.check_size(synthesizer.max_gates)
        sources = writer.sources | {bit: (readouts[b], index) for bit, (b, index) in final.items()}
        record = Record(
            protection=protection.name,
            blocks=tuple(tape.ms),
            data_blocks=len(blocks),
            preparation_barriers=barriers,
            depth=max(gadgets.depths.values(), default=0),
            qubits=program.qubits,
            checkpoints=tuple(point for _, point in sorted(writer.checkpoints.items())),
            registers=tuple((r.name, tuple(wires[bit] for bit in r)) for r in dag.cregs.values()),
            outputs=tuple(sources.get(clbit) for clbit in range(dag.num_clbits())),
            readouts=tuple(tape.readouts),
            history=tuple(gadgets.history) if protection.corrects else (),
            preserve=options.preserve,
            repeat=options.tries > 1,
            rotations=sum(
                isinstance(event, (BlockRotation, PhaseGate)) for event in gadgets.script
            ),
        )
        return Encoding(tape, physical_registers(blocks, tape.ms), record, gadgets.script)

    def _assemble(self, encoding: Encoding) -> QuantumCircuit:
        return assemble(
            encoding.tape, encoding.registers, encoding.record, relabel=self._options.relabel
        )


class EncodeQRM(EncodingPass):
    """Rewrite a logical circuit as layers on blocks of quantum Reed-Muller codes.

    Each ``QRMRegister`` is a block. The output prepares logical zero, runs the layers with a
    barrier after each, and measures whole blocks. Its metadata holds the record that
    ``decode_counts`` needs. Run this pass before layout and routing.

    Args:
        m: The code for the qubits outside any ``QRMRegister``, which fill blocks in order. It is
            even and at most 10: QRM(4) holds 6 logical qubits in 16, and QRM(6) 20 in 64.
        method: ``"optimized"`` searches for few layers. ``"paper"`` is the paper's construction,
            gate by gate.
        prepare: Whether to begin by preparing logical zero. Without that, the output expects
            its data blocks to be in the code space already.
        protection: ``"none"``, which is not fault tolerant; ``"light"``, for m <= 8, whose
            encoders and readout detect faults with no ancilla; ``"detect"``, which does so by
            verified preparation and checks; or ``"correct"``, for m >= 6, whose syndrome rounds
            let the decoder correct them.
        check_every: The number of layers on a block between syndrome rounds. By default
            ``"detect"`` checks only at the end, and ``"correct"`` after every layer.
        rotations: ``False`` accepts Clifford circuits only. ``True`` accepts any gate, as
            Cliffords and logical Pauli rotations, and keeps parameters symbolic; a fault equal to
            a rotation's own Pauli goes undetected. ``"fault_tolerant"`` accepts Clifford+T, that
            is rotations by multiples of π/4, with every single fault detected; it needs m >= 4,
            and ``"light"`` or ``"detect"``.
        preserve: ``"channel"`` implements each stretch of gates on every logical input.
            ``"state"`` keeps only the logical state at each barrier and measurement, starting
            from zero, which takes far fewer layers. Qubits may then end in any slot of any block.
        relabel: Whether swap layers outside control flow only rename qubits, as on ions and atoms.
        repeat: Whether each verified preparation repeats, in a loop, until it passes. ``True``
            gives it 10 tries at most, and a number that many.
        seed: The seed of the searches for layers. Equal input and seed give equal output.
        effort: From 0 to 3. Each step searches eight times as widely for fewer layers.
        tolerance: How far, in radians, a gate may be from a Clifford gate and count as one.
        max_gates: The most physical gates to build, or None for no limit.
        progress: Whether to draw a progress bar. By default, long runs in a terminal or a
            notebook do.

    Raises:
        TypeError: If an option is of the wrong kind.
        ValueError: If an option is out of range, or cannot go with another.
        TranspilerError: On running, if the circuit has a gate that ``rotations`` does not allow,
            is encoded already, has qubits without a code, or would pass ``max_gates``.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit.transpiler import PassManager
        >>> from qiskit_qrm import EncodeQRM
        >>> PassManager([EncodeQRM(4)]).run(QuantumCircuit(8)).num_qubits
        32
    """

    def __init__(
        self,
        m: int | None = None,
        *,
        method: Method = "optimized",
        prepare: bool = True,
        protection: ProtectionName = "none",
        check_every: int | None = None,
        rotations: RotationMode = False,
        preserve: Preserve = "channel",
        relabel: bool = False,
        repeat: bool | int = False,
        seed: int | None = DEFAULT_SEED,
        effort: int = DEFAULT_EFFORT,
        tolerance: float = DEFAULT_TOLERANCE,
        max_gates: int | None = DEFAULT_MAX_GATES,
        progress: bool | None = None,
    ) -> None:
        super().__init__(EncodingOptions.among(locals()))


def _instructions(dag: DAGCircuit) -> list[CircuitInstruction]:
    """List the operations in the order in which they were written, so that positions match."""
    # Qiskit has no public index of a node. Nodes as keys would be compared, which makes it define
    # every gate and compare those.
    order = {node._node_id: f"{position:012d}" for position, node in enumerate(dag.op_nodes())}
    nodes = dag.topological_op_nodes(key=lambda node: order.get(node._node_id, ""))
    return [CircuitInstruction(node.op, node.qargs, node.cargs) for node in nodes]
