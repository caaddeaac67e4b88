"""Preparation, syndrome rounds and readout around the layers, written to a tape of gates."""

from qiskit_qrm.protection._gadgets import Event, Gadgets, Paulis
from qiskit_qrm.protection._retries import retry_loop
from qiskit_qrm.protection._tape import (
    BlockMeasurement,
    Branching,
    Fence,
    Retry,
    Tape,
    TapeOperation,
    Turn,
    Wait,
)

__all__ = [
    "BlockMeasurement",
    "Branching",
    "Event",
    "Fence",
    "Gadgets",
    "Paulis",
    "Retry",
    "Tape",
    "TapeOperation",
    "Turn",
    "Wait",
    "retry_loop",
]
