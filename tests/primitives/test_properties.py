"""Seeded random pubs through both primitives, without noise, against Qiskit's own.

For a longer run, set QRM_CASES to the number of cases.
"""

import os
from functools import cache
from math import pi

import numpy as np
import pytest
import qiskit_ibm_runtime as runtime
from qiskit import ClassicalRegister
from qiskit.circuit import Parameter
from qiskit.primitives import BackendSamplerV2, StatevectorEstimator, StatevectorSampler
from qiskit.primitives.containers.estimator_pub import EstimatorPub
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparseObservable, SparsePauliOp, Statevector
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2

from qiskit_qrm import QRMEstimator, QRMSampler
from tests.helpers import circuit_of, random_gates

QUICK = 8
SEEDS = [
    pytest.param(seed, marks=[pytest.mark.slow] * (seed >= QUICK))
    for seed in range(int(os.environ.get("QRM_CASES", 60)))
]
SWEEPS = [(), (), (1,), (2,), (3,), (2, 1), (1, 2)]


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


@cache
def grid():
    coupling = CouplingMap.from_grid(3, 4)
    return GenericBackendV2(12, ["cz", "rz", "sx", "x"], coupling_map=coupling, seed=0)


def random_setting(rng):
    """Return an inner sampler, options that Aer can simulate quickly, and the most qubits."""
    inner = pick(rng, ["aer"] * 4 + ["backend", "statevector", "twirled"])
    rotations, routed = rng.random() < 0.4, rng.random() < 0.2 or inner == "twirled"
    small = rotations or routed or inner == "statevector"
    protection = pick(rng, ["none", "light"] if small else ["none", "light", "detect"])
    options = {
        "m": 2 if small else pick(rng, [2, 2, 4]),
        "protection": protection,
        "rotations": bool(rotations),
        "preserve": pick(rng, ["channel", "state"]),
        "relabel": not routed and pick(rng, [False, True]),
        "repeat": protection == "detect" and pick(rng, [False, False, True]),
        "mode": pick(
            rng, [None, "detect", "correct", None if protection == "light" else "likeliest"]
        ),
        "oversample": not routed and pick(rng, [False, False, True]),
        "effort": 0,
        "optimization_level": 0,
        "backend": grid() if routed else None,
    }
    if inner == "aer" and rotations and not routed and rng.random() < 0.3:
        options |= {"m": 4, "protection": "light", "rotations": "fault_tolerant", "mode": None}
    seed = int(rng.integers(1 << 30))
    if inner == "twirled":
        twirling = {"enable_gates": True, "enable_measure": True, "num_randomizations": 2}
        sampler = runtime.SamplerV2(
            AerSimulator(), options={"twirling": twirling, "simulator": {"seed_simulator": seed}}
        )
    elif inner == "backend":
        engine = AerSimulator(method="statevector" if small else "stabilizer")
        sampler = BackendSamplerV2(backend=engine, options={"seed_simulator": seed})
    elif inner == "statevector" and not routed:
        sampler = StatevectorSampler(seed=seed)
    else:
        sampler = SamplerV2(seed=seed)
    return sampler, options, 3 if small or protection == "detect" else 7


def random_sweep(rng, widest, rotations):
    """Return a circuit and its values. A parameter may recur, cancel, or be only a phase."""
    width = int(rng.integers(1, widest + 1))
    names = ("h", "s", "sdg", "x", "y", *["cx", "cz", "swap"] * (width > 1))
    circuit = circuit_of(width, *random_gates(width, 4, rng, names))
    parameters = [Parameter(name) for name in rng.permutation(list("abc"))[: rng.integers(4)]]
    for parameter in parameters:
        gate, qubit = pick(rng, [circuit.rx, circuit.ry, circuit.rz]), int(rng.integers(width))
        for factor in pick(rng, [[1], [1], [-2], [1, 1], [1, -1], []]):
            gate(factor * parameter, qubit)
        if parameter not in circuit.parameters:
            circuit.global_phase += parameter
        circuit.compose(circuit_of(width, *random_gates(width, 2, rng, names)), inplace=True)
    shape = (*pick(rng, SWEEPS), len(parameters))
    step = pi / 4 if rotations else pi / 2
    values = rng.uniform(-pi, pi, shape) if rotations is True else rng.integers(-4, 4, shape) * step
    if parameters and rng.random() < 0.3:
        backwards = tuple(circuit.parameters)[::-1]
        return circuit, {backwards: values}, shape[:-1]
    return circuit, values, shape[:-1]


def random_observable(rng, width):
    def label(letters):
        return "".join(rng.choice(list(letters), width))

    kind = rng.integers(5)
    if kind == 0:
        return label("IXYZ01+-rl")
    if kind == 1:
        return {label("IIXYZ01+-rl"): rng.normal() for _ in range(3)}
    if kind == 2:
        return SparsePauliOp([label("IXYZ") for _ in range(3)], rng.normal(size=3))
    if kind == 3:
        twice = label("XYZ")
        return SparsePauliOp([twice, label("IIZ"), twice], [0.7, 1.5, -0.7])
    # Two projectors that add up to the identity, or whose difference is a Pauli.
    rest, (plus, minus, pauli) = label("IZX0+")[1:], pick(rng, ["01Z", "+-X", "rlY"])
    last, sign = pick(rng, [("I", 1), (pauli, -1)])
    return SparseObservable.from_list([(plus + rest, 1), (minus + rest, sign), (last + rest, -1)])


def random_estimator_pub(rng, widest, rotations):
    circuit, values, sweep = random_sweep(rng, widest, rotations)
    shape = pick(rng, [(), (), sweep, (2, *[1] * len(sweep))])
    observables = np.empty(shape, dtype=object)
    for index in np.ndindex(shape):
        observables[index] = random_observable(rng, circuit.num_qubits)
    return EstimatorPub.coerce((circuit, observables.tolist(), values))


def random_sampler_pub(rng, widest, rotations, shots):
    """Return a pub that reads some qubits into two registers, and each bit's qubit or None."""
    circuit, values, _ = random_sweep(rng, widest, rotations)
    unitary, sizes = circuit.copy(), rng.integers(1, [4, 10]).tolist()
    circuit.add_register(*map(ClassicalRegister, sizes, ["first", "readout0"]))
    count = rng.integers(1, min(circuit.num_qubits, circuit.num_clbits) + 1)
    qubits = rng.choice(circuit.num_qubits, count, replace=False).tolist()
    clbits = rng.choice(circuit.num_clbits, count, replace=False).tolist()
    circuit.measure(qubits, clbits)
    return SamplerPub.coerce((circuit, values, shots)), unitary, qubits, clbits


def exact_values(pub):
    """Qiskit's estimator takes neither a projector nor zero, so it gets Paulis and an offset."""
    paulis = np.empty(pub.observables.shape, dtype=object)
    for index, observable in np.ndenumerate(pub.observables.sparse_observables_array()):
        paulis[index] = observable.as_paulis() + 50 * SparseObservable.identity(
            observable.num_qubits
        )
    (result,) = (
        StatevectorEstimator().run([(pub.circuit, paulis.tolist(), pub.parameter_values)]).result()
    )
    return np.asarray(result.data.evs - 50)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_estimator_agrees_with_qiskits(seed):
    rng = np.random.default_rng([1, seed])
    inner, options, widest = random_setting(rng)
    pubs = [
        random_estimator_pub(rng, widest, options["rotations"]) for _ in range(1 + seed % 4 // 3)
    ]
    results = QRMEstimator(inner, **options).run(pubs, precision=0.05).result()
    for pub, found in zip(pubs, results, strict=True):
        exact = exact_values(pub)
        evs, stds, kept = found.data.values()
        assert found.data.shape == evs.shape == stds.shape == kept.shape == exact.shape
        assert (found.metadata["shots"], found.metadata["discarded"]) == (400, 0)
        assert (kept == 1).all()
        norms = [sum(map(abs, terms.values())) for terms in pub.observables.ravel().tolist()]
        norms = np.reshape(norms, pub.observables.shape)
        assert (stds <= 0.051 * norms).all()
        # The second term is for outcomes so rare that the sample's spread does not show them.
        slack = 5 * stds + 16 * norms / 400
        assert (abs(evs - exact) <= slack).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_sampler_agrees_with_qiskits(seed):
    rng = np.random.default_rng([2, seed])
    inner, options, widest = random_setting(rng)
    own_shots = [None] if isinstance(inner, runtime.SamplerV2) else [None, 150]
    cases = [
        random_sampler_pub(rng, widest, options["rotations"], pick(rng, own_shots))
        for _ in range(1 + seed % 4 // 3)
    ]
    pubs = [pub for pub, *_ in cases]
    results = QRMSampler(inner, **options).run(pubs, shots=200).result()
    models = StatevectorSampler().run(pubs, shots=200).result()
    for (pub, unitary, qubits, clbits), found, model in zip(cases, results, models, strict=True):
        assert found.data.shape == model.data.shape
        assert layout_of(found) == layout_of(model)
        assert (found.metadata["discarded"], found.metadata["corrected"]) == (0, 0)
        bits = found.join_data(["first", "readout0"]).to_bool_array(order="little")
        assert not np.delete(bits, clbits, axis=-1).any()
        outcomes = bits[..., clbits] @ (1 << np.arange(len(clbits)))
        for index in np.ndindex(pub.shape):
            state = Statevector(pub.parameter_values.bind(unitary, index))
            expected = state.probabilities(qubits) * outcomes.shape[-1]
            counts = np.bincount(outcomes[index], minlength=len(expected))
            assert (
                abs(counts - expected) <= 5 * expected**0.5 + 4 * (expected > 1e-9) + 1e-6
            ).all()


def layout_of(result):
    return [(name, own.shape, own.num_shots, own.num_bits) for name, own in result.data.items()]
