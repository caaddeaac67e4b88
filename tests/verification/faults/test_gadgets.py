"""Fault analysis of T gadgets and CCZ layers, which are put into light circuits by hand here."""

from itertools import combinations, product

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import PauliGate

from benchmarks.universal import hidden_shift, t_mirror
from qiskit_qrm import analyze_faults, count_resources, decode_result
from qiskit_qrm.noise import NoisySampler
from tests.helpers import circuit_of, encode, ising_steps, measured, paper_code

# CX gates as 10 * control + target. They show all 14 parities, and no fault is ZZZZ or XXXX.
SAFE = [divmod(pair, 10) for pair in (13, 23, 12, 2, 12, 23, 13, 23, 3, 23, 1, 1, 2)]
FAN_OUT = [(0, 1), (0, 2), (0, 3)]
ALL = range(6)


def t_gadget(qubit, sign=1, network=SAFE):
    """Rotate about each parity of a logical Z's four qubits when a wire first holds it."""
    gadget, wires = QuantumCircuit(16), np.flatnonzero(paper_code(4)[2][qubit]).tolist()
    held, missing = [1, 2, 4, 8], set(range(1, 15))
    for control, target in [*network, (None, None)]:
        for wire, parity in zip(wires, held, strict=True):
            if parity in missing:
                missing.remove(parity)
                gadget.rz(-sign * (-1) ** parity.bit_count() * np.pi / 4, wire)
        if control is not None:
            gadget.cx(wires[control], wires[target])
            held[target] ^= held[control]
    assert (held, missing) == ([1, 2, 4, 8], set())
    return gadget


def ccz_layer():
    layer = QuantumCircuit(16)
    for j in range(8):
        layer.rzz((-1) ** j.bit_count() * np.pi / 4, 2 * j, 2 * j + 1)
    return layer


def with_gadgets(*parts):
    """Return a light circuit of these parts: lists of logical gates, and physical circuits."""
    frame = encode(measured(QuantumCircuit(6)), 4, protection="light")
    start = [item.name for item in frame.data].index("barrier") + 1
    physical = frame.copy_empty_like()
    for item in frame.data[:start]:
        physical.append(item)
    for part in parts:
        own = encode(circuit_of(6, *part), 4, prepare=False) if isinstance(part, list) else part
        physical.compose(own, range(16), inplace=True)
        physical.barrier()
    for item in frame.data[start:]:
        physical.append(item)
    return physical


def compiled(logical, protection="light"):
    return encode(logical, 4, protection=protection, preserve="state", rotations="fault_tolerant")


def side_by_side():
    """The gadgets of two blocks take the same time steps."""
    half = circuit_of(12, ("h", [0, 6]), ("t", [0, 6]))
    return measured(half.compose(circuit_of(12, ("barrier",))).compose(half.inverse()))


H = [("h", ALL)]
LINE = [("cz", q, q + 1) for q in range(5)]
CIRCUITS = {
    "T, T and S": lambda: with_gadgets(H, t_gadget(0), t_gadget(0), [("sdg", 0), *H]),
    "T on zero and on one": lambda: with_gadgets([("x", 1)], t_gadget(0), t_gadget(1)),
    "Toffoli": lambda: with_gadgets([("x", [0, 1]), ("h", 2)], ccz_layer(), [("h", 2)]),
    "CCZ mirror": lambda: with_gadgets(H, ccz_layer(), LINE, LINE, ccz_layer(), H),
    "hidden shift": lambda: compiled(hidden_shift()),
    "T mirror": lambda: compiled(t_mirror()),
    "two blocks side by side": lambda: compiled(side_by_side()),
    "with checks": lambda: compiled(hidden_shift(), "detect"),
    "CCZ in both bases": lambda: with_gadgets(
        ccz_layer(), H, ccz_layer(), ccz_layer(), H, ccz_layer()
    ),
}


def decoded(physical, noise, shots):
    result = NoisySampler(noise, seed=1).run([physical], shots=shots).result()
    return decode_result(result, physical)[0].data.meas.get_int_counts()


@pytest.mark.parametrize("name", CIRCUITS)
@pytest.mark.filterwarnings("error")
def test_no_fault_of_a_gadget_goes_undetected_and_pairs_decide(name):
    physical = CIRCUITS[name]()
    low, high = analyze_faults(physical, 1e-5), analyze_faults(physical, 1e-4)
    assert {"rz", "rzz"} & physical.count_ops().keys()
    assert low.undetected == ()
    assert high.wrong == pytest.approx(100 * low.wrong, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in CIRCUITS if "two blocks" not in name])
def test_the_rates_are_those_that_clifft_samples(name):
    pytest.importorskip("clifft")
    physical, p, shots = CIRCUITS[name](), 6e-3, 200_000
    (right,) = decoded(physical, 0, 64)
    counts, analysis = decoded(physical, p, shots), analyze_faults(physical, p)
    accepted = sum(counts.values())
    assert analysis.kept == pytest.approx(accepted / shots, rel=0.02)
    expected = analysis.wrong * accepted
    assert abs(accepted - counts[right] - expected) < 0.15 * expected + 3 * expected**0.5


def careless_t():
    """One wire stands for XXXX throughout, so a Y there is logical but for a Z."""
    network = []
    for size in 1, 2, 3:
        for others in combinations((1, 2, 3), size):
            for target in 0, others[0]:
                ladder = [(other, target) for other in others if other != target]
                network += ladder + ladder[::-1]
    return t_gadget(0, network=[*FAN_OUT, *network, *FAN_OUT])


@pytest.mark.slow
def test_a_fault_that_hides_in_one_branch_is_found():
    pytest.importorskip("clifft")
    physical = with_gadgets(H, careless_t(), t_gadget(0, -1), H)
    listed = {
        (int(place.rstrip(")").rpartition(" ")[2]), pauli)
        for place, _, pauli, _ in analyze_faults(physical, 1e-3).undetected
    }
    turns = [at for at, item in enumerate(physical.data) if item.name == "rz"][:14]
    gates = [at for at in range(turns[0], turns[-1]) if physical.data[at].name == "cx"][::9]
    partly_rejected = 0
    for at, letters in product(gates, product("IXYZ", repeat=2)):
        damaged, pauli = physical.copy(), "".join(letters)
        fault = CircuitInstruction(PauliGate(pauli[::-1]), physical.data[at].qubits)
        damaged.data.insert(at + 1, fault)
        counts = decoded(damaged, 0, 200)
        is_listed, goes_wrong = (at, pauli) in listed, bool(counts.keys() - {0})
        assert goes_wrong <= is_listed <= bool(counts), (at, pauli, counts)
        partly_rejected += goes_wrong and sum(counts.values()) < 200
    assert partly_rejected > 2


def test_a_rotations_own_fault_is_told_from_the_avoidable_ones():
    logical = measured(ising_steps(6, 1))
    light = analyze_faults(encode(logical, 4, protection="light", rotations=True), 1e-3)
    assert light.undetected
    assert light.avoidable == ()
    plain = analyze_faults(encode(logical, 4, rotations=True), 1e-3)
    assert set() < set(plain.avoidable) < set(plain.undetected)


def test_rotations_that_make_no_gadget_are_named():
    broken = ccz_layer()
    del broken.data[3]
    with pytest.warns(RuntimeWarning, match="7 rotations .* belong to no gadget"):
        analyze_faults(with_gadgets(H, broken, H), 1e-3)


def test_an_unrouted_circuit_owes_nothing_to_routing():
    assert count_resources(CIRCUITS["Toffoli"]()).routing_added == 0


@pytest.mark.filterwarnings("error")
def test_interleaved_gadgets_with_related_syndromes_are_told_apart():
    """Four T gadgets on the four translates of one logical Z, a gate of each in turn."""
    gadget, interleaved = t_gadget(0), QuantumCircuit(16)
    corner = int(np.flatnonzero(paper_code(4)[2][0])[0])
    for item, shift in product(gadget.data, {corner & bits for bits in range(16)}):
        interleaved.append(item.operation, [gadget.find_bit(q).index ^ shift for q in item.qubits])
    apart = analyze_faults(with_gadgets(H, *[gadget] * 4, [("z", 0), *H]), 1e-3)
    together = analyze_faults(with_gadgets(H, interleaved, [("z", 0), *H]), 1e-3)
    assert not together.undetected
    assert together.kept == pytest.approx(apart.kept, rel=0.01)
