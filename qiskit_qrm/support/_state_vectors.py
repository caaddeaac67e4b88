"""Which simulations hold a state vector, and the limits on those."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from math import pi, remainder
from numbers import Real

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction

_MOST_QUBITS = 28
# Aer takes about this long on one core to pass one amplitude through one gate.
_SECONDS_AN_AMPLITUDE = 1.5e-9
_SLOW_SECONDS = 30
_MOST_SECONDS = 600
_STABILIZER_GATES = {
    "id",
    "x",
    "y",
    "z",
    "h",
    "s",
    "sdg",
    "sx",
    "sxdg",
    "cx",
    "cy",
    "cz",
    "swap",
    "ecr",
}


def all_instructions(
    circuit: QuantumCircuit, places: Sequence[int] | None = None
) -> Iterator[tuple[CircuitInstruction, tuple[int, ...]]]:
    """Yield every instruction, those in branches too, with its qubits of the outermost circuit."""
    place_of = dict(zip(circuit.qubits, places or range(circuit.num_qubits), strict=True))
    for item in circuit.data:
        where = tuple(place_of[qubit] for qubit in item.qubits)
        yield item, where
        for body in item.operation.blocks if item.is_control_flow() else ():
            yield from all_instructions(body, where)


def suits_stabilizers(circuit: QuantumCircuit) -> bool:
    """Return whether Aer's stabilizer method takes every standard gate of a circuit."""
    return all(
        item.name in _STABILIZER_GATES or (item.name == "rz" and _is_right_angle(item.params[0]))
        for item, _ in all_instructions(circuit)
        if item.is_standard_gate()
    )


def state_vector_work(circuit: QuantumCircuit, shots: int, *, noisy: bool) -> tuple[int, int]:
    """Return the qubits that Aer holds for a circuit, and the steps that it takes on them."""
    gates = [(item, where) for item, where in all_instructions(circuit) if item.name != "barrier"]
    qubits = len({qubit for _, where in gates for qubit in where})
    last = {qubit: at for at, (_, where) in enumerate(gates) for qubit in where}
    branches = noisy or any(
        item.name == "reset" or item.is_control_flow() or (item.clbits and last[where[0]] > at)
        for at, (item, where) in enumerate(gates)
    )
    # For more shots than amplitudes, Aer takes a density matrix.
    return qubits, len(gates) * (min(shots, 1 << qubits) if branches else 1)


def is_slow(qubits: int, steps: float) -> bool:
    """Return whether ``check_simulation`` would warn or refuse."""
    return qubits > _MOST_QUBITS or _seconds(qubits, steps) > _SLOW_SECONDS


def check_simulation(qubits: int, steps: float, cure: str) -> None:
    """Refuse a simulation that cannot fit in memory or time, and warn of a slow one.

    A step is one gate in one run of the circuit.
    """
    if qubits > _MOST_QUBITS:
        raise ValueError(
            f"this simulation needs a state vector of {qubits} qubits, and the limit is "
            f"{_MOST_QUBITS}; {cure}"
        )
    seconds = _seconds(qubits, steps)
    cost = (
        f"this simulation, with a state vector of {qubits} qubits, would take about "
        f"{seconds / 60:,.0f} min on one core"
    )
    if seconds > _MOST_SECONDS:
        raise ValueError(f"{cost}, and the limit is {_MOST_SECONDS // 60}; {cure}")
    if seconds > _SLOW_SECONDS:
        warnings.warn(f"{cost}; {cure}", RuntimeWarning, stacklevel=2)


def _is_right_angle(angle: object) -> bool:
    return isinstance(angle, Real) and abs(remainder(angle, pi / 2)) < 1e-10


def _seconds(qubits: int, steps: float) -> float:
    return steps * 2.0**qubits * _SECONDS_AN_AMPLITUDE
