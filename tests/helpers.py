"""References that share no code with the package: stim for actions, Aer for outcomes."""

from functools import cache
from itertools import combinations

import numpy as np
import stim
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.quantum_info import Clifford, Statevector
from qiskit.transpiler import PassManager
from qiskit_aer import AerSimulator

from qiskit_qrm import EncodeQRM, LayerSequence, decode_counts

STIM_NAMES = {"sdg": "S_DAG"}


def circuit_of(width, *gates):
    """Build a circuit from tuples such as ("cx", 0, 1)."""
    circuit = QuantumCircuit(width)
    for name, *arguments in gates:
        getattr(circuit, name)(*arguments)
    return circuit


def measured(circuit):
    circuit = circuit.to_circuit() if isinstance(circuit, Clifford) else circuit
    return circuit.measure_all(inplace=False)


def ghz(width):
    return circuit_of(width, ("h", 0), *(("cx", q, q + 1) for q in range(width - 1)))


def mirror(clifford):
    """A Clifford, a barrier and its inverse, which reads all zeros."""
    circuit = clifford.to_circuit()
    circuit.barrier()
    return measured(circuit.compose(clifford.adjoint().to_circuit()))


def ising_steps(width, steps):
    circuit = QuantumCircuit(width)
    for _ in range(steps):
        for qubit in [*range(0, width - 1, 2), *range(1, width - 1, 2)]:
            circuit.rzz(0.7, qubit, qubit + 1)
        circuit.rx(0.9, range(width))
    return circuit


def random_gates(width, length, rng, names=("h", "s", "sdg", "x", "y", "cx", "cz", "swap")):
    arity = {"cx": 2, "cz": 2, "swap": 2}
    return [
        (name, *rng.choice(width, arity.get(name, 1), replace=False).tolist())
        for name in rng.choice(names, length)
    ]


def grow(circuit, rng, steps, nesting):
    register, width = circuit.cregs[0], circuit.num_qubits
    for _ in range(steps):
        for name, *qubits in random_gates(width, 3, rng):
            getattr(circuit, name)(*qubits)
        qubit, bit, value = rng.integers([width, register.size, 4]).tolist()
        kind = rng.integers(7 if nesting else 3)
        if kind < 2:
            circuit.h(qubit)
            circuit.measure(qubit, bit)
        elif kind == 2:
            circuit.reset(qubit)
        elif kind < 5:
            with circuit.if_test((register[bit], 1) if kind == 3 else (register, value)) as other:
                grow(circuit, rng, 1, nesting - 1)
            with other:
                grow(circuit, rng, 1, 0)
        elif kind == 5:
            with circuit.switch(register) as case:
                for label in value, case.DEFAULT:
                    with case(label):
                        grow(circuit, rng, 1, 0)
        else:
            with circuit.while_loop((register[bit], 1)):
                circuit.reset(qubit)
                circuit.h(qubit)
                circuit.measure(qubit, bit)


def random_dynamic(width, rng, steps):
    logical = QuantumCircuit(width)
    logical.add_register(ClassicalRegister(3, "c"))
    grow(logical, rng, steps, 2)
    logical.add_register(last := ClassicalRegister(2, "last"))
    logical.measure(rng.choice(width, 2, replace=False).tolist(), last)
    return logical


def encode(logical, m=None, **options):
    return PassManager([EncodeQRM(m, **options)]).run(logical)


def sample(circuit, shots=100, method="stabilizer"):
    simulator = AerSimulator(method=method, seed_simulator=1)
    return simulator.run(circuit, shots=shots).result().get_counts()


def decoded(physical, shots=100):
    counts = decode_counts(sample(physical, shots), physical)
    assert (counts.discarded, counts.corrected) == (0, 0)
    return counts


def assert_same_outcomes(logical, physical, shots=200):
    """Every outcome must be possible, and as frequent as it should be within five sigma."""
    reference = 20 * shots + 2000
    expected, found = sample(logical, reference, "automatic"), decoded(physical, shots)
    assert set(found) <= set(expected)
    for key, count in expected.items():
        p = count / reference
        assert abs(found.get(key, 0) - p * shots) <= 5 * (shots * p * (1 - p)) ** 0.5 + 1, key


def assert_in_isa(circuit, target, wires=None):
    place = dict(zip(circuit.qubits, wires or range(circuit.num_qubits), strict=True))
    for item in circuit.data:
        qubits = tuple(place[qubit] for qubit in item.qubits)
        assert item.name == "barrier" or target.instruction_supported(item.name, qubits)
        for body in getattr(item.operation, "blocks", ()):
            assert_in_isa(body, target, qubits)
        if item.name == "rz" and not circuit.metadata.get("qiskit_qrm", {}).get("rotations"):
            assert abs(np.sin(2 * item.params[0])) < 1e-12


def assert_layout_names_the_readout(physical):
    measures = [item for item in physical.data if item.name == "measure"]
    wire = {item.clbits[0]: physical.find_bit(item.qubits[0]).index for item in measures}
    assert physical.layout.final_index_layout() == [wire[clbit] for clbit in physical.clbits]


def exact_outcomes(circuit):
    """The probability of each outcome of a circuit that measures last, by Aer's state vector."""
    measures = [item for item in circuit.data if item.name == "measure"]
    measures.sort(key=lambda item: circuit.find_bit(item.clbits[0]).index)
    unmeasured = circuit.remove_final_measurements(inplace=False)
    unmeasured.save_probabilities([item.qubits[0] for item in measures])
    chances = AerSimulator(method="statevector").run(unmeasured).result().data()["probabilities"]
    return {f"{key:0{len(measures)}b}": p for key, p in enumerate(chances.tolist()) if p > 1e-12}


def vector(m, subset):
    return np.array([all(p >> i - 1 & 1 for i in subset) for p in range(2**m)])


@cache
def paper_code(m):
    """The supports of the stabilizers, logical X and logical Z, from the paper's definitions."""
    everything = range(1, m + 1)
    half = [set(b) for b in combinations(everything, m // 2) if 1 in b]
    others = [set(everything) - b for b in half]
    small = [a for size in range(m // 2) for a in combinations(everything, size)]
    return [
        np.array([vector(m, a) for a in sets]) for sets in (small, half + others, others + half)
    ]


def assert_same_state(logical, physical, m):
    """Compare with the logical state written out in codewords, as the paper defines them."""
    blocks = np.eye(physical.num_qubits >> m, dtype=int)
    places = 1 << np.arange(physical.num_qubits)
    checks, xs = (np.kron(blocks, part) @ places for part in paper_code(m)[:2])
    codewords = np.zeros(1, dtype=int)
    for row in [*checks, *xs[: logical.num_qubits]]:
        codewords = np.concatenate([codewords, codewords ^ row])
    saved = physical.copy()
    saved.save_statevector()
    state = AerSimulator(method="statevector").run(saved).result().get_statevector().data
    amplitudes = state[codewords].reshape(-1, 1 << len(checks)).sum(axis=1) / 2 ** (len(checks) / 2)
    assert abs(np.vdot(Statevector(logical).data, amplitudes)) > 1 - 1e-8


def stim_tableau(circuit):
    index = {qubit: str(i) for i, qubit in enumerate(circuit.qubits)}
    lines = [
        " ".join([STIM_NAMES.get(item.name, item.name), *(index[q] for q in item.qubits)])
        for item in circuit.data
        if item.name != "barrier"
    ]
    simulator = stim.TableauSimulator()
    simulator.set_num_qubits(circuit.num_qubits)
    simulator.do(stim.Circuit("\n".join(lines)))
    return simulator.current_inverse_tableau().inverse()


def x_then_z(x, z):
    blank = np.zeros_like(x)
    paulis = stim.PauliString.from_numpy
    return paulis(xs=x, zs=blank) * paulis(xs=blank, zs=z)


def assert_implements(physical, logical, m):
    """Check, with signs, that stabilizers stay so and that logical Paulis map as they should."""
    physical = physical.to_circuit() if isinstance(physical, LayerSequence) else physical
    blocks = np.eye(physical.num_qubits >> m, dtype=bool)
    checks, xs, zs = (np.kron(blocks, part) for part in paper_code(m))
    target = Clifford(logical)
    if target.num_qubits < len(xs):
        target = target.expand(Clifford(QuantumCircuit(len(xs) - target.num_qubits)))
    tableau, blank = stim_tableau(physical), np.zeros(physical.num_qubits, dtype=bool)
    rests = [tableau(x_then_z(*pair)) for row in checks for pair in [(row, blank), (blank, row)]]
    generators = [x_then_z(row, blank) for row in xs] + [x_then_z(blank, row) for row in zs]
    for generator, x, z, sign in zip(generators, target.x, target.z, target.phase, strict=True):
        image = x_then_z(np.logical_xor.reduce(xs[x]), np.logical_xor.reduce(zs[z]))
        rests.append(tableau(generator) * image * [1, 1j, -1, -1j][((x & z).sum() + 2 * sign) % 4])
    assert all(rest == x_then_z(*rest.to_numpy()) for rest in rests), "a sign is wrong"
    supports = np.array([part for rest in rests for part in rest.to_numpy()], dtype=np.float32)
    assert not (supports @ np.vstack([checks, xs]).T.astype(np.float32) % 2).any()
