"""The readout record: what an encoded circuit carries in its metadata, for decoding."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction

from qiskit_qrm.code import Automorphism, Layer, Step, cube
from qiskit_qrm.support import check_choice, check_integer, check_m

METADATA_KEY = "qiskit_qrm"
VERSION = 1
PROTECTIONS = ("none", "detect", "correct")
ROLES = ("data", "zero", "check", "x_errors", "z_errors")


class Readout(NamedTuple):
    """A classical register that holds the measurement of a whole block.

    The roles: ``data`` holds logical bits; ``zero`` and ``check`` verify a preparation, the
    first by its logical bits too; ``x_errors`` and ``z_errors`` are an ancilla that shows those
    errors of ``block``.
    """

    register: str
    role: str
    block: int


class Routed(NamedTuple):
    """What routing did: its swaps, and the two-qubit gates that the circuit had before."""

    swaps: int
    two_qubit_gates_before: int


class Prepared(NamedTuple):
    """In a history: this block starts afresh."""

    block: int


class Read(NamedTuple):
    """In a history: this readout is taken."""

    readout: int


@dataclass(frozen=True, kw_only=True)
class Record:
    """The record. Its stored form is described in docs/formats.md."""

    protection: str
    blocks: tuple[int, ...]
    data_blocks: int
    preparation_barriers: int
    depth: int
    qubits: tuple[tuple[int, int], ...]
    registers: tuple[tuple[str, tuple[int, ...]], ...]
    outputs: tuple[tuple[int, int] | None, ...]
    readouts: tuple[Readout, ...]
    history: tuple[Step | Prepared | Read, ...]
    routing: Routed | None = None

    def readout_m(self, readout: int) -> int:
        """Return the m of the block that a readout measures."""
        return self.blocks[self.readouts[readout].block]

    @property
    def readout_sizes(self) -> list[int]:
        """The number of bits in each readout."""
        return [1 << self.blocks[readout.block] for readout in self.readouts]

    def wires(self, block: int) -> range:
        """Return the qubits of a block, as numbered before any layout."""
        start = sum(1 << m for m in self.blocks[:block])
        return range(start, start + (1 << self.blocks[block]))

    def to_json(self) -> dict[str, Any]:
        """Return the stored form, made of dicts, lists, strings, integers and None."""
        return {
            "version": VERSION,
            "protection": self.protection,
            "blocks": list(self.blocks),
            "data_blocks": self.data_blocks,
            "preparation_barriers": self.preparation_barriers,
            "depth": self.depth,
            "qubits": [list(qubit) for qubit in self.qubits],
            "registers": [[name, list(bits)] for name, bits in self.registers],
            "outputs": [output and list(output) for output in self.outputs],
            "readouts": [list(readout) for readout in self.readouts],
            "history": [_event_to_json(event) for event in self.history],
            "routing": self.routing and self.routing._asdict(),
        }

    @classmethod
    def from_json(cls, stored: Any) -> Record:
        """Read the stored form, or say what is wrong with it."""
        version = stored.get("version") if isinstance(stored, dict) else None
        if isinstance(version, int) and version > VERSION:
            raise ValueError(
                f"the readout record has version {version}, and this release reads up to "
                f"{VERSION}; upgrade qiskit-qrm"
            )
        try:
            check_integer("its version", version, 1)
            return cls._parse(stored)
        except KeyError as error:
            raise ValueError(f"the readout record is damaged: {error} is missing") from None
        except (TypeError, ValueError, IndexError) as error:
            raise ValueError(f"the readout record is damaged: {error}") from None

    @classmethod
    def _parse(cls, stored: dict[str, Any]) -> Record:
        blocks = tuple(check_m(m) for m in stored["blocks"])
        check_choice("protection", stored["protection"], PROTECTIONS)
        readouts = tuple(Readout(*readout) for readout in stored["readouts"])
        for readout in readouts:
            check_choice("a role", readout.role, ROLES)
            _index("a readout's block", readout.block, len(blocks))

        def logical(block: int, index: int) -> int:
            return _index("a logical qubit", index, cube(blocks[block]).k)

        outputs = tuple(
            output
            and (
                _index("an output's readout", output[0], len(readouts)),
                logical(readouts[output[0]].block, output[1]),
            )
            for output in stored["outputs"]
        )
        data_blocks = check_integer("data_blocks", stored["data_blocks"], 0, len(blocks))
        return cls(
            protection=stored["protection"],
            blocks=blocks,
            data_blocks=data_blocks,
            preparation_barriers=check_integer("a count", stored["preparation_barriers"], 0),
            depth=check_integer("depth", stored["depth"], 0),
            qubits=tuple(
                (_index("a qubit's block", block, data_blocks), logical(block, index))
                for block, index in stored["qubits"]
            ),
            registers=tuple(
                (str(name), tuple(_index("a register's bit", bit, len(outputs)) for bit in bits))
                for name, bits in stored["registers"]
            ),
            outputs=outputs,
            readouts=readouts,
            history=tuple(_event(e, len(blocks), len(readouts)) for e in stored["history"]),
            routing=stored["routing"] and Routed(**stored["routing"]),
        )


def has_record(circuit: QuantumCircuit) -> bool:
    """Return whether a circuit, or a DAG, came out of the encoding pass."""
    return METADATA_KEY in (circuit.metadata or {})


def is_fence(instruction: CircuitInstruction) -> bool:
    """Return whether this is a barrier across blocks, and not one that shields a single gate."""
    return bool(instruction.name == "barrier" and len(instruction.qubits) > 2)


def record_of(physical: QuantumCircuit) -> Record:
    """Return the record of an encoded circuit, checked against the circuit's registers."""
    if not isinstance(physical, QuantumCircuit):
        raise TypeError(f"expected the encoded QuantumCircuit, not {type(physical).__name__}")
    if not has_record(physical):
        raise ValueError(
            f"circuit '{physical.name}' has no readout record in its metadata. Pass the output of "
            "EncodeQRM; to keep the record in OpenQASM, use save_circuit and load_circuit"
        )
    record = Record.from_json(physical.metadata[METADATA_KEY])
    sizes = {register.name: register.size for register in physical.cregs}
    for readout, size in zip(record.readouts, record.readout_sizes, strict=True):
        if sizes.get(readout.register) != size:
            raise ValueError(
                f"circuit '{physical.name}' lacks the {size}-bit register '{readout.register}' "
                "that its readout record names"
            )
    return record


def readout_clbits(physical: QuantumCircuit, record: Record) -> list[list[int]]:
    """Return the indices of the circuit's classical bits that each readout fills."""
    registers = {register.name: register for register in physical.cregs}
    return [
        [physical.find_bit(bit).index for bit in registers[readout.register]]
        for readout in record.readouts
    ]


def _index(name: str, value: object, length: int) -> int:
    return check_integer(name, value, 0, length - 1)


def _event_to_json(event: Step | Prepared | Read) -> list[Any]:
    if isinstance(event, Step):
        return [event.layer.kind, list(event.blocks), list(event.layer.automorphism.images)]
    return ["prepare" if isinstance(event, Prepared) else "read", event[0]]


def _event(stored: list[Any], blocks: int, readouts: int) -> Step | Prepared | Read:
    if stored[0] == "prepare":
        return Prepared(_index("a prepared block", stored[1], blocks))
    if stored[0] == "read":
        return Read(_index("a readout", stored[1], readouts))
    kind, touched, images = stored
    return Step(
        Layer(kind, Automorphism(tuple(images))),
        tuple(_index("a layer's block", block, blocks) for block in touched),
    )
