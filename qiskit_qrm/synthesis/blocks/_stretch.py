"""Synthesis of a stretch of gates on any number of blocks: several routes, and their race."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from qiskit_qrm.code import Step, connected_blocks, cube
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.lowering import Primitive, tableau_of
from qiskit_qrm.support import TooLargeError, check_size, report
from qiskit_qrm.synthesis.blocks._contraction import contracted
from qiskit_qrm.synthesis.blocks._frames import without_paulis
from qiskit_qrm.synthesis.blocks._in_order import solve_in_order
from qiskit_qrm.synthesis.blocks._segments import phases_of
from qiskit_qrm.synthesis.blocks._solver import BlockGate, Solution, Solver
from qiskit_qrm.synthesis.blocks._standard_form import on_known_states, standard_gates
from qiskit_qrm.synthesis.blocks._timetable import Timetable, timetable
from qiskit_qrm.synthesis.blocks._twins import with_twins_merged
from qiskit_qrm.synthesis.stages import Freedom, fused_plan, plan_steps, worth_fusing


def synthesize_stretch(
    gates: Sequence[BlockGate],
    ms: Sequence[int],
    solver: Solver,
    freedoms: Mapping[int, Freedom],
    from_zero: bool,
) -> Solution:
    """Return steps for gates on (block, index) qubits; ``from_zero``, for their state alone."""
    groups = _groups(gates, ms)
    solution = Solution([], {}, {})
    for done, (group, group_gates) in enumerate(groups):
        report("compiling blocks", done, len(groups))
        m, own = ms[group[0]], [freedoms.get(block, Freedom()) for block in group]
        if len(group) == 1:
            steps, paulis, moves = solver.relaxed_block(group_gates, m, own[0], from_zero)
        else:
            steps, paulis, moves = _connected(group_gates, own, m, solver, from_zero)
        solution.steps.extend(Step(layer, tuple(group[b] for b in on)) for layer, on in steps)
        solution.paulis.update({group[i]: pauli for i, pauli in paulis.items()})
        solution.moves.update({group[i]: slots for i, slots in moves.items()})
    return solution


def likely_stretch_depth(
    gates: Sequence[BlockGate], ms: Sequence[int], *, from_zero: bool
) -> float:
    """Estimate the depth of a stretch without solving any of it."""
    depths = (
        min(table.depth for table, _ in _routes(own, len(group), ms[group[0]], True, from_zero))
        for group, own in _groups(gates, ms)
    )
    return max(depths, default=0)


def _groups(
    gates: Sequence[BlockGate], ms: Sequence[int]
) -> list[tuple[list[int], list[Primitive]]]:
    """Return each set of blocks that gates connect, and those gates on its qubits in a row."""
    groups = connected_blocks((qubits[0][0], qubits[-1][0]) for _, qubits in gates)
    home = {
        block: (number, position * cube(ms[block]).k)
        for number, group in enumerate(groups)
        for position, block in enumerate(group)
    }
    grouped: list[list[Primitive]] = [[] for _ in groups]
    for name, qubits in gates:
        local = tuple([home[block][1] + index for block, index in qubits])
        grouped[home[qubits[0][0]][0]].append((name, local))
    return list(zip(groups, grouped, strict=True))


def _connected(
    gates: list[Primitive], freedoms: list[Freedom], m: int, solver: Solver, from_zero: bool
) -> Solution:
    """Solve the routes that may be the shallowest, likeliest first, and keep the best."""
    blocks, k = len(freedoms), cube(m).k
    routes = list(_routes(gates, blocks, m, solver.optimizes, from_zero))
    routes.sort(key=lambda route: route[0].depth)
    fused_depth, plan = np.inf, None
    if solver.optimizes and worth_fusing(blocks, m, routes[0][0].depth):
        target = tableau_of(gates, blocks * k)
        fused_depth, plan = fused_plan(target.matrix, m, solver.search)
    results: list[Solution] = []
    refusal, least = None, np.inf
    # Estimates are rough, so each route is given up only when it is clearly the deeper.
    for (depth, segments), pauli in routes:
        give_up = min(least, 2 * fused_depth + 8)
        if depth > 2 * give_up + 8:
            break
        try:
            result = solve_in_order(segments, pauli, freedoms, m, solver, from_zero, give_up)
        except TooLargeError as error:
            refusal = refusal or error
            continue
        if result is not None:
            results.append(result)
            least = min(least, solver.search.cost(result.steps)[0])
    if plan is not None and fused_depth <= 2 * least:
        if not results:
            check_size(fused_depth * blocks * cube(m).n / 4, solver.search.max_gates)
        steps = plan_steps(plan, m, blocks, solver.search)
        results.append(solver.with_signs(steps, target, m))
    if refusal and not results:
        raise refusal
    return min(results, key=lambda result: solver.search.cost(result.steps))


def _routes(
    gates: list[Primitive], blocks: int, m: int, optimizes: bool, from_zero: bool
) -> Iterator[tuple[Timetable, Bits]]:
    """Yield timetables, each with the Pauli that must follow it."""
    k = cube(m).k
    gates, closing = without_paulis(gates, blocks * k)
    standard = standard_gates(gates, blocks * k, k) if optimizes and from_zero else None
    for form in gates, contracted(gates, blocks, k) if optimizes else None, standard:
        if form is None:
            continue
        kept, pauli = without_paulis(form, blocks * k)
        versions = [phases_of(kept, k)]
        if optimizes:
            merged = [part for phase in versions[0] for part in with_twins_merged(phase, m)]
            versions += [merged] * (len(merged) > len(versions[0]))
        for phases in versions:
            phases = on_known_states(phases, blocks, m) if form is standard else phases
            yield timetable(phases, m, from_zero=from_zero), closing ^ pauli
