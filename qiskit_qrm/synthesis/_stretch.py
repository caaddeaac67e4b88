"""Synthesis of a stretch of gates on any number of blocks."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import rustworkx

from qiskit_qrm import _gf2 as gf2
from qiskit_qrm._gf2 import Bits
from qiskit_qrm.code._cube import cube
from qiskit_qrm.code._layer import Step
from qiskit_qrm.synthesis._between_blocks import cross_layers
from qiskit_qrm.synthesis._block import Synthesis, synthesize_block
from qiskit_qrm.synthesis._optimized import fused_plan
from qiskit_qrm.synthesis._options import Options
from qiskit_qrm.synthesis._plan import cost_of, moments, plan_steps
from qiskit_qrm.synthesis._signs import closing_pauli
from qiskit_qrm.synthesis._stages import WIDEST_SEARCH
from qiskit_qrm.synthesis._tableau import Primitive, both_halves, tableau_of

_MOST_FUSED_BLOCKS = 20


class _Segment(NamedTuple):
    """Gates within one block, or commuting gates of one name between two, on local indices."""

    blocks: tuple[int, ...]
    gates: list[Primitive]


def synthesize_stretch(
    gates: Sequence[tuple[str, tuple[tuple[int, int], ...]]], ms: Sequence[int], options: Options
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
        options.progress.update("compiling blocks", done, len(groups))
        result = _connected(group_gates, len(group), ms[group[0]], options)
        steps += [Step(layer, tuple(group[b] for b in blocks)) for layer, blocks in result.steps]
        parts = result.pauli.reshape(2, len(group), -1)
        paulis.update({block: parts[:, i].ravel() for i, block in enumerate(group)})
    return steps, paulis


def _connected(gates: list[Primitive], blocks: int, m: int, options: Options) -> Synthesis:
    """Keep the order of the gates between blocks, or fuse everything if that is shallower."""
    k = cube(m).k
    segments = _segments(gates, k)
    fused = None
    can_fuse = 1 < blocks <= _MOST_FUSED_BLOCKS and blocks * k <= WIDEST_SEARCH
    if can_fuse and options.method == "optimized":
        target = tableau_of(gates, blocks * k)
        fused = fused_plan(target.matrix, m, options)
    # Estimates are rough, so each way is given up only when it is clearly the deeper.
    ordered = _in_order(segments, blocks, m, options, 2 * fused[0] + 8 if fused else np.inf)
    if fused is None or (ordered and len(moments(ordered.steps)) < fused[0] / 2):
        assert ordered is not None
        return ordered
    steps = plan_steps(fused[1], m, blocks, options)
    if ordered and cost_of(ordered.steps) <= cost_of(steps):
        return ordered
    return Synthesis(steps, closing_pauli(steps, target, m))


def _in_order(
    segments: Sequence[_Segment], blocks: int, m: int, options: Options, give_up: float
) -> Synthesis | None:
    k = cube(m).k
    steps: list[Step] = []
    pauli = np.zeros(2 * blocks * k, dtype=np.uint8)
    depths = [0] * blocks
    for done, (own, gates) in enumerate(segments):
        options.progress.update("compiling segments", done, len(segments))
        target = tableau_of(gates, len(own) * k)
        rows = both_halves([b * k + i for b in own for i in range(k)], blocks * k)
        # Paulis wait until the end of the stretch, and so pass through each later segment.
        pauli[rows] = gf2.matmul(pauli[rows], target.matrix)
        if len(own) == 1:
            result = synthesize_block(target, gates, m, options)
            layers = [step.layer for step in result.steps]
            pauli[rows] ^= result.pauli
        else:
            matrix = np.zeros((k, k), dtype=np.uint8)
            for _, (first, second) in gates:
                matrix[first, second - k] ^= 1
            layers = cross_layers(gates[0][0].upper(), matrix, m, options)
        steps += [Step(layer, own) for layer in layers]
        if layers:
            depth = max(depths[block] for block in own) + len(layers)
            for block in own:
                depths[block] = depth
            if depth > give_up:
                return None
        options.check_size(len(steps) * cube(m).n / 2)
    return Synthesis(steps, pauli)


def _segments(gates: Sequence[Primitive], k: int) -> list[_Segment]:
    """Sort gates into phases: even ones within blocks, odd ones between them.

    Gates share an odd phase while they commute, that is, use each qubit in one basis.
    """
    phase_of: dict[int, int] = defaultdict(int)
    in_x: dict[int, bool] = {}
    phases: dict[tuple[int, tuple[int, ...], str], list[Primitive]] = defaultdict(list)
    for gate in gates:
        name, qubits = gate
        a, b = qubits[0], qubits[-1]
        if a // k == b // k:
            phase = max(phase_of[a], phase_of[b]) + 1 & ~1
            phase_of[a] = phase_of[b] = phase
            phases[phase, (a // k,), ""].append((name, tuple([q % k for q in qubits])))
            continue
        parts = [(a, b), (b, a), (a, b)] if name == "swap" else [(a, b)]
        name = "cx" if name == "swap" else name
        for first, second in [(min(a, b), max(a, b))] if name == "cz" else parts:
            bases = {first: False, second: name == "cx"}
            phase = max(
                phase_of[q] + 2 * (in_x[q] != basis) if phase_of[q] % 2 else phase_of[q] + 1
                for q, basis in bases.items()
            )
            phase_of[first] = phase_of[second] = phase
            in_x.update(bases)
            key = phase, (first // k, second // k), name
            phases[key].append((name, (first % k, second % k + k)))
    return [_Segment(key[1], phases[key]) for key in sorted(phases)]
