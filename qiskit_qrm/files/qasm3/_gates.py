"""The gates that need no definition, and gate modifiers."""

from __future__ import annotations

import cmath
from collections.abc import Callable, Sequence
from functools import cache, partial
from math import pi
from typing import Any, NamedTuple

from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import Barrier, ControlledGate, Delay, Gate, library
from qiskit.quantum_info import Operator

from qiskit_qrm.code import standard_operations

# Qiskit finds the power of a gate from its matrix.
_WIDEST_MATRIX = 6
_TRIAL_EXPONENT = 0.37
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
    """A gate before it has its angles.

    ``is_standard`` tells whether a file defines it as Qiskit's of its name, up to a global phase.
    """

    make: Callable[..., Gate]
    angles: int
    qubits: int
    is_standard: Callable[[], bool] = bool


@cache
def built_in_gates() -> dict[str, Maker]:
    """Return the gates that a file may use without defining or including them."""
    gates = {
        name: Maker(gate.base_class, len(gate.params), gate.num_qubits)
        for name, gate in standard_operations().items()
        if isinstance(gate, Gate) and gate.num_qubits
    }
    for each in qasm2.LEGACY_CUSTOM_INSTRUCTIONS:
        if each.name not in gates and each.name != "delay":
            gates[each.name] = Maker(each.constructor, each.num_params, each.num_qubits)
    gates |= {synonym: gates[name] for synonym, name in _SYNONYMS.items()}
    gates["xy"] = Maker(lambda angle: library.XXPlusYYGate(-angle), 1, 2)
    gates["gpi2"] = Maker(partial(library.RGate, pi / 2), 1, 1)
    for name, (angles, qubits, steps) in _COMPOSED.items():
        gates[name] = Maker(partial(_composed, name, qubits, steps), angles, qubits)
    return gates


@cache
def quantinuum_gates() -> dict[str, Maker]:
    """Return the further gates of ``hqslib1.inc``, as pytket writes them."""
    gates = built_in_gates()
    return {
        "Rz": gates["rz"],
        "U1q": gates["r"],
        "RZZ": gates["rzz"],
        "ZZ": Maker(partial(library.RZZGate, pi / 2), 0, 2),
        "Rxxyyzz": Maker(partial(_composed, "Rxxyyzz", 2, _three_turns), 3, 2),
    }


def modified(gate: Any, modifiers: Sequence[tuple[str, Any]]) -> Any:
    """Apply ``inv``, ``pow``, ``ctrl`` and ``negctrl``, innermost first, with the exact phase."""
    # Controls commute with the other two, so they can all be added last.
    controls: list[bool] = []
    for modifier, argument in modifiers:
        if modifier == "inv":
            gate = gate.inverse()
        elif modifier == "pow":
            gate = _power(gate, argument)
        else:
            controls = [modifier == "ctrl"] * argument + controls
    return _controlled(gate, controls) if controls else gate


def defined(name: str, angles: Sequence[Any], definition: QuantumCircuit) -> Gate:
    """Return a gate with a definition. Binding reaches only the inputs among its angles."""
    given = {parameter for angle in angles for parameter in getattr(angle, "parameters", ())}
    others = [parameter for parameter in definition.parameters if parameter not in given]
    gate = Gate(name, definition.num_qubits, [*angles, *others])
    gate.definition = definition
    return gate


def with_phase(gate: Gate, phase: Any) -> Gate:
    """Return a gate times a global phase."""
    definition = QuantumCircuit(gate.num_qubits, global_phase=phase)
    definition.append(gate, definition.qubits)
    return defined(f"phased_{gate.name}", gate.params, definition)


def _power(gate: Any, exponent: Any) -> Any:
    """Return the principal power, for which each eigenvalue has its phase in (-pi, pi]."""
    is_known = isinstance(exponent, float)
    if isinstance(gate, library.GlobalPhaseGate) and is_known and exponent.is_integer():
        return library.GlobalPhaseGate(exponent * gate.params[0])
    if not isinstance(gate, Gate) or gate.num_qubits > _WIDEST_MATRIX:
        return gate.power(exponent, annotated=True)
    if is_known and exponent.is_integer():
        return gate.power(int(exponent))
    if gate.is_parameterized():
        raise ValueError("a gate that holds an input can only be raised to an integer power")
    # Qiskit's rotations scale their angle, which is the principal power only up to a half turn.
    trial = exponent if is_known else _TRIAL_EXPONENT
    matrix = Operator(gate).power(trial, assume_unitary=True)
    if isinstance(gate, library.GlobalPhaseGate):
        return library.GlobalPhaseGate(cmath.phase(matrix.data[0, 0]) / trial * exponent)
    if type(gate).power is not Gate.power and Operator(gate.power(trial)) == matrix:
        return gate.power(exponent)
    if not is_known:
        raise ValueError(f"'{gate.name}' cannot be raised to a power that holds an input")
    return library.UnitaryGate(matrix, check_input=False)


def _controlled(gate: Any, controls: list[bool]) -> Any:
    """Add controls, each with the value at which it acts.

    Qiskit's own ``control`` is kept to gates of its library without controls: it takes a gate of
    the file's for the standard one of its name, and loses the phase of ``cu`` in an inverse.
    """
    if isinstance(gate, ControlledGate):
        own = [bool(gate.ctrl_state >> at & 1) for at in range(gate.num_ctrl_qubits)]
        base = gate.base_gate
        if isinstance(gate, library.CUGate):
            base = with_phase(library.UGate(*gate.params[:3]), gate.params[3])
        return _controlled(base, controls + own)
    count, state = len(controls), sum(value << at for at, value in enumerate(controls))
    if isinstance(gate, library.GlobalPhaseGate):
        turn = library.PhaseGate(*gate.params)
        turn = turn if controls[-1] else with_phase(turn.inverse(), *gate.params)
        return _controlled(turn, controls[:-1]) if count > 1 else turn
    if type(gate) is not Gate:
        return gate.control(count, ctrl_state=state, annotated=not isinstance(gate, Gate))
    body, definition = gate.definition, QuantumCircuit(count + gate.num_qubits)
    if body.global_phase != 0:
        phase = library.GlobalPhaseGate(body.global_phase)
        definition.append(_controlled(phase, controls), range(count))
    for each in body.data:
        targets = [count + body.find_bit(qubit).index for qubit in each.qubits]
        if each.is_control_flow():
            raise ValueError("a gate that holds a box cannot be controlled")
        if isinstance(each.operation, (Barrier, Delay)):
            definition.append(each.operation, targets)
        else:
            definition.append(_controlled(each.operation, controls), [*range(count), *targets])
    return defined(f"c{count}_{state}_{gate.name}", gate.params, definition)


def _composed(name: str, qubits: int, steps: Callable[..., Any], *angles: Any) -> Gate:
    definition = QuantumCircuit(qubits)
    for step, *arguments in steps(*angles):
        getattr(definition, step)(*arguments)
    return defined(name, angles, definition)


def _phase_on(zeros: list[int], angle: Any) -> list[tuple[Any, ...]]:
    return [("x", zeros), ("cp", angle, 0, 1), ("x", zeros)]


def _three_turns(xx: Any, yy: Any, zz: Any) -> list[tuple[Any, ...]]:
    return [("rxx", xx, 0, 1), ("ryy", yy, 0, 1), ("rzz", zz, 0, 1)]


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
