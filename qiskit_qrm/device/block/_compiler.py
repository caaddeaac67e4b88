"""The whole search for one block: an encoder, the stages and rotations, and a readout."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from qiskit import ClassicalRegister

from qiskit_qrm import gf2
from qiskit_qrm.code import Gates, Layer, layer_gates
from qiskit_qrm.device.block._beam import Choice, Placements, Search, Wires
from qiskit_qrm.device.block._parts import Regrouping, parts_of
from qiskit_qrm.device.block._stages import Stage
from qiskit_qrm.device.block._trees import rotation_prices
from qiskit_qrm.device.block._writer import BlockWriter
from qiskit_qrm.device.chip import Calibration, Region
from qiskit_qrm.device.routing import Routing
from qiskit_qrm.gf2 import Ints
from qiskit_qrm.protection import Event, Fence, Wait
from qiskit_qrm.protection.light import Couplings, Encoder, search_unencoders
from qiskit_qrm.support import report
from qiskit_qrm.synthesis.rotations import BlockRotation

LARGEST_BLOCK_M = 4
# For each candidate that the beam holds: the starting placements tried.
_STARTS = 8
# The search for encoders gets this share of the width, and at least so much.
_ENCODER_SHARE = 0.25
_LEAST_ENCODER_WIDTH = 100
_ENCODER_ROUNDS = 2
_RETRY_WIDTHS = (500, 2000)
# A script with more stages and rotations than this gets a narrower beam.
_FULL_WIDTH_LENGTH = 12
_NARROWEST = 16
_TRIAL_FACTOR = 10


class Compiled(NamedTuple):
    """One result, with its cost as the expected number of faults.

    Attributes:
        labels: Those of its readout, if it has one.
        extra_layers: How many more folds it has than the script.
    """

    cost: float
    routing: Routing
    labels: tuple[int, ...]
    extra_layers: int


class BlockCompiler:
    """Compiles what was done to one block, on any region.

    Args:
        m: The m of the code.
        script: The layers, Paulis, rotations, barriers and waits, in order.
        prepare: Whether an encoder comes first.
        readout: The register that the block is read into at the end, if any.
        placed: Whether qubit i must start on wire i.
        rng: The source of all chance.
    """

    def __init__(
        self,
        m: int,
        script: Sequence[Event],
        *,
        prepare: bool,
        readout: ClassicalRegister | None,
        placed: bool,
        rng: np.random.Generator,
    ) -> None:
        self._m, self._prepare, self._readout = m, prepare, readout
        self._parts = parts_of(script)
        self._placed, self._rng = placed, rng

    def search(
        self, regions: Sequence[Region], width: int, count: int
    ) -> list[tuple[Region, Compiled]]:
        """Try each region briefly, and then the best with the full width of the beam.

        There may be no result, if no safe encoder is found.
        """
        length = sum(isinstance(part, (Stage, BlockRotation)) for part in self._parts)
        width = max(width * _FULL_WIDTH_LENGTH // max(length, _FULL_WIDTH_LENGTH), _NARROWEST)
        results: list[tuple[Region, Compiled]] = []
        for done, region in enumerate(regions if len(regions) > 1 else ()):
            report("trying regions", done, len(regions))
            trial = self._compile(region.prices, max(width // _TRIAL_FACTOR, _NARROWEST), 1)
            results += [(region, result) for result in trial]
        best = min(results, key=lambda pair: pair[1].cost)[0] if results else regions[0]
        return results + [(best, result) for result in self._compile(best.prices, width, count)]

    def _compile(self, prices: Calibration, width: int, count: int) -> list[Compiled]:
        unit, rng = prices.typical_gate, self._rng
        wires = Wires(Couplings(prices.gates / unit, prices.waits / unit))
        encoder_width = max(round(width * _ENCODER_SHARE), _LEAST_ENCODER_WIDTH)
        start = np.arange(wires.size)
        starts = _shuffles(start, _STARTS * width, rng)
        if self._placed and not self._prepare:
            starts = start[None]
        cost, encoder, symmetries = 0.0, None, starts
        if self._prepare:
            if not (found := self._encoder(wires.couplings, starts, encoder_width)):
                return []
            cost, start, encoder = found
            # The same gates encode the block under any symmetry of the code.
            symmetries = _symmetries(self._m, len(starts), rng)
            starts = symmetries[:, start]
        search = Search(wires, width, rng)
        beam = self._through_parts(search, wires, search.start(starts, np.full(len(starts), cost)))
        beam = beam.take(np.argsort(beam.cost, kind="stable")[:encoder_width])
        endings: Sequence[tuple[float, int, Encoder | None]] = [
            (cost, row, None) for row, cost in enumerate(beam.cost.tolist())
        ]
        if self._readout is not None:
            endings = self._unencoders(wires.couplings, beam.qubit_on, beam.cost, encoder_width)
        results = []
        for cost, row, unencoder in endings[:count]:
            first, choices = search.retrace(int(beam.trail[row]))
            writer = BlockWriter(self._m, wires.couplings, starts[first])
            # Before an encoder all qubits are alike, so any of them may be said to start anywhere.
            first_wires = list(range(wires.size)) if self._placed else writer.wire_of.tolist()
            if encoder:
                writer.gates(encoder.rewired(symmetries[first]).preparation)
                writer.barrier()
            extra_layers = self._replay(writer, choices)
            if unencoder:
                writer.gates(unencoder.readout)
                writer.measure(self._readout)
            routing = Routing(writer.swaps, writer.operations, first_wires, writer.wire_of.tolist())
            faults = cost * unit + bool(unencoder) * prices.readouts.sum()
            labels = unencoder.readout_labels if unencoder else ()
            results.append(Compiled(faults, routing, labels, extra_layers))
        return results

    def _encoder(
        self, couplings: Couplings, starts: Ints, width: int
    ) -> tuple[float, Ints, Encoder] | None:
        """Search from the given placements, and then from those near the best."""
        found: list[tuple[float, Ints, Encoder]] = []
        for _ in range(_ENCODER_ROUNDS):
            results = self._unencoders(couplings, starts, np.zeros(len(starts)), width)
            found += [(cost, starts[row], encoder) for cost, row, encoder in results[:1]]
            found.sort(key=lambda result: result[0])
            if found:
                starts = _nearby(found[0][1])
        return found[0] if found else None

    def _unencoders(
        self, couplings: Couplings, qubit_on: Ints, costs: Ints, width: int
    ) -> list[tuple[float, int, Encoder]]:
        """A search can come to a dead end, above all before a bad coupling that it must cross.

        It is then repeated more widely, with all couplings alike.
        """
        found = search_unencoders(self._m, couplings, qubit_on, costs, width, self._rng)
        for wider in _RETRY_WIDTHS:
            found = found or search_unencoders(
                self._m, couplings.levelled, qubit_on, costs, wider, self._rng
            )
        return found

    def _through_parts(self, search: Search, wires: Wires, beam: Placements) -> Placements:
        for part in self._parts:
            if isinstance(part, Stage):
                beam = search.stage(beam, part.graphs)
            elif isinstance(part, Regrouping):
                beam = search.regroup(
                    beam, partial(rotation_prices, self._m, part.paulis, wires.couplings)
                )
            elif isinstance(part, Layer) and part.kind == "U_S":
                image = part.automorphism.permutation.astype(np.uint8)
                beam = beam._replace(qubit_on=image[beam.qubit_on])
            elif isinstance(part, Fence):
                latest = beam.clocks.max(axis=1, keepdims=True)
                waiting = (latest - beam.clocks) @ wires.couplings.waits
                beam = beam._replace(cost=beam.cost + waiting, clocks=np.zeros_like(beam.clocks))
        return beam

    def _replay(self, writer: BlockWriter, choices: list[Choice]) -> int:
        extra_layers, pending = 0, iter(choices)
        for part in self._parts:
            if isinstance(part, Stage):
                way, swaps = next(pending)
                writer.stage(part, way, swaps)
                extra_layers += len(part.ways[way]) - len(part.layers)
            elif isinstance(part, Regrouping):
                writer.swap(next(pending).swaps)
            elif isinstance(part, BlockRotation):
                writer.rotate(part)
            elif isinstance(part, Fence):
                writer.barrier()
            elif isinstance(part, Wait):
                writer.wait(part)
            else:
                writer.gates([part] if isinstance(part, Gates) else layer_gates(part))
        return extra_layers


def _shuffles(placement: Ints, count: int, rng: np.random.Generator) -> Ints:
    return rng.permuted(np.tile(placement, (count, 1)), axis=1)


def _nearby(placement: Ints) -> Ints:
    """Return a placement with each two of its qubits exchanged."""
    first, second = gf2.triangle(len(placement), 1)
    nearby, rows = np.tile(placement, (len(first), 1)), np.arange(len(first))
    nearby[rows, first], nearby[rows, second] = placement[second], placement[first]
    return nearby


def _symmetries(m: int, count: int, rng: np.random.Generator) -> Ints:
    """Draw affine maps of the cube, as permutations of its vertices."""
    linear = _linear_maps(m)
    drawn = rng.choice(len(linear) << m, min(count, len(linear) << m), replace=False)
    return np.asarray(linear[drawn >> m] ^ drawn[:, None] % (1 << m))


@cache
def _linear_maps(m: int) -> Ints:
    images = np.indices((1 << m,) * m).reshape(m, -1)
    maps = gf2.span(images).T
    return np.asarray(maps[maps[:, 1:].all(axis=1)])
