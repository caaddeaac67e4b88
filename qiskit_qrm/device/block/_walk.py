"""One pass of the search through all the parts, on one region.

A block's qubits are numbered as the wires of its tile. Each part moves the beam of a cluster on,
and notes what to write once it is known which candidate wins.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
import rustworkx
from qiskit import ClassicalRegister
from qiskit.circuit import Barrier, CircuitInstruction, Delay, Measure

from qiskit_qrm.beam import Beam, Indices, smallest
from qiskit_qrm.code import Gates
from qiskit_qrm.decoding import Record
from qiskit_qrm.device.block._clusters import Actions, Cluster, joined, way_home
from qiskit_qrm.device.block._encoders import PlacedEncoder, best_encoder, encoders_from
from qiskit_qrm.device.block._parts import (
    FreeGates,
    Idling,
    Part,
    Preparation,
    Reading,
    Regrouping,
)
from qiskit_qrm.device.block._placements import (
    SWAP_GATES,
    Placements,
    distances_of,
    regrouped,
    through_barrier,
    through_stage,
)
from qiskit_qrm.device.block._rotations import LogicalRotation, RotationRun
from qiskit_qrm.device.block._stages import Stage, ways_for
from qiskit_qrm.device.block._trees import rotation_prices
from qiskit_qrm.device.block._writer import BlockWriter
from qiskit_qrm.device.chip import Calibration
from qiskit_qrm.device.routing import NoSafeRouteError, Placed, Router
from qiskit_qrm.gf2 import Ints
from qiskit_qrm.protection import Fence
from qiskit_qrm.protection.light import Couplings, CssState, Encoder

# For each candidate that the beam holds: the starting placements tried.
_STARTS = 8
# One in so many candidates goes on in the general router, or has a stage solved for it.
_ROUTER_SHARE, _SOLVED_SHARE = 32, 6
_WAYS_HOME = 6
# Most gadgets have a safe route at once, and each further try searches more widely.
_SAFE_TRIES = 20
_NARROWEST = 16
_MOST_READOUTS = 16


class NothingSafeError(Exception):
    """The search has found no safe encoder or gadget on these wires."""


@dataclass(frozen=True, kw_only=True)
class WalkSettings:
    """What stays the same from one region to the next, and the widths of the beams."""

    record: Record
    registers: Sequence[ClassicalRegister]
    native_rzz: bool
    seed: int
    width: int
    encoder_width: int
    readout_width: int


class Walk:
    """The search so far.

    Attributes:
        actions: What is settled.
        unit: The probability of a fault that a cost of 1 stands for.
    """

    def __init__(self, prices: Calibration, settings: WalkSettings, *, anywhere: bool) -> None:
        """With ``anywhere``, the blocks are encoded already and may start in any placement."""
        self.actions: Actions = {}
        self.unit, self.encoder_costs = prices.typical_gate, dict[int, float]()
        self._settings, self._ms = settings, settings.record.blocks
        self._rng, self._spent = np.random.default_rng(settings.seed), 0.0
        self._prices, self._waits = prices.gates / self.unit, prices.waits / self.unit
        self._tiles = [np.array(settings.record.wires(block)) for block in range(len(self._ms))]
        self._tile_of = np.repeat(np.arange(len(self._ms)), list(map(len, self._tiles)))
        self._clusters: dict[int, Cluster] = {}
        for block, tile in enumerate(self._tiles):
            starts = np.arange(len(tile), dtype=np.int16)[None]
            if anywhere:
                starts = self._rng.permuted(starts.repeat(_STARTS * settings.width, axis=0), axis=1)
            self._begin(block, starts, 0, partial(self._arrival, block, starts))

    @property
    def cost(self) -> float:
        """That of the best candidates."""
        return self._spent + sum(float(each.beam.rows.cost.min()) for each in self._distinct())

    def best_actions(self) -> Actions:
        """Return all that the best candidates write."""
        actions = dict(self.actions)
        for cluster in self._distinct():
            actions |= cluster.actions(int(cluster.beam.rows.cost.argmin()))
        return actions

    def new_writer(self) -> BlockWriter:
        """Return a writer for this region."""
        return BlockWriter(self._prices.astype(np.float32))

    def take(self, at: int, part: Part, *, stays: bool) -> None:
        """Go through the part at a position. If it ``stays``, a stage runs away from home too."""
        block = part.blocks[0]
        if isinstance(part, Preparation):
            self._prepare(at, part)
        elif isinstance(part, Stage):
            self._stage(at, part, stays=stays)
        elif isinstance(part, Regrouping):
            self._regroup(at, part)
        elif isinstance(part, RotationRun):
            self._run(at, part)
        elif isinstance(part, LogicalRotation) and part.local_pauli:
            self.actions[at, 1] = partial(self._write_rotation, part)
        elif isinstance(part, LogicalRotation):
            self._route(at, part)
        elif isinstance(part, Reading):
            cost, actions = self.readouts(at, part)[0]
            self._spent, self.actions = self._spent + cost, self.actions | actions
        elif isinstance(part, FreeGates):
            self._free_gates(at, part)
        elif isinstance(part, Idling):
            delay = CircuitInstruction(Delay(part.wait.duration, part.wait.unit))
            self._note(at, part, [Placed(delay, [q]) for q in range(len(self._tiles[block]))])
        else:
            self._fence(at, part)

    def readouts(self, at: int, part: Reading) -> list[tuple[float, Actions]]:
        """End a block with an unencoder; return each cost and all its actions, the best first."""
        cluster, width = self._home(at, part.blocks[0]), self._settings.readout_width
        rows = smallest(cluster.beam.rows.cost, width)
        (qubit_on, _, costs), m = cluster.beam.take(rows).rows, self._ms[part.blocks[0]]
        couplings = self._couplings(cluster.wires)
        found = encoders_from(CssState(m), couplings, qubit_on, costs, width, self._rng, reads=True)
        if not found:
            raise NothingSafeError
        self._begin(part.blocks[0], qubit_on[:1], 0, lambda _: {})
        return [
            (cost, cluster.actions(int(rows[row])) | self.reading(at, part, encoder))
            for cost, row, encoder in found[:_MOST_READOUTS]
        ]

    def reading(self, at: int, part: Reading, unencoder: Encoder | None) -> Actions:
        """Return the action of a readout, which is transversal without an unencoder."""
        register = self._settings.registers[part.readout]

        def write(writer: BlockWriter) -> None:
            writer.labels[part.readout] = unencoder.readout_labels if unencoder else ()
            measurements = [
                Placed(CircuitInstruction(Measure(), clbits=[clbit]), [qubit])
                for qubit, clbit in enumerate(register)
            ]
            gates = _placed(unencoder.readout if unencoder else ())
            writer.write(self._qubits(part.blocks), [*gates, *measurements])

        return {(at, 1): write}

    def _prepare(self, at: int, part: Preparation) -> None:
        (block,), settings = part.blocks, self._settings
        self._settle(cluster := self._home(at, block), int(cluster.beam.rows.cost.argmin()))
        couplings = self._couplings(cluster.wires)
        found = best_encoder(part.opening.css, couplings, settings.encoder_width, settings.seed)
        if found is None:
            raise NothingSafeError
        self.encoder_costs[block] = found.cost
        symmetries = part.opening.symmetries(_STARTS * settings.width, self._rng)
        self._begin(
            block,
            symmetries[:, found.qubit_on],
            found.cost,
            lambda row: {(at, 1): partial(self._write_encoder, part, found, symmetries[row])},
        )

    def _write_encoder(
        self, part: Preparation, found: PlacedEncoder, symmetry: Indices, writer: BlockWriter
    ) -> None:
        tile = self._qubits(part.blocks)
        writer.wire_of[tile] = tile[np.argsort(symmetry[found.qubit_on])]
        gates = part.opening.gates(found.encoder.rewired(symmetry))
        resets = [("reset", (qubit,)) for qubit in range(len(tile)) if part.resets]
        writer.write(tile, (Placed.gate(*gate) for gate in (*resets, *gates)))

    def _arrival(self, block: int, starts: Indices, row: int) -> Actions:
        def place(writer: BlockWriter) -> None:
            writer.wire_of[self._tiles[block]] = self._tiles[block][np.argsort(starts[row])]

        return {(-1, block): place}

    def _stage(self, at: int, stage: Stage, *, stays: bool) -> None:
        qubits, between = self._qubits(stage.blocks), len(stage.blocks) > 1
        if between:
            cluster = self._join(stage.blocks, qubits[np.argwhere(np.triu(stage.sparsest))])
        else:
            cluster = self._clusters[stage.blocks[0]] if stays else self._home(at, stage.blocks[0])
        distances = distances_of(self._couplings(cluster.wires), between_blocks=between)
        own, width = cluster.positions(qubits), self._width(cluster)
        graphs = ways_for(stage, own, cluster.beam.rows, distances, -(-width // _SOLVED_SHARE))
        cluster.beam = through_stage(cluster.beam, graphs, distances, width)
        ends = cluster.wires[distances.ends.T]
        cluster.passed.append(
            lambda way, moves: {
                (at, 1): lambda writer: writer.stage(
                    qubits, stage.gates(graphs[way][np.ix_(own, own)]), ends[moves].tolist()
                )
            }
        )

    def _regroup(self, at: int, part: Regrouping) -> None:
        cluster = self._home(at, part.blocks[0])
        distances = distances_of(couplings := self._couplings(cluster.wires))
        price_of = partial(rotation_prices, self._ms[part.blocks[0]], part.paulis, couplings)
        cluster.beam = regrouped(cluster.beam, price_of, distances, self._width(cluster))
        cluster.passed.append(
            lambda _, moves: {(at, 1): _swapping(cluster.wires, distances.ends.T[moves].tolist())}
        )

    def _run(self, at: int, run: RotationRun) -> None:
        cluster, native_rzz = self._home(at, run.blocks[0]), self._settings.native_rzz
        couplings, width = self._couplings(cluster.wires), self._width(cluster)
        cluster.beam = run.narrowed(cluster.beam, couplings, width, native_rzz=native_rzz)
        self.actions[at, 1] = partial(self._write_rotation, run)

    def _write_rotation(self, part: LogicalRotation | RotationRun, writer: BlockWriter) -> None:
        tile = self._qubits(part.blocks)
        qubit_on = tuple(np.argsort(writer.wire_of[tile]).tolist())
        couplings, native_rzz = self._couplings(tile), self._settings.native_rzz
        gates = (
            part.along(couplings, qubit_on, self._settings.width, native_rzz=native_rzz)
            if isinstance(part, RotationRun)
            else part.along(couplings, qubit_on, native_rzz=native_rzz)
        )
        if gates is None:
            raise NothingSafeError
        writer.write_wires(tile, gates)

    def _route(self, at: int, part: LogicalRotation) -> None:
        """Route a rotation's gates as they are, trying variations until every swap is safe."""
        # QRM(2) has no safe swaps. Elsewhere an unsafe one is the last resort, and is warned of.
        for variation in range(_SAFE_TRIES * (part.m > 2)):
            with suppress(NoSafeRouteError):
                return self._route_variation(at, part, variation, strict=True)
        return self._route_variation(at, part, 0, strict=False)

    def _route_variation(
        self, at: int, part: LogicalRotation, variation: int, *, strict: bool
    ) -> None:
        (gates, unsafe), qubits = part.unrouted(variation), self._qubits(part.blocks)
        pairs = qubits[np.array([gate.wires for gate in gates if gate.two_qubit_gates])]
        cluster = self._join(part.blocks, pairs)
        own = cluster.positions(qubits).tolist()
        gates = [Placed(gate.instruction, [own[qubit] for qubit in gate.wires]) for gate in gates]
        unsafe = [{(own[a], own[b]) for a, b in each} for each in unsafe]
        qubit_on, _, costs = cluster.beam.rows
        rows = smallest(costs, self._width(cluster))
        row, routing = self._router(cluster, variation + 1).route_in_order(
            gates, unsafe, np.argsort(qubit_on[rows], axis=1), costs[rows], strict=strict
        )
        self._settle(cluster, int(rows[row]))
        self._spent += sum(self._price(cluster.wires, each) for each in routing.operations)
        self.actions[at, 1] = lambda writer: writer.write_wires(cluster.wires, routing.operations)
        self._adopt(
            Cluster(cluster.blocks, cluster.wires, _fresh(np.argsort(routing.end)[None], 0))
        )

    def _free_gates(self, at: int, part: FreeGates) -> None:
        tile, cluster = self._qubits(part.blocks), self._clusters[part.blocks[0]]
        swaps = [pair for name, qubits in part.gates if name == "swap" for pair in tile[qubits]]
        if not swaps:
            self._note(at, part, _placed(part.gates))
            return
        pairs, names = np.array(swaps), np.arange(len(cluster.wires), dtype=np.int16)
        names[cluster.positions(pairs)] = cluster.positions(pairs[:, ::-1])
        cluster.beam.rows.qubit_on[:] = names[cluster.beam.rows.qubit_on]

        def rename(writer: BlockWriter) -> None:
            writer.wire_of[pairs] = writer.wire_of[pairs[:, ::-1]]

        self.actions[at, 1] = rename

    def _fence(self, at: int, fence: Fence) -> None:
        size = len(self._qubits(fence.blocks))
        self._note(at, fence, [Placed(CircuitInstruction(Barrier(size)), list(range(size)))])
        for cluster in self._distinct():
            if {*cluster.blocks} & {*fence.blocks}:
                through_barrier(cluster.beam.rows, self._couplings(cluster.wires))

    def _join(self, blocks: Sequence[int], pairs: Ints) -> Cluster:
        """Return one cluster of these blocks and those between, for gates on pairs of qubits."""
        touching = np.zeros((len(self._tiles),) * 2)
        touching[tuple(self._tile_of[np.array(np.nonzero(np.isfinite(self._prices)))])] = 1
        graph = rustworkx.PyGraph.from_adjacency_matrix(touching)
        for start, end in pairwise(blocks):
            for block in rustworkx.dijkstra_shortest_paths(graph, start, end)[end]:
                first, second = self._clusters[start], self._clusters[block]
                if first is second:
                    continue
                couplings = self._couplings(np.concatenate([first.wires, second.wires]))
                meetings = distances_of(couplings, between_blocks=True).meetings
                both = np.vstack([pairs, pairs[:, ::-1]])
                across = both[np.isin(both[:, 0], first.wires) & np.isin(both[:, 1], second.wires)]
                own = np.column_stack(
                    [first.positions(across[:, 0]), second.positions(across[:, 1])]
                )
                size, count = len(first.wires), self._settings.width
                self._adopt(joined(first, second, own, meetings[:size, size:], count))
        return self._clusters[blocks[0]]

    def _home(self, at: int, block: int) -> Cluster:
        """Return a block's cluster, once it is alone on its tile."""
        cluster = self._clusters[block]
        if len(cluster.blocks) == 1:
            return cluster
        (qubit_on, _, costs), tile_of = cluster.beam.rows, self._tile_of[cluster.wires]
        distances = distances_of(self._couplings(cluster.wires))
        ways = []
        for row in smallest(costs, _WAYS_HOME).tolist():
            swaps = way_home(tile_of, qubit_on[row], distances, self._router(cluster))
            price = SWAP_GATES * sum(float(distances.couplings.prices[pair]) for pair in swaps)
            ways.append((costs[row] + price, row, price, swaps))
        _, row, price, swaps = min(ways)
        self._settle(cluster, row)
        self._spent += price
        self.actions[at, 0] = _swapping(cluster.wires, swaps)
        qubits = cluster.wires[qubit_on[row]]
        for a, b in swaps:
            qubits[[a, b]] = qubits[[b, a]]
        for own in cluster.blocks:
            self._begin(own, (qubits[tile_of == own] - self._tiles[own][0])[None], 0, lambda _: {})
        return self._clusters[block]

    def _begin(
        self, block: int, qubit_on: Ints | Indices, cost: float, origin: Callable[[int], Actions]
    ) -> None:
        self._adopt(Cluster((block,), self._tiles[block], _fresh(qubit_on, cost), origin))

    def _adopt(self, cluster: Cluster) -> None:
        self._clusters.update(dict.fromkeys(cluster.blocks, cluster))

    def _settle(self, cluster: Cluster, row: int) -> None:
        self.actions |= cluster.actions(row)
        self._spent += float(cluster.beam.rows.cost[row])

    def _note(self, at: int, part: Part, operations: list[Placed]) -> None:
        self.actions[at, 1] = lambda writer: writer.write(self._qubits(part.blocks), operations)

    def _distinct(self) -> list[Cluster]:
        return [each for block, each in self._clusters.items() if block == each.blocks[0]]

    def _qubits(self, blocks: Iterable[int]) -> Ints:
        return np.concatenate([self._tiles[block] for block in blocks])

    def _couplings(self, wires: Ints) -> Couplings:
        return Couplings.of(self._prices[np.ix_(wires, wires)], self._waits[wires])

    def _width(self, cluster: Cluster) -> int:
        return max(self._settings.width // len(cluster.blocks) ** 2, _NARROWEST)

    def _router(self, cluster: Cluster, breadth: int = 1) -> Router:
        width = breadth * max(self._settings.width // _ROUTER_SHARE, _NARROWEST)
        return Router(self._couplings(cluster.wires).prices, width, self._settings.seed)

    def _price(self, wires: Ints, placed: Placed) -> float:
        gates = placed.two_qubit_gates
        return gates and gates * float(self._prices[tuple(wires[placed.wires])])


def _fresh(qubit_on: Ints | Indices, cost: float) -> Beam[Placements]:
    clocks, costs = np.zeros(qubit_on.shape, np.float32), np.full(len(qubit_on), cost, np.float32)
    return Beam.of(Placements(qubit_on.astype(np.int16), clocks, costs))


def _placed(groups: Iterable[Gates]) -> list[Placed]:
    return [Placed.gate(name, row) for name, qubits in groups for row in qubits.tolist()]


def _swapping(wires: Ints, swaps: Iterable[Sequence[int]]) -> Callable[[BlockWriter], None]:
    return lambda writer: writer.write_wires(wires, (Placed.gate("swap", pair) for pair in swaps))
