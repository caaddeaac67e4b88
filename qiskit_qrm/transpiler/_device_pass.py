"""Encoding for a device: equivalent encodings are routed, and the least noisy is kept."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import ceil
from numbers import Integral
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import CouplingMap, Layout, Target

from qiskit_qrm.code import count_two_qubit_gates
from qiskit_qrm.decoding import record_of
from qiskit_qrm.device import (
    RoutingWarning,
    best_candidate,
    detects_every_fault,
    merit,
    routing_warnings,
)
from qiskit_qrm.device.block import LARGEST_BLOCK_M, BlockCompiler
from qiskit_qrm.device.chip import (
    Calibration,
    best_regions,
    best_tilings,
    calibration_of,
    given_region,
    given_tiling,
)
from qiskit_qrm.device.limits import check_fit, check_schedulable, lacks
from qiskit_qrm.device.routing import Candidate, route
from qiskit_qrm.lowering import eighths_of
from qiskit_qrm.options import EncodingOptions, RoutingOptions
from qiskit_qrm.protection import Branching, Tape
from qiskit_qrm.support import RefusedError, report
from qiskit_qrm.synthesis import Synthesizer
from qiskit_qrm.synthesis.rotations import BlockRotation
from qiskit_qrm.transpiler._encode import Encoding, EncodingPass
from qiskit_qrm.verification.faults import FaultAnalysis, gate_labels

OWN_LAYOUT = "qiskit_qrm_layout"


class _Effort(NamedTuple):
    """The size of the searches at one optimization level.

    Attributes:
        encodings: The variations of an encoding that the general router tries.
        swap_width: The width of its beam.
        regions: The regions that are tried.
        lone_regions: Those tried for light blocks that never meet, whose regions differ less.
        block_width: The width of the beam for light blocks.
        analysed: The results of the general router that fault analysis compares.
        readouts: The results for light blocks that it compares, which differ in their readouts.
    """

    encodings: int
    swap_width: int
    regions: int
    lone_regions: int
    block_width: int
    analysed: int
    readouts: int


_EFFORTS = (
    _Effort(1, 8, 1, 1, 100, 1, 1),
    _Effort(3, 16, 2, 1, 300, 2, 1),
    _Effort(9, 32, 4, 1, 900, 6, 2),
    _Effort(30, 64, 8, 4, 6_000, 12, 12),
)
# Larger circuits get smaller searches. The size is qubits times two-qubit gates.
_FULL_SEARCH_SIZE = 2000
_MOST_NEIGHBOURS = 16


# Qiskit hashes the arguments of a pass, and a coupling map has no hash.
@dataclass(frozen=True, kw_only=True, eq=False)
class Device:
    """What is known of the backend, and how the user wants the circuit placed on it."""

    target: Target | None
    coupling: CouplingMap | None
    options: RoutingOptions
    real: bool = False

    @property
    def measure_2(self) -> bool:
        """Whether checks in mid-circuit may use that instruction, which no simulator runs."""
        return self.real if self.options.measure_2 is None else bool(self.options.measure_2)


class EncodeForDevice(EncodingPass):
    """``EncodeQRM``, routed before layout, with the layout under which it needs no more swaps."""

    def __init__(self, device: Device, options: EncodingOptions) -> None:
        self._device, self._effort = device, _EFFORTS[device.options.optimization_level]
        self._routes_light = options.scheme.safe_encoders and device.coupling is not None
        super().__init__(options)

    def _new_synthesizer(self, *, free_swaps: bool = False) -> Synthesizer:
        return super()._new_synthesizer(free_swaps=free_swaps or self._routes_light)

    @property
    def _is_quick(self) -> bool:
        return self._routes_light and self._effort is not _EFFORTS[-1]

    def _new_tape(self, ms: list[int]) -> Tape:
        reuse = not lacks(self._device.target, "reset")
        return Tape(ms, reuse=reuse, fences=not self._routes_light, tries=self._options.tries)

    def _encode(self, dag: DAGCircuit, synthesizer: Synthesizer) -> QuantumCircuit:
        device, encoding = self._device, self._write(dag, synthesizer, 0)
        physical = self._assemble(encoding)
        check_fit(physical, device.target, device.coupling, real=device.real)
        check_schedulable(physical, device.options.scheduling_method)
        if device.coupling is None:
            return physical
        if not physical.num_qubits:
            self.property_set["layout"] = self.property_set[OWN_LAYOUT] = Layout()
            return physical
        prices = calibration_of(device.coupling, device.target)
        results = [self._best(dag, synthesizer, encoding, physical, prices, some_gadgets=False)]
        if self._may_gain_from_gadgets(encoding, physical):
            encoding = self._write(dag, synthesizer, 0, some_gadgets=True)
            physical = self._assemble(encoding)
            results += [self._best(dag, synthesizer, encoding, physical, prices, some_gadgets=True)]
        best, analysis = max(results, key=lambda result: merit(result[1]))
        routed, routing = best.circuit(), best.routing
        qubit_on = dict(zip(routing.start, routed.qubits, strict=True))
        layout = Layout(dict(zip(routed.qubits, best.placement, strict=True)))
        self.property_set["layout"] = self.property_set[OWN_LAYOUT] = layout
        self.property_set["virtual_permutation_layout"] = Layout(
            {qubit_on[wire]: index for index, wire in enumerate(routing.end)}
        )
        for message in routing_warnings(best, analysis):
            warnings.warn(message, RoutingWarning, stacklevel=2)
        return routed

    def _may_gain_from_gadgets(self, encoding: Encoding, physical: QuantumCircuit) -> bool:
        """Return whether some rotation could be a gadget, and fault analysis can compare."""
        options = self._options
        traced = options.prepare and not physical.has_control_flow_op()
        return (
            traced
            and options.scheme.post_selects
            and min(encoding.record.blocks) > 2
            and any(
                eighths_of(event.angle, options.tolerance) % 2
                for event in encoding.script
                if isinstance(event, BlockRotation)
            )
        )

    def _best(
        self,
        dag: DAGCircuit,
        synthesizer: Synthesizer,
        encoding: Encoding,
        physical: QuantumCircuit,
        prices: Calibration,
        *,
        some_gadgets: bool,
    ) -> tuple[Candidate, FaultAnalysis | None]:
        """Return the best way to run one encoding, and its analysis."""
        given, size = self._given_qubits(physical), count_two_qubit_gates(physical)
        share = min(_FULL_SEARCH_SIZE / max(size * physical.num_qubits, 1), 1)
        analysed = ceil(self._effort.analysed * min(2 * share, 1))
        variations = (
            self._assemble(self._write(dag, synthesizer, n, some_gadgets=some_gadgets))
            if n
            else physical
            for n in range(ceil(self._effort.encodings * share))
        )
        candidates = self._searched(encoding, physical, prices, given) or self._routed(
            variations, prices, given
        )
        return best_candidate(
            candidates, self._device.target, analysed, measure_2=self._device.measure_2
        )

    def _given_qubits(self, physical: QuantumCircuit) -> list[int] | None:
        """Return the user's layout, if there is one."""
        given, width = self._device.options.initial_layout, physical.num_qubits
        if given is None or self._device.coupling is None:
            return None
        given, size = given if isinstance(given, Sequence) else [], self._device.coupling.size()
        qubits = [int(q) for q in given if isinstance(q, Integral) and 0 <= q < size]
        if len(given) != width or len(set(qubits)) != width:
            raise RefusedError(
                f"initial_layout must list {width} distinct qubits of the backend: one for each "
                "qubit of the encoded circuit, not of the logical one"
            )
        return qubits

    def _searched(
        self,
        encoding: Encoding,
        physical: QuantumCircuit,
        prices: Calibration,
        given: list[int] | None,
    ) -> list[Candidate]:
        """Search encoders and gates along the couplings, if the blocks are light and small."""
        ms, effort = encoding.record.blocks, self._effort
        # A branch with a constant condition is gone from the circuit, but not from the script.
        branches = any(isinstance(each, Branching) for each in encoding.tape.operations)
        if not self._routes_light or max(ms) > LARGEST_BLOCK_M or branches:
            return []
        # Where most qubits are coupled there is little to route, and the tables would be huge.
        if ms[1:] and np.isfinite(prices.gates).sum(axis=1).mean() > _MOST_NEIGHBOURS:
            return []
        seed = self._device.options.seed_transpiler or 0
        compiler = BlockCompiler(
            encoding.script,
            encoding.tape,
            physical,
            placed=bool(given),
            native_rzz="rzz" in (self._device.target or ()),
            seed=seed,
        )
        demand = compiler.demand()
        if given:
            given_region(prices, given)
            regions = given_tiling(prices, given, demand.sizes)
        else:
            regions = best_tilings(prices, demand, effort.regions)
            regions = regions if demand.has_meetings else regions[: effort.lone_regions]
        if not regions:
            return []
        return compiler.search(regions, effort.block_width, effort.readouts, detects_every_fault)

    def _routed(
        self, variations: Iterable[QuantumCircuit], prices: Calibration, given: list[int] | None
    ) -> Iterator[Candidate]:
        """Route variations of the encoding as they are, on one region after another."""
        regions = [given_region(prices, given)] if given else []
        protected = self._options.scheme.protects and self._options.prepare
        for done, physical in enumerate(variations):
            report("routing", done, self._effort.encodings)
            regions = regions or best_regions(
                prices, physical.num_qubits, count_two_qubit_gates(physical), self._effort.regions
            )
            region, traced = regions[done % len(regions)], not physical.has_control_flow_op()
            routing = route(
                physical,
                region.prices.gates,
                seed=(self._device.options.seed_transpiler or 0) + done,
                width=self._effort.swap_width,
                placed=bool(given),
                labels=gate_labels(physical) if protected and traced else {},
            )
            yield Candidate(physical, region, routing, record_of(physical))
            if not routing.swaps and done + 1 >= len(regions):
                return
