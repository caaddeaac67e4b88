"""The limits on the size of the input and of the output."""

from __future__ import annotations

import os
import sys
from collections.abc import Sized
from dataclasses import dataclass
from pathlib import Path

from qiskit_qrm.support._errors import RefusedError, TooLargeError

DEFAULT_MAX_GATES = 20_000_000
MOST_OPERATIONS = 15_000_000
DEEPEST_NESTING = 64
# Qiskit copies a whole circuit for each use of a gate with a definition, and for each block.
BODY_COST = 10
_QUBIT_COST = 20
_CLBIT_COST = 1
_MOST_ENCODED = 50_000_000
# Measured while a loop of Clifford gates is encoded. Smaller circuits are not worth a check.
_BYTES_AN_OPERATION, _MEMORY_STEP = 300, 500_000


def check_size(gates: float, max_gates: int | None) -> None:
    """Refuse an output with more gates than the limit."""
    if max_gates is not None and gates > max_gates:
        raise TooLargeError(
            f"the output would have about {round(gates):,} gates, more than the limit of "
            f"{max_gates:,}; raise max_gates, or pass max_gates=None, to build it anyway"
        )


def check_memory(size: int, what: str) -> None:
    """Refuse to build so many bytes if they cannot fit: Qiskit would abort the whole process."""
    if sys.platform != "linux":
        return
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    room = page * os.sysconf("SC_PHYS_PAGES")
    if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        mapped = page * int(Path("/proc/self/statm").read_text().split()[0])
        # Qiskit's tables grow by doubling, so they map more than they fill.
        room = min(room, (cap - mapped) * 2 // 3)
    if size > room:
        raise RefusedError(
            f"{what} would take about {size / 1e9:.2g} GB, and this process's memory limit leaves "
            f"{room / 1e9:.2g} GB"
        )


@dataclass
class Budget:
    """Adds up the expanded size of a circuit, in operations, and refuses it past the limit.

    Attributes:
        encoded: Whether the circuit is output of ours, which ``max_gates`` has bounded already.
    """

    encoded: bool = False
    spent: int = 0
    _fits: int = _MEMORY_STEP

    def spend(self, operations: int, cause: object) -> None:
        """Count operations; ``cause`` prints as their place, and only in a refusal."""
        self.spent += operations
        self.check(self.spent, cause)

    def declare(self, qubits: int, clbits: int, cause: object) -> None:
        """Count bits, which take more room than an operation does."""
        self.spend(_QUBIT_COST * qubits + _CLBIT_COST * clbits, cause)

    def check(self, size: int, cause: object) -> None:
        """Refuse a size that is past the limit, or that memory cannot hold."""
        limit = _MOST_ENCODED if self.encoded else MOST_OPERATIONS
        if size > limit:
            shown = f"{size:,}" if size < 10**18 else "more than 10^18"
            raise RefusedError(
                f"{cause}: the circuit's expanded size reaches {shown} operations, and the "
                f"limit is {limit:,} (loops and nested gates count in full, and a qubit as "
                f"{_QUBIT_COST})"
            )
        if size > self._fits and not self.encoded:
            check_memory(size * _BYTES_AN_OPERATION, f"{cause}: {size:,} operations, written out,")
            self._fits = size + _MEMORY_STEP


def check_nesting(depth: int, cause: object) -> None:
    """Refuse gates, blocks or conditions that are nested too deeply."""
    if depth > DEEPEST_NESTING:
        raise RefusedError(f"{cause} is nested more than {DEEPEST_NESTING} deep, the limit")


def operation_cost(qubits: int) -> int:
    """Return what one operation counts as; a barrier or a Clifford can be wide."""
    return max(1, qubits // 2)


def length(values: Sized) -> int:
    """Return ``len(values)``, which overflows for a long range."""
    if isinstance(values, range):
        return max(0, -((values.start - values.stop) // values.step))
    return len(values)
