"""The settings of one compilation."""

from __future__ import annotations

from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from qiskit_qrm._arguments import check_choice, check_integer
from qiskit_qrm._errors import RefusedError
from qiskit_qrm._progress import Progress

LARGEST_M = 10
LARGEST_EFFORT = 3
METHODS = ("optimized", "paper")
DEFAULT_SEED = 0
DEFAULT_EFFORT = 1
DEFAULT_TOLERANCE = 1e-9
DEFAULT_MAX_GATES = 20_000_000


@dataclass(frozen=True, kw_only=True)
class Options:
    """Checked settings, with the progress bar and the results that this compilation reuses.

    A ``variation`` other than 0 reorders commuting layers and rewires encoders, for routing.
    """

    method: str = "optimized"
    seed: int | None = DEFAULT_SEED
    effort: int = DEFAULT_EFFORT
    tolerance: float = DEFAULT_TOLERANCE
    max_gates: int | None = DEFAULT_MAX_GATES
    variation: int = 0
    progress: Progress = field(default_factory=lambda: Progress(False))
    cache: dict[object, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        check_integer("effort", self.effort, 0, LARGEST_EFFORT)
        check_tolerance(self.tolerance)
        if self.seed is not None:
            check_integer("seed", self.seed, 0)
        if self.max_gates is not None and self.max_gates < 0:
            raise ValueError(f"max_gates must be at least 0, or None, not {self.max_gates}")

    def rng(self) -> np.random.Generator:
        """Return a fresh generator, so that no result depends on what was compiled before it."""
        return np.random.default_rng(DEFAULT_SEED if self.seed is None else self.seed)

    def budget(self, default: int) -> int:
        """Scale the size of a search: each step of effort makes it eight times larger."""
        return max(1, (default << 3 * self.effort) >> 3 * DEFAULT_EFFORT)

    def check_size(self, gates: float) -> None:
        """Refuse an output with more gates than the limit."""
        if self.max_gates is not None and gates > self.max_gates:
            raise RefusedError(
                f"the output would have about {round(gates):,} gates, more than the limit of "
                f"{self.max_gates:,}; raise max_gates, or pass max_gates=None, to build it anyway"
            )


def check_tolerance(tolerance: object) -> None:
    """Refuse a tolerance so large that T would pass for a Clifford gate."""
    if not isinstance(tolerance, Real) or not 0 <= float(tolerance) <= 0.1:
        raise ValueError(f"tolerance must be a number from 0 to 0.1, not {tolerance!r}")
