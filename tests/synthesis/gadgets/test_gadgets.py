"""Gadgets alone, on a dense state vector of QRM(4) that is built from the paper's definitions.

A fault passes if it leaves nothing in the code space, or only the right state.
"""

from functools import cache, reduce
from itertools import combinations, product
from math import pi

import numpy as np
import pytest
from qiskit.quantum_info import Pauli, random_clifford
from qiskit.transpiler import CouplingMap

from qiskit_qrm.lowering import Rotation
from qiskit_qrm.synthesis.gadgets import (
    PhaseGate,
    cheaper_slots,
    gadget_of,
    layer_of,
    t_gadget_along,
    unsafe_pairs,
)
from qiskit_qrm.synthesis.rotations import BlockRotation
from tests.helpers import paper_code

STATES = np.arange(1 << 16)
BITS = [STATES >> qubit & 1 for qubit in range(16)]


def phase_gate(*generators, eighths=1, k=6):
    """Return the gate, and its rotations as (Qiskit's Pauli, angle)."""
    placed, plain = [], []
    for v in range(1, 1 << len(generators)):
        pauli = reduce(Pauli.dot, (Pauli(g) for i, g in enumerate(generators) if v >> i & 1))
        angle = -((-1) ** v.bit_count()) * eighths * pi / 4
        letters = {q: a for q, a in enumerate(pauli.to_label().lstrip("-")[::-1]) if a != "I"}
        slots = tuple(divmod(qubit, k) for qubit in letters)
        placed.append(
            BlockRotation("".join(letters.values()), slots, -angle if pauli.phase else angle)
        )
        plain.append((pauli, angle))
    return PhaseGate(tuple(placed)), plain


def on(letters, *qubits, width=6):
    """One label for each letter."""
    return ["I" * (width - 1 - q) + a + "I" * q for a, q in zip(letters, qubits, strict=True)]


def drawn(count, seed, width=6):
    return random_clifford(width, seed=seed).to_labels(mode="S")[:count]


@cache
def codewords():
    """The basis states in each logical one, indexed [logical state, stabilizer]."""

    def sums(rows):
        words = [0]
        for row in rows:
            words += [word ^ int(row @ (1 << np.arange(16))) for word in words]
        return np.array(words)

    stabilizers, logical_x, _ = paper_code(4)
    return sums(logical_x)[:, None] ^ sums(stabilizers)


def applied(state, gates):
    for name, qubits, *angle in gates:
        a, b = qubits[0], qubits[-1]
        if angle:
            phases = np.exp(np.array([-0.5j, 0.5j]) * angle[0])
            state = state * phases[BITS[a] ^ BITS[b] if a != b else BITS[a]]
        elif name == "h":
            state = (state[STATES ^ 1 << a] + state * (1 - 2 * BITS[a])) / 2**0.5
        elif name in ("cx", "x"):
            state = state[STATES ^ (BITS[a] if name == "cx" else 1) << b]
        else:
            state = state * np.array([1, {"s": 1j, "sdg": -1j, "z": -1}[name]])[BITS[a]]
    return state


def start_and_end(rotations):
    rng = np.random.default_rng(0)
    logical = rng.normal(size=64) + 1j * rng.normal(size=64)
    logical /= np.linalg.norm(logical)
    start = np.zeros(1 << 16, dtype=complex)
    start[codewords()] = logical[:, None] / 32**0.5
    for pauli, angle in rotations:
        logical = np.cos(angle / 2) * logical - 1j * np.sin(angle / 2) * pauli.to_matrix() @ logical
    return start, logical


def right_and_wrong(state, expected):
    """Return the probabilities of passing the checks with the right state, and with another."""
    logical = state[codewords()].sum(axis=1) / 32**0.5
    right = abs(np.vdot(expected, logical)) ** 2
    return right, np.vdot(logical, logical).real - right


def assert_exact(gates, rotations):
    start, expected = start_and_end(rotations)
    assert right_and_wrong(applied(start, gates), expected)[0] == pytest.approx(1)


def worst_fault(gates, rotations, position, pair):
    start, expected = start_and_end(rotations)
    state, worst = applied(start, gates[:position]), 0
    for flips in product((0, 1), repeat=4):
        fault = [(a, (q,)) for (a, q), f in zip(product("xz", pair), flips, strict=True) if f]
        worst = max(worst, right_and_wrong(applied(state, fault + gates[position:]), expected)[1])
    return worst


def size(gates):
    return sum(len(gate[1]) == 2 for gate in gates)


@pytest.mark.parametrize(("count", "seed"), list(product((1, 2, 3), range(3))))
def test_a_gadget_on_any_commuting_paulis_is_the_logical_gate(count, seed):
    gate, rotations = phase_gate(*drawn(count, seed), eighths=(1, -1, 3)[seed])
    assert_exact(gadget_of(4, gate, seed), rotations)


def test_sizes():
    def sizes(letters):
        slots = combinations(range(6), len(letters))
        return sorted(size(gadget_of(4, phase_gate(*on(letters, *each))[0])) for each in slots)

    assert sizes("Z") == sizes("X") == [12] * 6
    assert sizes("ZZ")[:12] == [13] * 12
    assert sizes("ZZZ")[:4] == sizes("XXX")[:4] == [8] * 4
    assert max(sizes("ZZZ")) <= 21


@pytest.mark.slow
def test_logical_paulis_of_every_weight_have_a_t_gadget():
    for letters in list(product("IXYZ", repeat=6))[1::17]:
        gate, _ = phase_gate("".join(letters))
        assert size(gadget_of(4, gate)) <= 22


@pytest.mark.parametrize(
    ("m", "k", "width"), [(4, 6, 18), (6, 20, 20), pytest.param(8, 70, 70, marks=pytest.mark.slow)]
)
def test_large_codes_and_several_blocks_have_gadgets(m, k, width):
    for count in 1, 2, 3:
        gates = gadget_of(m, phase_gate(*drawn(count, width, width), k=k)[0])
        assert sum(isinstance(gate, Rotation) for gate in gates) == 16 - 2**count


@pytest.mark.parametrize(("letters", "slots"), [("ZZZ", (0, 1, 2)), ("XXX", (3, 4, 5))])
def test_the_best_ccz_is_a_layer(letters, slots):
    gate, rotations = phase_gate(*on(letters, *slots))
    axis, pairs, angles = layer_of(4, gate)
    assert axis == letters[0]
    assert sorted(pairs.ravel()) == list(range(16))
    turns = [("h", (qubit,)) for qubit in range(16) if axis == "X"]
    layer = [("rzz", pair, angle) for pair, angle in zip(pairs, angles, strict=True)]
    assert_exact(turns + layer + turns, rotations)
    assert layer_of(4, phase_gate(*on(letters, 0, 1, 3))[0]) is None


def test_slots_are_found_for_the_best_ccz():
    for slots in combinations(range(6), 3):
        gate, _ = phase_gate(*on("ZZZ", *slots))
        for a, b in cheaper_slots([gate], [4]):
            gate = gate.renamed(lambda slot, names={a: b, b: a}: names.get(slot, slot))
        assert layer_of(4, gate)


@pytest.mark.slow
def test_swaps_are_unsafe_only_on_the_pairs_listed():
    gate, rotations = phase_gate(*on("ZZX", 0, 1, 3))
    gates, pairs = gadget_of(4, gate), unsafe_pairs(4, gate)
    assert all(tuple(g[1]) not in unsafe for g, unsafe in zip(gates, pairs, strict=True))
    position = max(at for at, unsafe in enumerate(pairs) if unsafe)
    wires = sorted({wire for pair in pairs[position] for wire in pair})
    for pair in combinations(wires[:4], 2):
        undetected = worst_fault(gates, rotations, position, pair) > 1e-9
        assert undetected == (pair in pairs[position])


def along(coupling, label, seed, native_rzz):
    """Return a T's gates on a random placement, renamed from wires to the code's qubits."""
    gate, rotations = phase_gate(label)
    prices, qubit_on = np.full((16, 16), np.inf), np.random.default_rng(seed).permutation(16)
    prices[tuple(zip(*coupling.get_edges(), strict=True))] = 1
    gates = t_gadget_along(4, gate, prices, qubit_on.tolist(), native_rzz=native_rzz)
    assert all(prices[each[1]] == 1 for each in gates if len(each[1]) == 2)
    assert native_rzz or all(each[0] != "ZZ" for each in gates)
    return [(name, qubit_on[list(wires)], *angle) for name, wires, *angle in gates], rotations


DEVICES = [CouplingMap.from_line(16), CouplingMap.from_grid(4, 4), CouplingMap.from_full(16)]


@pytest.mark.parametrize(("seed", "native_rzz"), list(product(range(6), (False, True))))
def test_a_t_along_couplings_is_the_logical_gate(seed, native_rzz):
    label = drawn(1, seed)[0] if seed % 2 else "IIZIII"
    assert_exact(*along(DEVICES[seed // 2], label, seed, native_rzz))


@pytest.mark.slow
def test_a_t_along_couplings_detects_its_faults():
    gates, rotations = along(DEVICES[1], "IIIIIY", 1, native_rzz=False)
    positions = [at for at, gate in enumerate(gates) if len(gate[1]) == 2]
    assert all(worst_fault(gates, rotations, at, gates[at][1]) < 1e-9 for at in positions[1::8])
