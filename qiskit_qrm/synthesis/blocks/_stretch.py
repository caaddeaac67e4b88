"""Synthesis of a stretch of gates on any number of blocks."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import rustworkx

from qiskit_qrm import gf2
from qiskit_qrm.code import Step, cost_of, cube, moments
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.lowering import Primitive, both_halves, tableau_of
from qiskit_qrm.support import check_size, report
from qiskit_qrm.synthesis.blocks._segments import Segment, segments_of
from qiskit_qrm.synthesis.blocks._solver import BlockGate, Solver, Synthesis
from qiskit_qrm.synthesis.stages import WIDEST_SEARCH, fused_plan, plan_steps

_MOST_FUSED_BLOCKS = 20


def synthesize_stretch(
    gates: Sequence[BlockGate], ms: Sequence[int], solver: Solver
) -> tuple[list[Step], dict[int, Bits]]:
    """Return steps for gates on (block, index) qubits, and each block's closing Pauli (x | z)."""
    graph = rustworkx.PyGraph()
    touched = sorted({block for _, qubits in gates for block, _ in qubits})
    node = dict(zip(touched, graph.add_nodes_from(touched), strict=True))
    links = {(node[qubits[0][0]], node[qubits[-1][0]]) for _, qubits in gates}
    graph.add_edges_from_no_data(list(links))
    groups = sorted(
        sorted(graph[n] for n in part) for part in rustworkx.connected_components(graph)
    )
    home = {
        block: (number, position * cube(ms[block]).k)
        for number, group in enumerate(groups)
        for position, block in enumerate(group)
    }
    grouped: list[list[Primitive]] = [[] for _ in groups]
    for name, qubits in gates:
        local = tuple([home[block][1] + index for block, index in qubits])
        grouped[home[qubits[0][0]][0]].append((name, local))
    steps, paulis = [], {}
    for done, (group, group_gates) in enumerate(zip(groups, grouped, strict=True)):
        report("compiling blocks", done, len(groups))
        result = _connected(group_gates, len(group), ms[group[0]], solver)
        steps += [Step(layer, tuple(group[b] for b in blocks)) for layer, blocks in result.steps]
        parts = result.pauli.reshape(2, len(group), -1)
        paulis.update({block: parts[:, i].ravel() for i, block in enumerate(group)})
    return steps, paulis


def _connected(gates: list[Primitive], blocks: int, m: int, solver: Solver) -> Synthesis:
    """Keep the order of the gates between blocks, or fuse everything if that is shallower."""
    k = cube(m).k
    segments = segments_of(gates, k)
    fused = None
    can_fuse = 1 < blocks <= _MOST_FUSED_BLOCKS and blocks * k <= WIDEST_SEARCH
    if can_fuse and solver.optimizes:
        target = tableau_of(gates, blocks * k)
        fused = fused_plan(target.matrix, m, solver.search)
    # Estimates are rough, so each way is given up only when it is clearly the deeper.
    ordered = _in_order(segments, blocks, m, solver, 2 * fused[0] + 8 if fused else np.inf)
    if fused is None or (ordered and len(moments(ordered.steps)) < fused[0] / 2):
        assert ordered is not None
        return ordered
    steps = plan_steps(fused[1], m, blocks, solver.search, solver.max_gates)
    if ordered and cost_of(ordered.steps) <= cost_of(steps):
        return ordered
    return solver.with_signs(steps, target, m)


def _in_order(
    segments: Sequence[Segment], blocks: int, m: int, solver: Solver, give_up: float
) -> Synthesis | None:
    k = cube(m).k
    steps: list[Step] = []
    pauli = np.zeros(2 * blocks * k, dtype=np.uint8)
    depths = [0] * blocks
    for done, (own, gates) in enumerate(segments):
        report("compiling segments", done, len(segments))
        target = tableau_of(gates, len(own) * k)
        rows = both_halves([b * k + i for b in own for i in range(k)], blocks * k)
        # Paulis wait until the end of the stretch, and so pass through each later segment.
        pauli[rows] = gf2.matmul(pauli[rows], target.matrix)
        if len(own) == 1:
            result = solver.one_block(target, gates, m)
            layers = [step.layer for step in result.steps]
            pauli[rows] ^= result.pauli
        else:
            matrix = np.zeros((k, k), dtype=np.uint8)
            for _, (first, second) in gates:
                matrix[first, second - k] ^= 1
            layers = solver.between_blocks(gates[0][0].upper(), matrix, m)
        steps += [Step(layer, own) for layer in layers]
        if layers:
            depth = max(depths[block] for block in own) + len(layers)
            for block in own:
                depths[block] = depth
            if depth > give_up:
                return None
        check_size(len(steps) * cube(m).n / 2, solver.max_gates)
    return Synthesis(steps, pauli)
