"""Encoding for a device: many equivalent encodings are routed, and the cheapest is kept."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import ceil
from numbers import Integral
from typing import Any

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import CouplingMap, Layout, Target
from qiskit.transpiler.passes import VF2PostLayout

from qiskit_qrm.code import count_two_qubit_gates
from qiskit_qrm.decoding import METADATA_KEY, Routed, record_of
from qiskit_qrm.device import Routing, compact_regions, is_complete, region_coupling, route
from qiskit_qrm.support import RefusedError, report
from qiskit_qrm.synthesis import Synthesizer
from qiskit_qrm.transpiler._encode import EncodeQRM

# By optimization level: the encodings tried, and the width of the search for each.
_VARIATIONS = (1, 3, 9, 30)
_WIDTHS = (8, 16, 32, 64)
# Circuits with more than this, in qubits times two-qubit gates, get fewer encodings.
_FULL_SEARCH_SIZE = 2000
_SHAPES = 3
_PLACEMENT_CALLS = 1_000_000
OWN_LAYOUT = "qiskit_qrm_layout"
_NOT_GATES = {
    "if_else",
    "while_loop",
    "for_loop",
    "break_loop",
    "continue_loop",
    "reset",
    "measure",
}


class RoutingWarning(UserWarning):
    """Routing inserted swaps, so what is said about fault tolerance no longer holds."""


# Qiskit hashes the arguments of a pass, and a coupling map has no hash.
@dataclass(frozen=True, kw_only=True, eq=False)
class Device:
    """What is known of the backend, and how the user wants the circuit placed on it."""

    target: Target | None
    coupling: CouplingMap | None
    level: int
    seed: int | None
    initial_layout: Sequence[int] | None


class EncodeForDevice(EncodeQRM):
    """``EncodeQRM``, routed before layout, with the layout under which it needs no more swaps."""

    def __init__(self, device: Device, m: int | None = None, **options: Any) -> None:
        super().__init__(m, **options)
        self._device = device

    def _encode(self, dag: DAGCircuit, synthesizer: Synthesizer) -> QuantumCircuit:
        physical = super()._encode(dag, synthesizer)
        self._check_fit(physical)
        if self._device.coupling is None:
            return physical
        if not physical.num_qubits:
            self.property_set["layout"] = self.property_set[OWN_LAYOUT] = Layout()
            return physical
        gates = count_two_qubit_gates(physical)
        routed, region, routing = min(
            self._candidates(dag, synthesizer, physical, gates),
            key=lambda candidate: count_two_qubit_gates(candidate[0]),
        )
        record = replace(record_of(routed), routing=Routed(routing.swaps, gates))
        routed.metadata = {**routed.metadata, METADATA_KEY: record.to_json()}
        qubit_on = dict(zip(routing.start, routed.qubits, strict=True))
        placement = self._quietest(routed, [region[wire] for wire in routing.start])
        layout = Layout(dict(zip(routed.qubits, placement, strict=True)))
        self.property_set["layout"] = self.property_set[OWN_LAYOUT] = layout
        self.property_set["virtual_permutation_layout"] = Layout(
            {qubit_on[wire]: index for index, wire in enumerate(routing.end)}
        )
        if routing.swaps:
            warnings.warn(
                f"routing inserted swaps ({routing.swaps:,}) and took the two-qubit gates from "
                f"{gates:,} to {count_two_qubit_gates(routed):,}. A fault on a swap can spread, "
                "so the routed circuit is not fault tolerant",
                RoutingWarning,
                stacklevel=2,
            )
        return routed

    def _candidates(
        self, dag: DAGCircuit, synthesizer: Synthesizer, physical: QuantumCircuit, gates: int
    ) -> Iterator[tuple[QuantumCircuit, list[int], Routing]]:
        device, most = self._device, _VARIATIONS[self._device.level]
        placed = device.initial_layout is not None
        if placed:
            regions = [self._given_region(physical.num_qubits)]
        else:
            regions = compact_regions(device.coupling, device.target, physical.num_qubits, _SHAPES)
        couplings = [region_coupling(device.coupling, region) for region in regions]
        size = max(gates * physical.num_qubits, _FULL_SEARCH_SIZE)
        count = ceil(most * _FULL_SEARCH_SIZE / size)
        for variation in range(count):
            report("routing", variation, count)
            if variation:
                physical = self._assemble(self._write(dag, synthesizer, variation))
            shape, seed = variation % len(regions), (device.seed or 0) + variation
            routing = route(
                physical, couplings[shape], seed=seed, width=_WIDTHS[device.level], placed=placed
            )
            routed = physical.copy_empty_like()
            routing.write(routed, dict(zip(routing.start, routed.qubits, strict=True)))
            yield routed, regions[shape], routing
            if not routing.swaps:
                return

    def _given_region(self, width: int) -> list[int]:
        given, coupling = self._device.initial_layout, self._device.coupling
        qubits = given if isinstance(given, Sequence) else []
        region = [int(qubit) for qubit in qubits if isinstance(qubit, Integral)]
        if len(region) != width or len(set(region)) != width:
            raise RefusedError(
                f"initial_layout must list {width} distinct qubits of the backend: one for each "
                "qubit of the encoded circuit, not of the logical one"
            )
        if not region_coupling(coupling, region).is_connected():
            raise RefusedError("the qubits of initial_layout must be connected on the backend")
        return region

    def _quietest(self, routed: QuantumCircuit, placement: list[int]) -> list[int]:
        """Move the circuit to the qubits of the same shape that have the fewest errors."""
        device = self._device
        if device.target is None or device.initial_layout is not None or not device.level:
            return placement
        wide = QuantumCircuit(QuantumRegister(device.target.num_qubits, "q"), *routed.cregs)
        wide.compose(routed, placement, inplace=True)
        search = VF2PostLayout(
            device.target, seed=-1, call_limit=_PLACEMENT_CALLS, strict_direction=False
        )
        search.run(circuit_to_dag(wide))
        better = search.property_set["post_layout"]
        return [better[wide.qubits[qubit]] for qubit in placement] if better else placement

    def _check_fit(self, physical: QuantumCircuit) -> None:
        target, coupling = self._device.target, self._device.coupling
        width = coupling.size() if coupling is not None else getattr(target, "num_qubits", None)
        if width and physical.num_qubits > width:
            raise RefusedError(
                f"the encoded circuit needs {physical.num_qubits} qubits, ancilla blocks included, "
                f"and the backend has {width}"
            )
        used = _operation_names(physical)
        # A target made from loose constraints lists no measurement, and says nothing of the rest.
        offered = set(() if target is None else target.operation_names)
        if "measure" in offered and (missing := sorted(used & _NOT_GATES - offered)):
            raise RefusedError(
                f"the encoded circuit needs {' and '.join(missing)}, which the backend lacks"
            )
        jumps = used & {"break_loop", "continue_loop"}
        if jumps and coupling is not None and not is_complete(coupling):
            raise RefusedError("break and continue need a backend with all qubits connected")


def _operation_names(circuit: QuantumCircuit) -> set[str]:
    return set(circuit_to_dag(circuit, copy_operations=False).count_ops(recurse=True))
