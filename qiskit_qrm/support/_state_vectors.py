"""The limits on simulations that hold a state vector."""

from __future__ import annotations

import warnings

_MOST_QUBITS = 28
# Aer takes about this long on one core to pass one amplitude through one gate.
_SECONDS_AN_AMPLITUDE = 1.5e-9
_SLOW_SECONDS = 30
_MOST_SECONDS = 600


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


def _seconds(qubits: int, steps: float) -> float:
    return steps * 2.0**qubits * _SECONDS_AN_AMPLITUDE
