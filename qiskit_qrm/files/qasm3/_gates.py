"""The gates that need no definition, and gate modifiers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial
from math import pi
from typing import Any, NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import Gate, library

from qiskit_qrm.code import standard_operations

_WIDEST_MATRIX = 6
# The other names of Qiskit's gates: in the language, in stim's files, and in Braket's.
_SYNONYMS = {
    "U": "u",
    "CX": "cx",
    "phase": "p",
    "cphase": "cp",
    "X": "x",
    "Y": "y",
    "Z": "z",
    "i": "id",
    "si": "sdg",
    "ti": "tdg",
    "v": "sx",
    "vi": "sxdg",
    "cv": "csx",
    "prx": "r",
    "cnot": "cx",
    "ccnot": "ccx",
    "phaseshift": "p",
    "cphaseshift": "cp",
    "xx": "rxx",
    "yy": "ryy",
    "zz": "rzz",
}


class Maker(NamedTuple):
    """A gate before it has its angles."""

    make: Callable[..., Gate]
    angles: int
    qubits: int


@cache
def built_in_gates() -> dict[str, Maker]:
    """Return the gates that a file may use without defining or including them."""
    gates = {
        name: Maker(gate.base_class, len(gate.params), gate.num_qubits)
        for name, gate in standard_operations().items()
        if isinstance(gate, Gate) and gate.num_qubits
    }
    gates |= {synonym: gates[name] for synonym, name in _SYNONYMS.items()}
    gates["xy"] = Maker(lambda angle: library.XXPlusYYGate(-angle), 1, 2)
    gates["gpi2"] = Maker(partial(library.RGate, pi / 2), 1, 1)
    for name, (angles, qubits, steps) in _COMPOSED.items():
        gates[name] = Maker(partial(_composed, name, qubits, steps), angles, qubits)
    return gates


def modified(gate: Gate, modifier: str, argument: Any) -> Any:
    """Apply ``inv``, ``pow``, ``ctrl`` or ``negctrl``."""
    # Qiskit would find the power of a wide gate from its matrix.
    lazily = not isinstance(gate, Gate) or gate.num_qubits > _WIDEST_MATRIX
    if modifier == "inv":
        return gate.inverse(annotated=lazily)
    if modifier == "pow":
        return gate.power(argument, annotated=lazily)
    state = (1 << argument) - 1 if modifier == "ctrl" else 0
    return gate.control(argument, ctrl_state=state, annotated=not isinstance(gate, Gate))


def defined(name: str, angles: Sequence[Any], definition: QuantumCircuit) -> Gate:
    """Return a gate with a definition."""
    gate = Gate(name, definition.num_qubits, list(angles))
    gate.definition = definition
    return gate


def _composed(name: str, qubits: int, steps: Callable[..., Any], *angles: Any) -> Gate:
    definition = QuantumCircuit(qubits)
    for step, *arguments in steps(*angles):
        getattr(definition, step)(*arguments)
    return defined(name, angles, definition)


def _phase_on(zeros: list[int], angle: Any) -> list[tuple[Any, ...]]:
    return [("x", zeros), ("cp", angle, 0, 1), ("x", zeros)]


def _molmer_sorensen(first: Any, second: Any, angle: Any) -> list[tuple[Any, ...]]:
    turns = [("rz", -first, 0), ("rz", -second, 1)]
    return [*turns, ("rxx", angle, 0, 1), ("rz", first, 0), ("rz", second, 1)]


# Gates of Braket and stim that Qiskit lacks: their angles, their qubits and their steps.
_COMPOSED: dict[str, tuple[int, int, Callable[..., list[tuple[Any, ...]]]]] = {
    "cphaseshift00": (1, 2, partial(_phase_on, [0, 1])),
    "cphaseshift01": (1, 2, partial(_phase_on, [0])),
    "cphaseshift10": (1, 2, partial(_phase_on, [1])),
    "pswap": (1, 2, lambda a: [("swap", 0, 1), ("cx", 0, 1), ("p", a, 1), ("cx", 0, 1)]),
    "gpi": (1, 1, lambda a: [("p", -a, 0), ("x", 0), ("p", a, 0)]),
    "ms": (3, 2, _molmer_sorensen),
    "hyz": (0, 1, lambda: [("sx", 0), ("z", 0)]),
}
