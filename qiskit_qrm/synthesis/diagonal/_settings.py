"""How widely to search, and from which seed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qiskit_qrm.support import check_integer

LARGEST_EFFORT = 3
DEFAULT_SEED = 0
DEFAULT_EFFORT = 1


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    """The settings of every randomised search in synthesis.

    With ``free_swaps``, a swap layer costs nothing, since it only renames qubits.
    """

    seed: int | None = DEFAULT_SEED
    effort: int = DEFAULT_EFFORT
    free_swaps: bool = False

    def __post_init__(self) -> None:
        check_integer("effort", self.effort, 0, LARGEST_EFFORT)
        if self.seed is not None:
            check_integer("seed", self.seed, 0)

    def rng(self) -> np.random.Generator:
        """Return a fresh generator, so that no result depends on what was compiled before it."""
        return np.random.default_rng(DEFAULT_SEED if self.seed is None else self.seed)

    def budget(self, default: int) -> int:
        """Scale the size of a search: each step of effort makes it eight times larger."""
        return max(1, (default << 3 * self.effort) >> 3 * DEFAULT_EFFORT)
