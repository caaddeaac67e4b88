"""The whole search for light blocks along the couplings of a device.

Problem: a script says what is done to each block: preparations, layers, rotations, barriers and
readouts. Write it on a region of the device with the fewest expected faults, such that every single
fault that was detected still is. A swap is always safe on QRM(4) between layers, since a fault on
it has weight 2.

Method: the script is cut into parts (``_parts``). A *walk* takes a beam of placements through them
(``_walk``): it starts from an encoder under each symmetry of the code, chooses a way to make each
stage and its swaps (``_placements``), joins blocks that meet and parts them again (``_clusters``),
and ends in a search for an unencoder from wherever the qubits are. Narrow walks choose the region
for a wide one.

Cost: linear in the script and in the width, which shrinks for long scripts.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations, product
from math import ceil

import numpy as np
from qiskit import QuantumCircuit

from qiskit_qrm.decoding import Record, record_of
from qiskit_qrm.device.block._clusters import Actions
from qiskit_qrm.device.block._parts import Reading, parts_of
from qiskit_qrm.device.block._rotations import LogicalRotation, RotationRun
from qiskit_qrm.device.block._stages import Stage
from qiskit_qrm.device.block._walk import NothingSafeError, Walk, WalkSettings
from qiskit_qrm.device.chip import Demand, Region
from qiskit_qrm.device.routing import Candidate, Routing, merge_swaps
from qiskit_qrm.protection import Event, Fence, Tape
from qiskit_qrm.support import report

LARGEST_BLOCK_M = 4
# A script with more stages and rotations for each block than this gets a narrower beam.
_FULL_WIDTH_LENGTH = 12
_NARROWEST = 16
_TRIAL_FACTOR = 10
_LEAST_ENCODER_WIDTH = 100
_ENCODER_SHARE, _READOUT_SHARE = 0.8, 0.4
# Roughly, the gates of an encoder for each qubit, and those of a rotation.
_ENCODER_GATES, _ROTATION_GATES = 1.5, 6


class BlockCompiler:
    """Compiles what was done to the blocks, on any region that has a tile for each.

    Args:
        script: What was done.
        tape: Its gates with all qubits connected, which has no control flow.
        encoded: The circuit of that tape.
        placed: Whether qubit i must start on wire i.
        native_rzz: Whether the device has that gate.
        seed: The source of all chance.
    """

    def __init__(
        self,
        script: Sequence[Event],
        tape: Tape,
        encoded: QuantumCircuit,
        *,
        placed: bool,
        native_rzz: bool,
        seed: int,
    ) -> None:
        record, self._native_rzz = _with_fences_of(script, record_of(encoded)), native_rzz
        self._encoded, self._record = encoded, record
        self._cut = partial(parts_of, script, tape, record)
        self._anywhere, self._seed = not placed and not record.preparation_barriers, seed
        self._parts = self._cut(state_encoders=record.preserve == "state")

    def demand(self) -> Demand:
        """Return what the blocks ask of a region. It is rounded, so that circuits share regions."""
        sizes = tuple(1 << m for m in self._record.blocks)
        gates = np.diag(sizes) * 2 * _ENCODER_GATES
        for part in self._parts:
            if isinstance(part, RotationRun):
                gates[part.blocks * 2] += _ROTATION_GATES * len(part.rotations)
            elif isinstance(part, (Stage, LogicalRotation)):
                own = (
                    np.triu(part.sparsest, 1).sum() if isinstance(part, Stage) else _ROTATION_GATES
                )
                for a, b in combinations(part.blocks, 2) if part.blocks[1:] else [part.blocks * 2]:
                    gates[a, b] = gates[b, a] = gates[a, b] + max(own, 1)
        rounded = np.where(gates, 2 ** np.log2(gates.clip(1)).round(), 0).astype(int)
        return Demand(sizes, tuple(map(tuple, rounded.tolist())))

    def search(
        self,
        regions: Sequence[Region],
        width: int,
        count: int,
        suffices: Callable[[Candidate], bool],
    ) -> list[Candidate]:
        """Return up to ``count`` results with unencoders, or none if no safe encoder is found.

        One with transversal readouts is tried first, and returned alone if it ``suffices``.
        """
        try:
            return self._search(regions, width, count, suffices)
        except NothingSafeError:
            plain = self._cut(state_encoders=False)
            if len(plain) == len(self._parts):
                return []
            self._parts = plain
            return self.search(regions, width, count, suffices)

    def _search(
        self,
        regions: Sequence[Region],
        width: int,
        count: int,
        suffices: Callable[[Candidate], bool],
    ) -> list[Candidate]:
        length = sum(isinstance(part, (Stage, LogicalRotation)) for part in self._parts)
        length += sum(len(p.rotations) for p in self._parts if isinstance(p, RotationRun))
        share = min(_FULL_WIDTH_LENGTH * len(self._record.blocks) / max(length, 1), 1)
        lingering = (False, True) if self._amid_crossings() else (False,)
        plans = list(product(regions[: ceil(len(regions) * share)], lingering))
        faults = []
        for done, (region, lingers) in enumerate(plans if plans[1:] else ()):
            report("trying regions", done, len(plans))
            walk = self._walk(region, width // _TRIAL_FACTOR, share, lingers=lingers)
            # An unencoder costs about what an encoder does.
            cost = walk.clusters.cost + sum(walk.encoder_costs.values())
            faults.append(cost * walk.clusters.unit + region.prices.readouts.sum())
        region, lingers = plans[int(np.argmin(faults)) if faults else 0]
        walk, final = self._walk(region, width, share, lingers=lingers), self._final_readings()
        actions = walk.clusters.best_actions()
        for at, part in final:
            actions |= walk.reading(at, part, None)
        transversal = self._written(walk, region, actions)
        if not final or suffices(transversal):
            return [transversal]
        return [self._written(walk, region, each) for each in _endings(walk, final, count)]

    def _walk(self, region: Region, width: int, share: float, *, lingers: bool) -> Walk:
        """Go up to the final readouts. If it ``lingers``, blocks stay mingled until they part."""
        settings = WalkSettings(
            record=self._record,
            registers=self._encoded.cregs,
            native_rzz=self._native_rzz,
            seed=self._seed,
            width=max(round(width * share), _NARROWEST),
            encoder_width=max(round(width * _ENCODER_SHARE), _LEAST_ENCODER_WIDTH),
            readout_width=max(round(width * _READOUT_SHARE), _LEAST_ENCODER_WIDTH),
        )
        walk = Walk(region.prices, settings, anywhere=self._anywhere)
        staying = self._amid_crossings() if lingers else set()
        end = len(self._parts) - len(self._final_readings())
        for at, part in enumerate(self._parts[:end]):
            report("placing gates", at, end)
            walk.take(at, part, stays=at in staying)
        return walk

    def _amid_crossings(self) -> set[int]:
        """Return the positions of the stages on a block that has met another, and will again."""
        crossings = [
            (at, part.blocks)
            for at, part in enumerate(self._parts)
            if isinstance(part, (Stage, LogicalRotation)) and part.blocks[1:]
        ]
        last = {block: at for at, blocks in crossings for block in blocks}
        first = {block: at for at, blocks in reversed(crossings) for block in blocks}
        return {
            at
            for at, part in enumerate(self._parts)
            if isinstance(part, Stage) and len(part.blocks) == 1
            if first.get(part.blocks[0], at) < at < last.get(part.blocks[0], at)
        }

    def _final_readings(self) -> list[tuple[int, Reading]]:
        final: list[tuple[int, Reading]] = []
        for at, part in reversed(list(enumerate(self._parts))):
            if not isinstance(part, Reading):
                break
            final.insert(0, (at, part))
        return final

    def _written(self, walk: Walk, region: Region, actions: Actions) -> Candidate:
        writer = walk.clusters.new_writer()
        start = writer.wire_of.tolist()
        for (at, _), action in sorted(actions.items()):
            action(writer)
            start = writer.wire_of.tolist() if at < 0 else start
        readouts = tuple(
            readout._replace(labels=writer.labels[index])
            for index, readout in enumerate(self._record.readouts)
        )
        routing = Routing(
            writer.swaps, merge_swaps(writer.operations), start, writer.wire_of.tolist()
        )
        record = replace(self._record, readouts=readouts, permutation=())
        return Candidate(self._encoded, region, routing, record)


def _with_fences_of(script: Sequence[Event], record: Record) -> Record:
    """Count only the barriers of the script: a gadget needs none around it here."""
    fences = [event for event in script if isinstance(event, Fence)]
    across = [count for count, fence in enumerate(fences, 1) if not fence.blocks]
    before = sorted(point.barriers for point in record.checkpoints)
    counts = dict(zip(before, across[len(across) - len(before) :], strict=True))
    points = tuple(point._replace(barriers=counts[point.barriers]) for point in record.checkpoints)
    return replace(record, checkpoints=points, barriers=len(fences))


def _endings(walk: Walk, final: Sequence[tuple[int, Reading]], count: int) -> Iterator[Actions]:
    """Yield the actions with the best unencoder of each block, the next, and so on."""
    by_block = [walk.readouts(at, part) for at, part in final]
    for rank in range(min(count, max(map(len, by_block)))):
        actions = walk.clusters.best_actions()
        for found in by_block:
            actions |= found[min(rank, len(found) - 1)][1]
        yield actions
