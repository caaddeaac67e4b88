"""Where faults occur: a circuit's operations, with the Pauli channels of a model between them.

This is the one description of noise. Fault analysis, stim, clifft and Aer all read it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, CircuitInstruction, ControlFlowOp, Delay, Measure, Reset

from qiskit_qrm.circuits import Operation, operations_of
from qiskit_qrm.code import standard_operations
from qiskit_qrm.lowering import PRIMITIVES, Angle, Item, check_budget, flatten, wires_of
from qiskit_qrm.verification.faults._models import (
    LARGEST_RATE,
    ONE_QUBIT_SHARE,
    CircuitNoise,
    DeviceRates,
    Noise,
)

# The end of a time step.
TICK = Operation("tick", ())
# The name of a block that was prepared elsewhere, and arrives just when it is needed.
DELIVERY = "delivery"
_SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
_Location: TypeAlias = tuple[tuple[int, ...], Operation]


class UntraceableError(ValueError):
    """The circuit is in order, but its faults cannot be traced: it branches, or has no start."""


class Channel(NamedTuple):
    """One Pauli channel, which acts on each of some locations independently.

    Attributes:
        probabilities: Those of X, Y and Z, or of IX to ZZ with the first qubit's letter first.
        when: How a location relates to its operation, in the words of a report.
        locations: The qubits of each location, with the operation that it belongs to.
    """

    probabilities: tuple[float, ...]
    when: str
    locations: Sequence[_Location]

    @property
    def misreads(self) -> bool:
        """Whether it follows measurements, and its X flips their results but not their qubits."""
        return self.when == "in"


NoisyStep: TypeAlias = Operation | Channel


def noisy_operations(
    circuit: QuantumCircuit, noise: Noise, tolerance: float, *, traced: bool = True
) -> list[NoisyStep]:
    """Return the operations and the channels of a circuit in order, without its barriers.

    If ``traced``, the operation of each location has the ``item`` that it came from.

    Raises:
        UntraceableError: If the circuit has control flow.
    """
    if isinstance(noise, CircuitNoise):
        operations = operations_of(circuit, tolerance, rotations=None, traced=traced)
        _refuse_control_flow(each.item for each in operations if each.name == "control")
        return list(scheduled_at_rate(operations, noise))
    check_budget(circuit, encoded=True)
    items = list(flatten(circuit.data, wires_of(circuit)))
    _refuse_control_flow(items)
    return list(_scheduled_on_device(items, noise, tolerance))


def scheduled_at_rate(operations: Sequence[Operation], noise: CircuitNoise) -> Iterator[NoisyStep]:
    """Yield time steps, in which operations of one name stand together and share a channel."""
    last_used: dict[int, int] = {}
    for time, step in _latest_steps(operations):
        by_name: dict[str, list[Operation]] = defaultdict(list)
        by_wait: dict[int | None, list[_Location]] = defaultdict(list)
        for operation in step:
            by_name[operation.name].append(operation)
            for qubit in operation.qubits:
                if operation.name not in ("reset", DELIVERY):
                    wait = time - last_used[qubit] - 1 if qubit in last_used else None
                    if wait is None or (wait and noise.idle):
                        by_wait[wait].append(((qubit,), operation))
                last_used[qubit] = time
        yield from first_errors(by_wait.pop(None, []), noise)
        for wait, locations in by_wait.items():
            unharmed = (1 - 4 / 3 * noise.idle * noise.p) ** (wait or 0)
            yield from _channel(_depolarizing(3 / 4 * (1 - unharmed), 1), "waiting for", locations)
        yield from by_name.pop(DELIVERY, [])
        for group in *([each] for each in by_name.pop("rotation", [])), *by_name.values():
            yield from group
            yield from _errors_of(group, noise)
        yield TICK


def first_errors(locations: Sequence[_Location], noise: Noise) -> list[Channel]:
    """Return the flips of qubits that are used for the first time. A calibration lists none."""
    rate = noise.p if isinstance(noise, CircuitNoise) else 0
    return _channel((rate, 0, 0), "at the start, before", locations)


def noisy_instruction(item: Item, noise: Noise, tolerance: float) -> list[NoisyStep]:
    """Return the operations of one gate, measurement or reset, and its own errors."""
    operations = _lowered(item, tolerance)
    if isinstance(noise, CircuitNoise):
        steps: list[NoisyStep] = []
        for each in operations:
            steps += [each, *_errors_of([each], noise)]
        return steps
    _check_native(item, noise)
    whole = Operation(item.instruction.name, item.qubits, item.clbits, item=item)
    return [*operations, *_errors_of([whole], noise, item.place.instruction.name)]


def _errors_of(group: Sequence[Operation], noise: Noise, listed_as: str = "") -> list[Channel]:
    """Return the channel that follows like operations, which a calibration lists by a name."""
    name, qubits = group[0][:2]
    flips = name in ("measure", "reset")
    if isinstance(noise, CircuitNoise):
        rate = noise.p if flips or len(qubits) > 1 else noise.p * ONE_QUBIT_SHARE
    elif flips:
        rate = min(noise.error(listed_as if name == "measure" else "measure", qubits), LARGEST_RATE)
    else:
        rate = noise.depolarizing(listed_as, qubits)
    if not rate:
        return []
    probabilities = (rate, 0, 0) if flips else _depolarizing(rate, len(qubits))
    when = "in" if name == "measure" else "after"
    return _channel(probabilities, when, [(each.qubits, each) for each in group])


def _scheduled_on_device(
    items: Sequence[Item], rates: DeviceRates, tolerance: float
) -> Iterator[NoisyStep]:
    lengths = [_length(item, rates) for item in items]
    free_since: dict[int, float] = {}
    starts = _latest_starts([item.qubits for item in items], lengths)
    for item, start, length in zip(items, starts, lengths, strict=True):
        if isinstance(operation := item.special_operation, Delay):
            _check_native(item, rates)
        elif not isinstance(operation, Barrier):
            for qubit in item.qubits:
                # Sums of the same lengths in another order differ by rounding.
                if (wait := round(start - free_since.get(qubit, start), 13)) > 0:
                    location = (qubit,), Operation(item.instruction.name, item.qubits, item=item)
                    yield from _channel(rates.waiting(qubit, wait), "waiting for", [location])
                free_since[qubit] = start + length
            yield from noisy_instruction(item, rates, tolerance)


def _refuse_control_flow(items: Iterable[Item | None]) -> None:
    for item in items:
        if item and isinstance(item.special_operation, ControlFlowOp):
            raise UntraceableError(
                f"{item.place} is control flow, through which faults are not traced; only "
                "NoisySampler takes it"
            )


def _check_native(item: Item, rates: DeviceRates) -> None:
    name = item.place.instruction.name
    if not rates.target.instruction_supported(name, item.qubits):
        raise ValueError(
            f"{item.place} is not an instruction of the backend: it has no '{name}' on qubits "
            f"{list(item.qubits)}. Transpile the circuit first; for an encoded one, transpile with "
            "generate_qrm_pass_manager(backend)"
        )
    if len(item.qubits) > 2:
        raise ValueError(f"{item.place} acts on more than two qubits; decompose it first")


def _latest_steps(operations: Sequence[Operation]) -> list[tuple[int, list[Operation]]]:
    """Give each operation the latest time step, counting up to the end at zero."""
    steps = defaultdict(list)
    # Classical bits are wires too, so that the last measurement into each stays the last.
    wires = [(*each.qubits, ~each.clbits[0]) if each.clbits else each.qubits for each in operations]
    lengths = [each.name != "barrier" for each in operations]
    for operation, start in zip(operations, _latest_starts(wires, lengths), strict=True):
        if operation.name != "barrier":
            steps[int(start)].append(operation)
    return sorted(steps.items())


def _latest_starts(wires: Sequence[Sequence[int]], lengths: Sequence[float]) -> list[float]:
    """Return when each operation starts if all run as late as they can, and the end is at zero."""
    needed: dict[int, float] = defaultdict(float)
    starts = []
    for own, length in zip(reversed(wires), reversed(lengths), strict=True):
        starts.append(start := min(map(needed.__getitem__, own), default=0) - length)
        for wire in own:
            needed[wire] = start
    return starts[::-1]


def _length(item: Item, rates: DeviceRates) -> float:
    operation = item.special_operation
    if isinstance(operation, Delay):
        return float(operation.duration * _SECONDS.get(operation.unit, rates.target.dt or 0))
    return rates.duration(item.place.instruction.name, item.qubits)


def _channel(
    probabilities: tuple[float, ...], when: str, locations: Sequence[_Location]
) -> list[Channel]:
    return [Channel(probabilities, when, locations)] if locations and any(probabilities) else []


def _depolarizing(rate: float, width: int) -> tuple[float, ...]:
    paulis = (1 << 2 * width) - 1
    return (rate / paulis,) * paulis


def _lowered(item: Item, tolerance: float) -> list[Operation]:
    """List one instruction by itself, so that it stays apart from its neighbours."""
    instruction, qubits = item.instruction, item.qubits
    if isinstance(item.special_operation, (Measure, Reset)):
        return [Operation(instruction.name, qubits, item.clbits)]
    if not instruction.is_standard_gate():
        local = _alone(instruction, len(qubits), tolerance)
    elif instruction.name in PRIMITIVES:
        return [Operation(instruction.name, qubits)]
    else:
        local = _standard(instruction.name, tuple(instruction.params), tolerance)
    return [Operation(part[0], tuple([qubits[at] for at in part[1]]), *part[2:]) for part in local]


@lru_cache(maxsize=1024)
def _standard(name: str, angles: tuple[Angle, ...], tolerance: float) -> list[Operation]:
    gate = standard_operations()[name].base_class(*angles)
    return _alone(CircuitInstruction(gate), gate.num_qubits, tolerance)


def _alone(instruction: CircuitInstruction, width: int, tolerance: float) -> list[Operation]:
    circuit = QuantumCircuit(width)
    circuit.append(instruction.operation, range(width))
    return operations_of(circuit, tolerance, rotations=None)
