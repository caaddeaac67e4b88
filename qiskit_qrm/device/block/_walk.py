"""One pass of the search through all the parts, on one region.

A block's qubits are numbered as the wires of its tile. Each part moves the beam of a cluster on,
and notes what to write once it is known which candidate wins.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
from qiskit import ClassicalRegister
from qiskit.circuit import Barrier, CircuitInstruction, Delay, Measure

from qiskit_qrm.beam import Indices, smallest
from qiskit_qrm.code import Gates
from qiskit_qrm.decoding import Record
from qiskit_qrm.device.block._clusters import Actions, Clusters, swapping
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
from qiskit_qrm.device.routing import NoSafeRouteError, Placed
from qiskit_qrm.protection import Fence
from qiskit_qrm.protection.light import CssState, Encoder

# For each candidate that the beam holds: the starting placements tried.
_STARTS = 8
# One in so many candidates has a stage solved for it.
_SOLVED_SHARE = 6
# Most gadgets have a safe route at once, and each further try searches more widely.
_SAFE_TRIES = 20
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
        clusters: Where the blocks may be, and what is settled.
        encoder_costs: That of each block's last encoder.
    """

    def __init__(self, prices: Calibration, settings: WalkSettings, *, anywhere: bool) -> None:
        """With ``anywhere``, the blocks are encoded already and may start in any placement."""
        self._settings, self._ms = settings, settings.record.blocks
        self._rng, self.encoder_costs = np.random.default_rng(settings.seed), dict[int, float]()
        self._tiles = [np.array(settings.record.wires(block)) for block in range(len(self._ms))]
        self.clusters = Clusters(prices, self._tiles, settings.width, settings.seed)
        for block, tile in enumerate(self._tiles):
            starts = np.arange(len(tile), dtype=np.int16)[None]
            if anywhere:
                starts = self._rng.permuted(starts.repeat(_STARTS * settings.width, axis=0), axis=1)
            self.clusters.begin(block, starts, 0, partial(self._arrival, block, starts))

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
            # Other blocks may have passed through it since its regrouping.
            self.clusters.home(at, block)
            self.clusters.actions[at, 1] = partial(self._write_rotation, part)
        elif isinstance(part, LogicalRotation):
            self._route(at, part)
        elif isinstance(part, Reading):
            cost, actions = self.readouts(at, part)[0]
            self.clusters.spent += cost
            self.clusters.actions |= actions
        elif isinstance(part, FreeGates):
            self._free_gates(at, part)
        elif isinstance(part, Idling):
            delay = CircuitInstruction(Delay(part.wait.duration, part.wait.unit))
            self._note(at, part, [Placed(delay, [q]) for q in range(len(self._tiles[block]))])
        else:
            self._fence(at, part)

    def readouts(self, at: int, part: Reading) -> list[tuple[float, Actions]]:
        """End a block with an unencoder; return each cost and all its actions, the best first."""
        cluster, width = self.clusters.home(at, part.blocks[0]), self._settings.readout_width
        rows = smallest(cluster.beam.rows.cost, width)
        (qubit_on, _, costs), m = cluster.beam.take(rows).rows, self._ms[part.blocks[0]]
        couplings = self.clusters.couplings(cluster.wires)
        found = encoders_from(CssState(m), couplings, qubit_on, costs, width, self._rng, reads=True)
        if not found:
            raise NothingSafeError
        self.clusters.begin(part.blocks[0], qubit_on[:1])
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
            writer.write(self.clusters.qubits(part.blocks), [*gates, *measurements])

        return {(at, 1): write}

    def _prepare(self, at: int, part: Preparation) -> None:
        (block,), settings = part.blocks, self._settings
        self.clusters.settle(
            cluster := self.clusters.home(at, block), int(cluster.beam.rows.cost.argmin())
        )
        couplings = self.clusters.couplings(cluster.wires)
        found = best_encoder(part.opening.css, couplings, settings.encoder_width, settings.seed)
        if found is None:
            raise NothingSafeError
        self.encoder_costs[block] = found.cost
        symmetries = part.opening.symmetries(_STARTS * settings.width, self._rng)
        self.clusters.begin(
            block,
            symmetries[:, found.qubit_on],
            found.cost,
            lambda row: {(at, 1): partial(self._write_encoder, part, found, symmetries[row])},
        )

    def _write_encoder(
        self, part: Preparation, found: PlacedEncoder, symmetry: Indices, writer: BlockWriter
    ) -> None:
        tile = self.clusters.qubits(part.blocks)
        writer.wire_of[tile] = tile[np.argsort(symmetry[found.qubit_on])]
        gates = part.opening.gates(found.encoder.rewired(symmetry))
        resets = [("reset", (qubit,)) for qubit in range(len(tile)) if part.resets]
        writer.write(tile, (Placed.gate(*gate) for gate in (*resets, *gates)))

    def _arrival(self, block: int, starts: Indices, row: int) -> Actions:
        def place(writer: BlockWriter) -> None:
            writer.wire_of[self._tiles[block]] = self._tiles[block][np.argsort(starts[row])]

        return {(-1, block): place}

    def _stage(self, at: int, stage: Stage, *, stays: bool) -> None:
        qubits, between = self.clusters.qubits(stage.blocks), len(stage.blocks) > 1
        if between:
            cluster = self.clusters.join(stage.blocks, qubits[np.argwhere(np.triu(stage.sparsest))])
        else:
            cluster = (
                self.clusters.of(stage.blocks[0])
                if stays
                else self.clusters.home(at, stage.blocks[0])
            )
        distances = distances_of(self.clusters.couplings(cluster.wires), between_blocks=between)
        own, width = cluster.positions(qubits), self.clusters.width(cluster)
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
        cluster = self.clusters.home(at, part.blocks[0])
        distances = distances_of(couplings := self.clusters.couplings(cluster.wires))
        price_of = partial(rotation_prices, self._ms[part.blocks[0]], part.paulis, couplings)
        cluster.beam = regrouped(cluster.beam, price_of, distances, self.clusters.width(cluster))
        cluster.passed.append(
            lambda _, moves: {(at, 1): swapping(cluster.wires, distances.ends.T[moves].tolist())}
        )

    def _run(self, at: int, run: RotationRun) -> None:
        cluster, native_rzz = self.clusters.home(at, run.blocks[0]), self._settings.native_rzz
        couplings, width = self.clusters.couplings(cluster.wires), self.clusters.width(cluster)
        cluster.beam = run.narrowed(cluster.beam, couplings, width, native_rzz=native_rzz)
        self.clusters.actions[at, 1] = partial(self._write_rotation, run)

    def _write_rotation(self, part: LogicalRotation | RotationRun, writer: BlockWriter) -> None:
        tile = self.clusters.qubits(part.blocks)
        qubit_on = tuple(np.argsort(writer.wire_of[tile]).tolist())
        couplings, native_rzz = self.clusters.couplings(tile), self._settings.native_rzz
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
        (gates, unsafe), qubits = part.unrouted(variation), self.clusters.qubits(part.blocks)
        pairs = qubits[np.array([gate.wires for gate in gates if gate.two_qubit_gates])]
        cluster = self.clusters.join(part.blocks, pairs)
        own = cluster.positions(qubits).tolist()
        gates = [Placed(gate.instruction, [own[qubit] for qubit in gate.wires]) for gate in gates]
        unsafe = [{(own[a], own[b]) for a, b in each} for each in unsafe]
        qubit_on, _, costs = cluster.beam.rows
        rows = smallest(costs, self.clusters.width(cluster))
        row, routing = self.clusters.router(cluster, variation + 1).route_in_order(
            gates, unsafe, np.argsort(qubit_on[rows], axis=1), costs[rows], strict=strict
        )
        self.clusters.follow(at, cluster, int(rows[row]), routing)

    def _free_gates(self, at: int, part: FreeGates) -> None:
        tile, cluster = self.clusters.qubits(part.blocks), self.clusters.of(part.blocks[0])
        swaps = [pair for name, qubits in part.gates if name == "swap" for pair in tile[qubits]]
        if not swaps:
            self._note(at, part, _placed(part.gates))
            return
        pairs, names = np.array(swaps), np.arange(len(cluster.wires), dtype=np.int16)
        names[cluster.positions(pairs)] = cluster.positions(pairs[:, ::-1])
        cluster.beam.rows.qubit_on[:] = names[cluster.beam.rows.qubit_on]

        def rename(writer: BlockWriter) -> None:
            writer.wire_of[pairs] = writer.wire_of[pairs[:, ::-1]]

        self.clusters.actions[at, 1] = rename

    def _fence(self, at: int, fence: Fence) -> None:
        size = len(self.clusters.qubits(fence.blocks))
        self._note(at, fence, [Placed(CircuitInstruction(Barrier(size)), list(range(size)))])
        for cluster in self.clusters.distinct():
            if {*cluster.blocks} & {*fence.blocks}:
                through_barrier(cluster.beam.rows, self.clusters.couplings(cluster.wires))

    def _note(self, at: int, part: Part, operations: list[Placed]) -> None:
        self.clusters.actions[at, 1] = lambda writer: writer.write(
            self.clusters.qubits(part.blocks), operations
        )


def _placed(groups: Iterable[Gates]) -> list[Placed]:
    return [Placed.gate(name, row) for name, qubits in groups for row in qubits.tolist()]
