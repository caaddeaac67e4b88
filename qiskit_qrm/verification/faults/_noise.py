"""A circuit's operations with Pauli channels between them, for a device or for a rate p."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from numbers import Real
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, CircuitInstruction, ControlFlowOp, Delay, Measure, Reset
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_qrm.circuits import Operation, operations_of
from qiskit_qrm.code import standard_operations
from qiskit_qrm.lowering import (
    DEFAULT_TOLERANCE,
    PRIMITIVES,
    Item,
    Place,
    check_budget,
    flatten,
    wires_of,
)
from qiskit_qrm.support import RefusedError
from qiskit_qrm.verification.faults._rates import DeviceRates

ONE_QUBIT_SHARE = 0.1
LARGEST_RATE = 0.5
_SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}


class UntraceableError(ValueError):
    """The circuit is in order, but its faults cannot be traced: it branches, or has no start."""


class Channel(NamedTuple):
    """The probabilities of X, Y and Z, or of IX to ZZ with the first qubit's letter first.

    ``when`` says how it relates to the instruction at ``place``.
    """

    qubits: tuple[int, ...]
    probabilities: tuple[float, ...]
    when: str
    place: Place


def noisy_operations(
    circuit: QuantumCircuit, noise: BackendV2 | Target | float, tolerance: float = DEFAULT_TOLERANCE
) -> list[Operation | Channel]:
    """Return the operations of a circuit without control flow, and the channels, in order."""
    check_budget(circuit, encoded=True)
    items = list(flatten(circuit.data, wires_of(circuit)))
    for item in items:
        if isinstance(item.special_operation, ControlFlowOp):
            raise UntraceableError(
                f"{item.place} is control flow, through which faults are not traced"
            )
    if isinstance(noise, (BackendV2, Target)):
        rates = DeviceRates(noise if isinstance(noise, Target) else noise.target)
        steps = _on_device(items, rates, tolerance)
    elif isinstance(noise, bool) or not isinstance(noise, Real):
        raise TypeError(f"noise must be a backend, a Target or an error rate, not {noise!r}")
    elif not 0 <= float(noise) <= LARGEST_RATE:
        raise ValueError(f"the error rate must be from 0 to {LARGEST_RATE}, not {noise!r}")
    else:
        steps = _at_rate(items, float(noise), tolerance)
    return [step for step in steps if not isinstance(step, Channel) or any(step.probabilities)]


def _at_rate(items: Sequence[Item], p: float, tolerance: float) -> Iterator[Operation | Channel]:
    started: set[int] = set()
    for item in items:
        for operation in _operations(item, tolerance):
            name, qubits = operation[:2]
            if name == "barrier":
                yield operation
                continue
            for qubit in qubits:
                if qubit not in started and name != "reset":
                    yield _flip(qubit, p, "at the start, before", item)
                started.add(qubit)
            if name == "measure":
                yield _flip(qubits[0], p, "in", item)
            yield operation
            if name == "reset":
                yield _flip(qubits[0], p, "after", item)
            elif name != "measure":
                yield _depolarizing(qubits, p if len(qubits) == 2 else p * ONE_QUBIT_SHARE, item)


def _on_device(
    items: Sequence[Item], rates: DeviceRates, tolerance: float
) -> Iterator[Operation | Channel]:
    for item in items:
        name = item.place.instruction.name
        if name != "barrier" and not rates.target.instruction_supported(name, item.qubits):
            raise ValueError(
                f"{item.place} is not an instruction of the backend; transpile the circuit for "
                "it first, as with generate_qrm_pass_manager(backend)"
            )
    lengths = [_length(item, rates) for item in items]
    free_since: dict[int, float] = {}
    for item, start, length in zip(items, _latest_starts(items, lengths), lengths, strict=True):
        operation, qubits = item.special_operation, item.qubits
        if isinstance(operation, (Barrier, Delay)):
            yield from _operations(item, tolerance)
            continue
        for qubit in qubits:
            # Sums of the same lengths in another order differ by rounding.
            if (wait := round(start - free_since.get(qubit, start), 13)) > 0:
                yield Channel((qubit,), rates.waiting(qubit, wait), "waiting for", item.place)
            free_since[qubit] = start + length
        name = item.place.instruction.name
        if isinstance(operation, Measure):
            yield _flip(qubits[0], min(rates.error(name, qubits), LARGEST_RATE), "in", item)
        yield from _operations(item, tolerance)
        if isinstance(operation, Reset):
            error = min(rates.error("measure", qubits), LARGEST_RATE)
            yield _flip(qubits[0], error, "after", item)
        elif not isinstance(operation, Measure):
            yield _depolarizing(qubits, rates.depolarizing(name, qubits), item)


def _length(item: Item, rates: DeviceRates) -> float:
    operation = item.special_operation
    if isinstance(operation, Delay):
        return float(operation.duration * _SECONDS.get(operation.unit, rates.target.dt or 0))
    return rates.duration(item.place.instruction.name, item.qubits)


def _latest_starts(items: Sequence[Item], lengths: Sequence[float]) -> list[float]:
    """Return when each item starts if all run as late as they can, and the end is at zero."""
    needed: dict[int, float] = defaultdict(float)
    starts = []
    for item, length in zip(reversed(items), reversed(lengths), strict=True):
        starts.append(min([needed[qubit] for qubit in item.qubits], default=0) - length)
        needed.update(dict.fromkeys(item.qubits, starts[-1]))
    return starts[::-1]


def _flip(qubit: int, probability: float, when: str, item: Item) -> Channel:
    return Channel((qubit,), (probability, 0.0, 0.0), when, item.place)


def _depolarizing(qubits: tuple[int, ...], probability: float, item: Item) -> Channel:
    if len(qubits) > 2:
        raise ValueError(f"{item.place} acts on more than two qubits; decompose it first")
    paulis = 4 ** len(qubits) - 1
    return Channel(qubits, (probability / max(paulis, 1),) * paulis, "after", item.place)


def _operations(item: Item, tolerance: float) -> list[Operation]:
    instruction, qubits = item.instruction, item.qubits
    if isinstance(item.special_operation, (Barrier, Measure, Reset)):
        return [Operation(instruction.name, qubits, item.clbits)]
    if not instruction.is_standard_gate():
        local = _alone(instruction, len(qubits), tolerance)
    elif instruction.name in PRIMITIVES:
        return [Operation(instruction.name, qubits)]
    else:
        local = _standard(instruction.name, tuple(instruction.params), tolerance)
    return [part._replace(qubits=tuple([qubits[at] for at in part.qubits])) for part in local]


@lru_cache(maxsize=1024)
def _standard(name: str, angles: tuple[object, ...], tolerance: float) -> list[Operation]:
    gate = standard_operations()[name].base_class(*angles)
    return _alone(CircuitInstruction(gate), gate.num_qubits, tolerance)


def _alone(instruction: CircuitInstruction, width: int, tolerance: float) -> list[Operation]:
    circuit = QuantumCircuit(width)
    circuit.append(instruction.operation, range(width))
    try:
        return operations_of(circuit, tolerance)
    except RefusedError:
        return operations_of(circuit, tolerance, rotations=True)
