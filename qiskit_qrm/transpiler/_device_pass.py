"""Encoding for a device: equivalent encodings are routed, and the least noisy is kept."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import ceil
from numbers import Integral
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import CouplingMap, Layout, Target

from qiskit_qrm.code import Step, count_two_qubit_gates
from qiskit_qrm.decoding import Read, record_of
from qiskit_qrm.device import (
    LARGEST_BLOCK_M,
    BlockCompiler,
    Candidate,
    Region,
    best_candidate,
    best_regions,
    calibration_of,
    gate_faults,
    given_region,
    route,
)
from qiskit_qrm.device.limits import check_fit, check_schedulable, lacks
from qiskit_qrm.options import PROTECTIONS, EncodingOptions, RoutingOptions
from qiskit_qrm.protection import Paulis, Tape
from qiskit_qrm.support import RefusedError, report
from qiskit_qrm.synthesis import Synthesizer
from qiskit_qrm.transpiler._encode import Encoding, EncodingPass
from qiskit_qrm.verification import FaultAnalysis, gate_labels

OWN_LAYOUT = "qiskit_qrm_layout"


class _Effort(NamedTuple):
    """The size of the searches at one optimization level."""

    encodings: int
    swap_width: int
    regions: int
    block_width: int
    analysed: int


_EFFORTS = (
    _Effort(1, 8, 1, 100, 1),
    _Effort(3, 16, 2, 500, 2),
    _Effort(9, 32, 4, 4_000, 6),
    _Effort(30, 64, 8, 16_000, 12),
)
# Larger circuits get smaller searches. The size is qubits times two-qubit gates.
_FULL_SEARCH_SIZE = 2000
_NEGLIGIBLE_SHARE = 1e-3


class RoutingWarning(UserWarning):
    """On this device a single fault can give a wrong shot unseen, or next to no shot is kept."""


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
        regions, gates = self._regions(physical), count_two_qubit_gates(physical)
        share = min(_FULL_SEARCH_SIZE / max(gates * physical.num_qubits, 1), 1)
        candidates = self._block_candidates(encoding, physical, regions) or self._candidates(
            dag, synthesizer, physical, regions, ceil(self._effort.encodings * share)
        )
        analysed = ceil(self._effort.analysed * min(2 * share, 1))
        best, analysis = best_candidate(candidates, physical, device.target, analysed)
        routed, routing = best.circuit(physical), best.routing
        qubit_on = dict(zip(routing.start, routed.qubits, strict=True))
        layout = Layout(dict(zip(routed.qubits, best.placement, strict=True)))
        self.property_set["layout"] = self.property_set[OWN_LAYOUT] = layout
        self.property_set["virtual_permutation_layout"] = Layout(
            {qubit_on[wire]: index for index, wire in enumerate(routing.end)}
        )
        for message in _warnings(best, analysis, routed):
            warnings.warn(message, RoutingWarning, stacklevel=2)
        return routed

    def _regions(self, physical: QuantumCircuit) -> list[Region]:
        device, width = self._device, physical.num_qubits
        prices = calibration_of(device.coupling, device.target)
        if device.options.initial_layout is None:
            return best_regions(
                prices, width, count_two_qubit_gates(physical), self._effort.regions
            )
        given = (
            device.options.initial_layout
            if isinstance(device.options.initial_layout, Sequence)
            else []
        )
        qubits = [int(q) for q in given if isinstance(q, Integral) and 0 <= q < len(prices.waits)]
        if len(given) != width or len(set(qubits)) != width:
            raise RefusedError(
                f"initial_layout must list {width} distinct qubits of the backend: one for each "
                "qubit of the encoded circuit, not of the logical one"
            )
        return [given_region(prices, qubits)]

    def _candidates(
        self,
        dag: DAGCircuit,
        synthesizer: Synthesizer,
        physical: QuantumCircuit,
        regions: list[Region],
        count: int,
    ) -> Iterator[Candidate]:
        """Route variations of the encoding as they are, on one region after another."""
        placed = self._device.options.initial_layout is not None
        protected = self._options.scheme.protects and self._options.prepare
        traced = protected and not physical.has_control_flow_op()
        for variation in range(count):
            report("routing", variation, count)
            if variation:
                physical = self._assemble(self._write(dag, synthesizer, variation))
            region, seed = (
                regions[variation % len(regions)],
                (self._device.options.seed_transpiler or 0) + variation,
            )
            routing = route(
                physical,
                region.prices.gates,
                seed=seed,
                width=self._effort.swap_width,
                placed=placed,
                labels=gate_labels(physical) if traced else {},
            )
            yield Candidate(gate_faults(routing, region), region, routing, record_of(physical))
            if not routing.swaps and variation + 1 >= len(regions):
                return

    def _block_candidates(
        self, encoding: Encoding, physical: QuantumCircuit, regions: list[Region]
    ) -> list[Candidate]:
        """Search encoders and folds too, if this is one small light block that is read last."""
        record = replace(record_of(physical), permutation=())
        (m, *others), readout = record.blocks, next(iter(physical.cregs), None)
        static = not physical.has_control_flow_op() and "reset" not in physical.count_ops()
        if not self._routes_light or others or m > LARGEST_BLOCK_M or not static:
            return []
        compiler = BlockCompiler(
            m,
            [  # TRANSITIONAL
                e.layer if isinstance(e, Step) else e
                for event in encoding.script[2 * self._options.prepare :]
                if not isinstance(event, Read)
                for e in (event.gates if isinstance(event, Paulis) else [event])
            ],
            prepare=self._options.prepare,
            readout=readout,
            placed=self._device.options.initial_layout is not None,
            rng=np.random.default_rng(self._device.options.seed_transpiler or 0),
        )
        candidates = []
        for region, result in compiler.search(
            regions, self._effort.block_width, self._effort.analysed
        ):
            readouts = tuple(each._replace(labels=result.labels) for each in record.readouts)
            own = replace(record, readouts=readouts, depth=record.depth + result.extra_layers)
            candidates.append(Candidate(result.cost, region, result.routing, own))
        return candidates


def _warnings(
    best: Candidate, analysis: FaultAnalysis | None, routed: QuantumCircuit
) -> Iterator[str]:
    protection, swaps = best.record.protection, best.routing.swaps
    if analysis is None:
        if swaps and PROTECTIONS[protection].protects and routed.has_control_flow_op():
            yield (
                f"routing inserted swaps ({swaps:,}), on which a fault can spread. Faults are not "
                "traced through control flow, so the circuit is not known to be fault tolerant"
            )
        return
    if swaps and analysis.undetected:
        yield (
            f"{len(analysis.undetected):,} of {analysis.faults:,} single faults go undetected in "
            f"the routed circuit (protection='{protection}', swaps: {swaps:,}), so it is not fault "
            "tolerant; analyze_faults lists them"
        )
    flagged = PROTECTIONS[protection].protects and best.region.prices.lists_errors
    if flagged and analysis.kept < _NEGLIGIBLE_SHARE:
        yield (
            f"by the backend's calibration, only {analysis.kept:.1g} of the shots will pass every "
            "check. A smaller code, protection='light' and preserve='state' each take fewer gates"
        )
