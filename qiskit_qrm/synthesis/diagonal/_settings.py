"""How widely to search, from which seed, and for what."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real

import numpy as np

from qiskit_qrm.code import Step, moments
from qiskit_qrm.options import DEFAULT_EFFORT, DEFAULT_SEED
from qiskit_qrm.support import DEFAULT_MAX_GATES, check_integer

LARGEST_EFFORT = 3


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    """The settings of every randomised search in synthesis.

    With ``free_swaps``, a swap layer costs nothing, since it only renames qubits. What would pass
    ``max_gates`` is refused before it is solved; that limit changes no result.
    """

    seed: int | None = DEFAULT_SEED
    effort: int = DEFAULT_EFFORT
    free_swaps: bool = False
    max_gates: int | None = field(default=DEFAULT_MAX_GATES, compare=False)

    def __post_init__(self) -> None:
        check_integer("effort", self.effort, 0, LARGEST_EFFORT)
        if self.seed is not None:
            check_integer("seed", self.seed, 0)
        limit: object = self.max_gates
        if limit is not None and not (isinstance(limit, Real) and float(limit) >= 0):
            raise ValueError(f"max_gates must be at least 0, or None, not {limit!r}")

    def rng(self) -> np.random.Generator:
        """Return a fresh generator, so that no result depends on what was compiled before it."""
        return np.random.default_rng(DEFAULT_SEED if self.seed is None else self.seed)

    def budget(self, default: int) -> int:
        """Scale the size of a search: each step of effort makes it eight times larger."""
        return max(1, (default << 3 * self.effort) >> 3 * DEFAULT_EFFORT)

    def cost(self, steps: Sequence[Step]) -> tuple[int, int]:
        """Return what synthesis minimises: the depth, and then the two-qubit gates."""
        steps = [step for step in steps if not self.free_swaps or step.layer.kind != "U_S"]
        return len(moments(steps)), sum(step.layer.two_qubit_gates for step in steps)
