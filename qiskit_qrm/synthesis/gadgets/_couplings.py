"""Gadgets on a device: a CCZ as one layer, a T along the couplings, and the swaps that are safe.

For a T, each wire of a representative starts with one letter as its *parity*. Parities step
towards a centre: onto a free wire by two CX gates, or onto another parity, which they join, by
one. When four are left on connected wires, the circuit for that shape follows, and the steps are
undone. Every centre and light representative is priced, and the cheapest safe result is taken.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import islice, permutations
from typing import NamedTuple

import numpy as np
import rustworkx as rx

from qiskit_qrm.gf2 import Floats, Ints
from qiskit_qrm.lowering import Primitive, Rotation, inverse_gates, turn_to_z
from qiskit_qrm.synthesis.gadgets._faults import GadgetFaults
from qiskit_qrm.synthesis.gadgets._networks import Network, NetworkWriter, network_of
from qiskit_qrm.synthesis.gadgets._polynomials import PhaseGate, options_of, terms_of
from qiskit_qrm.synthesis.rotations import SignedPauli

_LAYER_GATES = 8
# The representatives that are gathered, and the results that are tried for safety.
_GATHERED, _TRIED = 6, 200
# Circuits that show all 14 proper parities of four wires and end as they began, with no fault that
# is ZZZZ or XXXX. "01" is a CX from wire 0 to wire 1, and "0z1" an rzz. By whether rzz is native,
# they are for all six couplings, a square, a star and a path; benchmarks/four_wires.py finds them.
_ON_FOUR_WIRES = {
    False: (
        "01 21 02 32 02 21 01 12 32 12 31 03 03",
        "01 23 12 23 03 32 23 12 23 03 32 12 12 01 12",
        "01 20 10 30 10 20 01 10 03 20 30 20 01 30 03 10",
        "12 01 23 12 21 32 21 01 12 21 32 12 01 12 21 32 23 12",
    ),
    True: (
        "0z1 20 0z1 30 20 0z1 1z2 1z3 30 23 1z3 23",
        "01 30 10 21 10 21 0z1 30 01 10 0z3 21 2z3 10",
        "10 02 30 0z2 01 30 02 10 01 20 10 30 0z1 20 01",
        "01 10 21 32 1z2 01 10 21 01 32 21 32 0z1 21 10 32 21",
    ),
}


class PairLayer(NamedTuple):
    """Rotations about XX, YY or ZZ, on disjoint pairs of qubits. Any swap among them is safe."""

    axis: str
    pairs: Ints
    angles: Floats


class _Route(NamedTuple):
    price: float
    pauli: SignedPauli
    steps: list[Primitive]
    parities: dict[int, int]
    core: list[Primitive]


def layer_of(m: int, gate: PhaseGate) -> PairLayer | None:
    """Return a CCZ as one layer, if it has that form. It has at most one."""
    network, angles = network_of(m, gate.subspace(), 0), gate.angles()
    letters = [term.pauli.letters() for term in network.terms]
    if [len(qubits) for _, qubits in letters] != [2] * _LAYER_GATES:
        return None
    signed = [pauli.sign * angles[logical] for pauli, logical in network.terms]
    return PairLayer(letters[0][0][0], np.array([pair for _, pair in letters]), np.array(signed))


def unsafe_pairs(m: int, gate: PhaseGate, variation: int = 0) -> list[set[tuple[int, int]]]:
    """Return the qubits that must not be swapped before each gate of ``gadget_of``, both ways."""
    network = network_of(m, gate.subspace(), variation)
    faults = GadgetFaults(m, [term.pauli for term in network.terms], range(len(gate.blocks) << m))
    pairs = [faults.unsafe_pairs()]
    for part in network.gates[:-1]:
        changes = len(part[1]) > 1 and not isinstance(part, Rotation)
        faults.columns.apply([] if isinstance(part, Rotation) else [part])
        pairs.append(faults.unsafe_pairs() if changes else pairs[-1])
    return pairs


def t_gadget_along(
    m: int, gate: PhaseGate, prices: Floats, qubit_on: Sequence[int], *, native_rzz: bool
) -> list[Primitive | Rotation] | None:
    """Return gates on wires for a T, which leave each qubit where it was; None if none are safe.

    Args:
        m: The m of the code.
        gate: A gate with one rotation.
        prices: Of a gate on each two wires, which are connected; infinite without a coupling.
        qubit_on: The qubit on each wire, counted through the gate's blocks.
        native_rzz: Whether an ``rzz`` is one gate. If not, none is used.
    """
    graph = rx.PyGraph.from_adjacency_matrix(prices.astype(np.float64), np.inf)
    paths = rx.all_pairs_dijkstra_shortest_paths(graph, float)
    # For each centre, the way from it to each wire.
    ways = [{centre: [centre], **paths[centre]} for centre in range(len(prices))]
    wire_of = {qubit: wire for wire, qubit in enumerate(qubit_on)}
    starts = {
        pauli: {wire_of[qubit]: 1 << qubit for qubit in pauli.letters()[1]}
        for pauli in options_of(m, gate.subspace())[0]
    }

    def tree_size(pauli: SignedPauli) -> int:
        wires = starts[pauli]
        return 2 * min(len({w for end in wires for w in way[end]}) for way in ways) - len(wires)

    routes = []
    for pauli in sorted(starts, key=tree_size)[:_GATHERED]:
        gathered = (_gathered(starts[pauli], way, prices) for way in ways)
        for steps, parities in {tuple(steps): parities for steps, parities in gathered}.items():
            for core in _cores(sorted(parities), prices, native_rzz):
                price = sum(prices[pair] for _, pair in (*steps, *core, *steps))
                routes.append(_Route(price, pauli, list(steps), parities, core))
    routes.sort(key=lambda route: route.price)
    networks = (_written(m, route, qubit_on) for route in islice(routes, _TRIED))
    network = next(filter(None, networks), None)
    return network.for_gate(gate) if network else None


def _gathered(
    start: Mapping[int, int], ways: Mapping[int, Sequence[int]], prices: Floats
) -> tuple[list[Primitive], dict[int, int]]:
    """Step towards a centre; return the gates, and the qubits in the parity on each wire."""
    steps: list[Primitive] = []
    parities = dict(start)
    while len(parities) > 4 or not _cores(sorted(parities), prices, False):
        # The farthest goes first. Joining is cheaper than moving, until four are left.
        wires = sorted((w for w in parities if len(ways[w]) > 1), key=lambda w: -len(ways[w]))
        wire = next(w for w in wires if len(parities) > 4 or ways[w][-2] not in parities)
        onto = ways[wire][-2]
        steps += [("cx", (onto, wire))] * (onto not in parities) + [("cx", (wire, onto))]
        parities[onto] = parities.get(onto, 0) | parities.pop(wire)
    return steps, parities


def _cores(wires: Sequence[int], prices: Floats, native_rzz: bool) -> list[list[Primitive]]:
    """Return the circuits that fit on four wires, if those are connected."""
    pairs = permutations(range(4), 2)
    coupled = frozenset((a, b) for a, b in pairs if prices[wires[a], wires[b]] < np.inf)
    fitting = _fitting(coupled, native_rzz)
    return [[(name, (wires[a], wires[b])) for name, (a, b) in gates] for gates in fitting]


@cache
def _fitting(coupled: frozenset[tuple[int, int]], native_rzz: bool) -> list[list[Primitive]]:
    """Return the shortest circuit that fits these couplings, in each way that it does."""
    for text in _ON_FOUR_WIRES[native_rzz]:
        gates = [
            ("rzz" if "z" in word else "cx", int(word[0]), int(word[-1])) for word in text.split()
        ]
        placed: Iterator[list[Primitive]] = (
            [(name, (order[a], order[b])) for name, a, b in gates]
            for order in permutations(range(4))
        )
        if fitting := [each for each in placed if coupled >= {pair for _, pair in each}]:
            return fitting
    return []


def _written(m: int, route: _Route, qubit_on: Sequence[int]) -> Network | None:
    _, pauli, steps, parities, core = route
    checks = [SignedPauli(pauli.x & mask, pauli.z & mask) for mask in parities.values()]
    terms = terms_of(checks[:3], [[SignedPauli(0, 0)] * 7, [pauli] * 7])
    writer, left = NetworkWriter(m, terms, qubit_on), (1 << len(terms)) - 1
    axes, qubits = pauli.letters()
    steps = [*turn_to_z(axes, map(qubit_on.index, qubits)), *steps]
    turns: list[Primitive] = [("rz", (wire,)) for wire in parities]
    for name, wires in [*steps, *turns, *core]:
        if not writer.faults.is_safe(*wires):
            return None
        if name not in ("rz", "rzz"):
            writer.add([(name, wires)])
        # Turn the term, if any is left, that is on just the wires where a parity is now shown.
        shown, there = wires[-1:] if name == "cx" else wires, left
        for wire, column in enumerate(writer.faults.columns.z):
            there &= column if wire in shown else ~(column | writer.faults.columns.x[wire])
        if there and not any(writer.faults.columns.x[wire] & there for wire in shown):
            writer.rotate(there.bit_length() - 1, shown)
            left ^= there
    writer.add(inverse_gates(steps))
    return writer.network(range(len(qubit_on)))
