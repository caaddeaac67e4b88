"""The readout record: what an encoded circuit carries in its metadata, for decoding."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction

from qiskit_qrm import gf2
from qiskit_qrm.code import Automorphism, Layer, Step, cube
from qiskit_qrm.options import PROMISES, PROTECTIONS, Preserve, ProtectionName
from qiskit_qrm.support import check_choice, check_integer, check_m

METADATA_KEY = "qiskit_qrm"
# In a circuit's metadata, this names the last register if its file did not declare that.
SCRATCH_KEY = "qiskit_qrm_scratch"
VERSION = 2
ROLES = ("data", "zero", "check", "x_errors", "z_errors", "syndrome")
# What version 1 could only mean by the keys that it lacks.
_SINCE_VERSION_2: dict[str, Any] = {
    "preserve": "channel",
    "checkpoints": [],
    "permutation": [],
    "repeat": False,
    "rotations": 0,
    "encoded_gates": None,
    "barriers": 0,
}


class Readout(NamedTuple):
    """A classical register that holds the measurement of a whole block.

    The roles: ``data`` holds logical bits; ``zero`` and ``check`` verify a preparation, the
    first by its logical bits too; ``x_errors`` and ``z_errors`` are an ancilla that shows those
    errors of ``block``; ``syndrome`` is a block that is read only for its checks.

    A light readout has ``labels``: for each bit, the terms that it flips, as a bit mask.
    """

    register: str
    role: str
    block: int
    labels: tuple[int, ...] = ()


class Checkpoint(NamedTuple):
    """A barrier of the user's: the fences up to and with it, and each qubit's (block, index)."""

    barriers: int
    qubits: tuple[tuple[int, int], ...]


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
    """The record. Its stored form is described in docs/reference/formats.md."""

    protection: ProtectionName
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
    preserve: Preserve = "channel"
    checkpoints: tuple[Checkpoint, ...] = ()
    permutation: tuple[int, ...] = ()
    repeat: bool = False
    rotations: int = 0
    encoded_gates: int | None = None
    barriers: int = 0

    def readout_m(self, readout: int) -> int:
        """Return the m of the block that a readout measures."""
        return self.blocks[self.readouts[readout].block]

    @property
    def readout_sizes(self) -> list[int]:
        """The number of bits in each readout."""
        return [1 << self.blocks[readout.block] for readout in self.readouts]

    @property
    def decoding(self) -> tuple[object, ...]:
        """The fields that decide which logical bits a shot without errors gives."""
        return self.readouts, self.outputs, self.registers

    def wires(self, block: int) -> range:
        """Return the qubits of a block, as numbered before any layout."""
        start = sum(1 << m for m in self.blocks[:block])
        return range(start, start + (1 << self.blocks[block]))

    def to_json(self) -> dict[str, Any]:
        """Return the stored form, made of dicts, lists, strings, integers and None."""
        special = {
            "readouts": [_readout_to_json(readout) for readout in self.readouts],
            "history": [_event_to_json(event) for event in self.history],
            "routing": self.routing and self.routing._asdict(),
        }
        stored = ((name, special.get(name, value)) for name, value in vars(self).items())
        return {"version": VERSION} | {name: _as_lists(value) for name, value in stored}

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
            return cls._parse(stored | _SINCE_VERSION_2 if version == 1 else stored)
        except KeyError as error:
            raise ValueError(f"the readout record is damaged: {error} is missing") from None
        except (TypeError, ValueError, IndexError) as error:
            raise ValueError(f"the readout record is damaged: {error}") from None

    @classmethod
    def _parse(cls, stored: dict[str, Any]) -> Record:
        blocks = tuple(check_m(m) for m in stored["blocks"])
        check_choice("protection", stored["protection"], tuple(PROTECTIONS))
        check_choice("preserve", stored["preserve"], PROMISES)
        readouts = tuple(_readout(blocks, *readout) for readout in stored["readouts"])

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
        permutation = tuple(check_integer("a wire", wire, 0) for wire in stored["permutation"])
        if permutation and sorted(permutation) != list(range(sum(1 << m for m in blocks))):
            raise ValueError("its permutation does not list each qubit of the blocks once")
        gates = stored["encoded_gates"]

        def slots(pairs: list[list[int]]) -> tuple[tuple[int, int], ...]:
            return tuple(
                (_index("a qubit's block", block, data_blocks), logical(block, index))
                for block, index in pairs
            )

        return cls(
            protection=stored["protection"],
            blocks=blocks,
            data_blocks=data_blocks,
            preparation_barriers=check_integer("a count", stored["preparation_barriers"], 0),
            depth=check_integer("depth", stored["depth"], 0),
            qubits=slots(stored["qubits"]),
            registers=tuple(
                (str(name), tuple(_index("a register's bit", bit, len(outputs)) for bit in bits))
                for name, bits in stored["registers"]
            ),
            outputs=outputs,
            readouts=readouts,
            history=tuple(_event(e, len(blocks), len(readouts)) for e in stored["history"]),
            routing=stored["routing"] and Routed(**stored["routing"]),
            preserve=stored["preserve"],
            checkpoints=tuple(
                Checkpoint(check_integer("a count", count, 0), slots(pairs))
                for count, pairs in stored["checkpoints"]
            ),
            permutation=permutation,
            repeat=bool(stored["repeat"]),
            rotations=check_integer("rotations", stored["rotations"], 0),
            encoded_gates=None if gates is None else check_integer("encoded_gates", gates, 0),
            barriers=check_integer("barriers", stored["barriers"], 0),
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


def measurement_mistake(circuit: QuantumCircuit) -> str | None:
    """Say so if a circuit, encoded or bare, measures nothing, or was measured after encoding."""
    own = {each.register for each in record_of(circuit).readouts} if has_record(circuit) else set()
    others = set(circuit.clbits).difference(*(r for r in circuit.cregs if r.name in own))
    measures_others = others and any(others.intersection(item.clbits) for item in circuit.data)
    if not has_record(circuit):
        return None if measures_others else f"circuit '{circuit.name}' measures nothing"
    cure = "put the measurements in the logical circuit, before it is encoded"
    if measures_others:
        return f"circuit '{circuit.name}' was measured after encoding, which is not decoded; {cure}"
    return None if own else f"circuit '{circuit.name}' measures nothing; {cure}"


def check_measured(physical: QuantumCircuit) -> None:
    """Refuse an encoded circuit without readouts, and warn of measurements beside them."""
    has_readouts = bool(record_of(physical).readouts)
    if mistake := measurement_mistake(physical):
        if not has_readouts:
            raise ValueError(mistake)
        warnings.warn(mistake, RuntimeWarning, stacklevel=3)


def readout_clbits(physical: QuantumCircuit, record: Record) -> list[list[int]]:
    """Return the indices of the circuit's classical bits that each readout fills."""
    registers = {register.name: register for register in physical.cregs}
    return [
        [physical.find_bit(bit).index for bit in registers[readout.register]]
        for readout in record.readouts
    ]


def _as_lists(value: object) -> object:
    return [_as_lists(entry) for entry in value] if isinstance(value, tuple) else value


def _index(name: str, value: object, length: int) -> int:
    return check_integer(name, value, 0, length - 1)


def _readout_to_json(readout: Readout) -> list[Any]:
    *plain, labels = readout
    # As numbers, the labels of larger codes would lose digits in most readers of JSON.
    return [*plain, [f"{label:x}" for label in readout.labels]] if labels else plain


def _readout(
    blocks: tuple[int, ...], register: str, role: str, block: int, texts: Sequence[str] = ()
) -> Readout:
    check_choice("a role", role, ROLES)
    size = 1 << blocks[_index("a readout's block", block, len(blocks))]
    labels = tuple(int(text, 16) for text in texts)
    fit = len(labels) == size and all(0 < label < 1 << size for label in labels)
    if labels and not (fit and gf2.Basis().extend(labels)):
        raise ValueError(f"readout '{register}' needs {size} independent labels of {size} bits")
    return Readout(register, role, block, labels)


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
