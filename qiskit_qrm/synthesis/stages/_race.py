"""Plans of several kinds compete by estimated depth, and only the winner is solved."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from qiskit_qrm.code import Step, cube
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.support import check_size
from qiskit_qrm.synthesis.diagonal import (
    SearchSettings,
    cheapest_filling,
    dense_depth,
    rough_cross_depths,
)
from qiskit_qrm.synthesis.stages._depth_estimates import plan_depth, swap_depth
from qiskit_qrm.synthesis.stages._factoring import WIDEST_SEARCH, Factoring, krylov_plan
from qiskit_qrm.synthesis.stages._lightening import lightened_plan
from qiskit_qrm.synthesis.stages._plans import DiagonalStage, StagePlan, plan_steps
from qiskit_qrm.synthesis.stages._qrm4_search import qrm4_plans

# Four stages and three H^n cannot take fewer layers.
_FOUR_STAGE_FLOOR = 7


class Race:
    """The cheapest plan so far, and the number of the variant of the target that it is for.

    Args:
        m: The m of the code.
        search: The settings of the searches.
        unused: On QRM(4), qubits on which each stage may do anything that keeps them apart.
    """

    def __init__(self, m: int, search: SearchSettings, unused: Sequence[int] = ()) -> None:
        self._m, self._search, self._unused = m, search, list(unused)
        self.depth, self.plan, self.variant = np.inf, StagePlan([]), 0

    def enter(self, plans: Iterable[StagePlan], variant: int = 0) -> None:
        """Keep any of these plans that is the cheapest so far."""
        for plan in map(self._filled, plans):
            depth = plan_depth(plan, self._m, self.depth)
            depth += sum(swap_depth(layer, self._search.free_swaps) for layer in plan.swaps)
            if depth < self.depth:
                self.depth, self.plan, self.variant = depth, plan, variant

    def factor(self, matrix: Bits, variant: int = 0, *, briefly: bool = False) -> None:
        """Enter the factorings of a matrix on any blocks; ``briefly``, those with no search."""
        factorings = [Factoring(matrix, self._m, hadamard=h) for h in (False, True)]
        for factoring in factorings:
            self.enter(factoring.short_plans(), variant)
        narrow, wide = sorted(factorings, key=lambda factoring: len(factoring.qubits))
        if not briefly and self.depth > _FOUR_STAGE_FLOOR + 1:
            self.enter(narrow.searched_plans(self._search, insist=True), variant)
            # A plan that moves many more qubits than it must has only dense stages.
            if self._m <= 4 or 4 * len(narrow.qubits) > len(wide.qubits):
                self.enter(wide.searched_plans(self._search, insist=False), variant)

    def search_widely(self, variants: Bits) -> None:
        """Enter the plans of the wider search that one block of QRM(4) has."""
        costly_prefix = len(variants) == 1 and not self._search.free_swaps
        if self._m == 4 and self.depth > (_FOUR_STAGE_FLOOR + 2 if costly_prefix else 3):
            for plan, variant in qrm4_plans(variants, self._search):
                self.enter([plan], variant)

    def lighten(self, matrix: Bits) -> None:
        """Where all stages are dense on QRM(6) or QRM(8), enter a plan with a cheaper first one."""
        if self._m in (6, 8) and self.depth > 4 * dense_depth(self._m):
            plan = lightened_plan(matrix, self._m, self._search)
            # The estimate does not see all that it gains, so it wins a tie.
            self.depth += 0.5
            self.enter([plan] if plan else [])

    def solve(self) -> list[Step]:
        """Return the layers of the winner, on one block."""
        check_size(self.depth * gates_a_layer(self._m), self._search.max_gates)
        return plan_steps(self.plan, self._m, 1, self._search)

    def _filled(self, plan: StagePlan) -> StagePlan:
        unused = self._unused
        joined = (np.delete(matrix[unused], unused, axis=1).any() for _, matrix in plan.stages)
        if not unused or plan.swaps or any(joined):
            return plan
        filled = ((in_x, cheapest_filling(each, unused, self._m)) for in_x, each in plan.stages)
        return plan._replace(stages=[DiagonalStage(*stage) for stage in filled])


def gates_a_layer(m: int) -> float:
    """Return about how many gates a fold has."""
    return 0.6 * cube(m).n


def worth_fusing(blocks: int, m: int, depth: float) -> bool:
    """Return whether factoring a stretch as one Clifford may beat this estimated depth."""
    k = cube(m).k
    if blocks * k <= WIDEST_SEARCH:
        return depth > 2
    return bool(depth > 3 * blocks * rough_cross_depths(np.array(k * k), m))


def fused_plan(matrix: Bits, m: int, search: SearchSettings) -> tuple[float, StagePlan | None]:
    """Return the estimated depth and the plan for a matrix on several blocks, if one is found."""
    race = Race(m, search)
    if len(matrix) <= 2 * WIDEST_SEARCH:
        race.factor(matrix)
    else:
        race.enter(krylov_plan(matrix, cube(m).k, search.rng()))
    return race.depth, race.plan if race.depth < np.inf else None
