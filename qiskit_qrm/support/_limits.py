"""The limit on the size of the output."""

from __future__ import annotations

from qiskit_qrm.support._errors import RefusedError

DEFAULT_MAX_GATES = 20_000_000


def check_size(gates: float, max_gates: int | None) -> None:
    """Refuse an output with more gates than the limit."""
    if max_gates is not None and gates > max_gates:
        raise RefusedError(
            f"the output would have about {round(gates):,} gates, more than the limit of "
            f"{max_gates:,}; raise max_gates, or pass max_gates=None, to build it anyway"
        )
