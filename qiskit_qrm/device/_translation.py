"""Exact translation to a target's gates.

Qiskit's own passes work on matrices, and split Clifford gates into angles that are not Clifford.
They replace only what they can improve, so this leaves them nothing.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, lru_cache
from math import pi

from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, CircuitInstruction, ParameterExpression, Qubit
from qiskit.circuit.library import RZGate, RZZGate
from qiskit.transpiler import Target

from qiskit_qrm.circuits import rebuild
from qiskit_qrm.code import primitive_instruction, standard_operations
from qiskit_qrm.device.chip import DEAD_ERROR
from qiskit_qrm.device.routing import awaited_measurements
from qiskit_qrm.lowering import PRIMITIVES, Primitive, tableau_of, wires_of
from qiskit_qrm.verification.faults import DeviceRates

# CZ from one entangling gate on qubits 0 and 1, up to global phase.
_CZ_FROM: dict[str, list[Primitive]] = {
    "cz": [("cz", (0, 1))],
    "cx": [("h", (1,)), ("cx", (0, 1)), ("h", (1,))],
    "ecr": [("sdg", (1,)), ("h", (1,)), ("sdg", (0,)), ("ecr", (0, 1)), ("x", (0,)), ("h", (1,))],
}
_MID_CIRCUIT = "measure_2"
_ANGLES = {"s": pi / 2, "z": pi, "sdg": -pi / 2}
_ONE_QUBIT = {**{name: (name,) for name in (*_ANGLES, "x", "y", "h")}, "sx": ("h", "s", "h")}


class Translator:
    """Write an encoded circuit in the target's gates, with the shortest one-qubit runs.

    With ``shield``, each two-qubit gate stands alone between two barriers of its own width,
    which keeps two-qubit resynthesis away. With ``measure_2``, a target that offers it gets it
    for the measurements in mid-circuit.
    """

    def __init__(self, target: Target | None, *, shield: bool, measure_2: bool = False) -> None:
        self._target, self._shield = target, shield
        self._names = frozenset(_ONE_QUBIT if target is None else target.operation_names)
        self._mid_circuit = (
            target.operation_from_name(_MID_CIRCUIT)
            if measure_2 and target and _MID_CIRCUIT in target
            else None
        )

    def translate(self, circuit: QuantumCircuit, places: Sequence[int]) -> QuantumCircuit:
        """Return the translation of a circuit whose qubits are these of the target."""
        wires = wires_of(circuit) | dict(zip(circuit.qubits, places, strict=True))
        return rebuild(circuit, self._translated, wires)

    def _translated(
        self, circuit: QuantumCircuit, place_of: Mapping[object, int]
    ) -> Iterator[CircuitInstruction]:
        qubit_at = {place_of[qubit]: qubit for qubit in circuit.qubits}
        runs: dict[int, tuple[str, ...]] = {}

        def ended_runs(where: Iterable[int]) -> Iterator[CircuitInstruction]:
            for place in where:
                for gate in _native_run(runs.pop(place, ()), self._names):
                    yield gate.replace(qubits=[qubit_at[place]])

        for item in self._rewritten(circuit, place_of):
            own = tuple(place_of[qubit] for qubit in item.qubits)
            if item.name not in PRIMITIVES:
                yield from ended_runs(own)
                yield from self._shielded(item) if item.name == "rzz" else (item,)
                continue
            for name, where in self._native(item.name, own):
                if len(where) == 1:
                    runs[where[0]] = (*runs.get(where[0], ()), name)
                    continue
                yield from ended_runs(where)
                qubits = [qubit_at[place] for place in where]
                yield from self._shielded(primitive_instruction((name, (0, 1)), qubits))
        yield from ended_runs(qubit_at)

    def _shielded(self, gate: CircuitInstruction) -> list[CircuitInstruction]:
        shield = [CircuitInstruction(Barrier(2), gate.qubits)] if self._shield else []
        return [*shield, gate, *shield]

    def _rewritten(
        self, circuit: QuantumCircuit, place_of: Mapping[object, int]
    ) -> Iterator[CircuitInstruction]:
        """Yield the instructions, with ``rzz`` and measurements as the target likes them."""
        early = (
            awaited_measurements(circuit, ignoring=("barrier", "delay"))
            if self._mid_circuit
            else set()
        )
        for position, item in enumerate(circuit.data):
            if position in early and self._offers(_MID_CIRCUIT, place_of[item.qubits[0]]):
                yield item.replace(operation=self._mid_circuit)
            elif item.name == "rzz":
                ways = (
                    pair
                    for pair in (item.qubits, item.qubits[::-1])
                    if self._offers("rzz", *map(place_of.__getitem__, pair))
                )
                yield from _rzz(item, next(ways, None))
            else:
                yield item

    def _offers(self, name: str, *where: int) -> bool:
        target = self._target
        if target is None or not target.instruction_supported(name, where):
            return False
        return DeviceRates(target).error(name, where) < DEAD_ERROR

    def _native(self, name: str, where: tuple[int, ...]) -> Iterator[Primitive]:
        target, reverse = self._target, where[::-1]
        if target is None or len(where) == 1 or target.instruction_supported(name, where):
            yield name, where
        elif name == "swap":
            for pair in where, reverse, where:
                yield from self._native("cx", pair)
        elif name == "cx":
            yield from [("h", where[1:]), *self._native("cz", where), ("h", where[1:])]
        else:
            ways = ((gate, pair) for gate in _CZ_FROM for pair in (where, reverse))
            supported = (way for way in ways if target.instruction_supported(*way))
            gate, pair = next(supported, ("cz", where))
            yield from ((part, tuple(pair[i] for i in at)) for part, at in _CZ_FROM[gate])


def _rzz(item: CircuitInstruction, native: Sequence[Qubit] | None) -> list[CircuitInstruction]:
    """IBM's gate takes angles above 0 and up to pi/2 only, so a symbolic angle goes to ``rz``."""
    (angle,) = item.params
    if native is None or isinstance(angle, ParameterExpression):
        gather = primitive_instruction(("cx", (0, 1)), item.qubits)
        return [gather, CircuitInstruction(RZGate(angle), item.qubits[1:]), gather]
    half_turns = round(angle / pi)
    rest = angle - half_turns * pi
    flip = [primitive_instruction(("x", (0,)), native)] * (rest < 0)
    phases = [primitive_instruction(("z", (at,)), native) for at in range(2 * (half_turns % 2))]
    return [*flip, CircuitInstruction(RZZGate(min(abs(rest), pi / 2)), native), *flip, *phases]


@lru_cache(maxsize=4096)
def _native_run(run: tuple[str, ...], names: frozenset[str]) -> list[CircuitInstruction]:
    """A run that these gates cannot express is left for Qiskit to translate."""
    word = run if len(run) == 1 and run[0] in names else _words(names).get(_action(run), run)
    return [
        CircuitInstruction(
            RZGate(_ANGLES[name])
            if name in _ANGLES and name not in names and "rz" in names
            else standard_operations()[name]
        )
        for name in word
    ]


@cache
def _words(names: frozenset[str]) -> dict[bytes, tuple[str, ...]]:
    """For each one-qubit Clifford, the word with the fewest pulses, and then the fewest gates."""
    gates = [gate for gate in _ONE_QUBIT if gate in names or (gate in _ANGLES and "rz" in names)]
    words: dict[bytes, tuple[str, ...]] = {}
    queue: list[tuple[int, int, tuple[str, ...]]] = [(0, 0, ())]
    while queue:
        pulses, length, word = heapq.heappop(queue)
        if words.setdefault(_action(word), word) is word:
            for gate in gates:
                heapq.heappush(queue, (pulses + (gate not in _ANGLES), length + 1, (*word, gate)))
    return words


def _action(word: tuple[str, ...]) -> bytes:
    tableau = tableau_of([(part, (0,)) for name in word for part in _ONE_QUBIT[name]], 1)
    return tableau.matrix.tobytes() + tableau.signs.tobytes()
