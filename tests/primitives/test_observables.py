from itertools import product

import numpy as np
import pytest
from qiskit import ClassicalRegister, transpile
from qiskit.primitives import StatevectorEstimator
from qiskit.primitives.containers.observables_array import ObservablesArray
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import (
    Pauli,
    PauliList,
    SparseObservable,
    SparsePauliOp,
    StabilizerState,
    random_clifford,
)
from qiskit.transpiler import CouplingMap
from qiskit_aer.primitives import EstimatorV2

from qiskit_qrm import encode_observable, generate_qrm_pass_manager
from tests.helpers import encode, ghz, measured

LOGICAL = random_clifford(2, seed=3).to_circuit()
EVERY_PAULI = [a + b for a in "IXYZ" for b in "IXYZ"]


def line(width):
    return GenericBackendV2(width, coupling_map=CouplingMap.from_line(width), seed=1)


def assert_same_values(logical, physical, observables):
    pubs = [(logical, observables), (physical, encode_observable(observables, physical))]
    bare, encoded = StatevectorEstimator().run(pubs).result()
    assert encoded.data.evs.shape == bare.data.evs.shape
    assert encoded.data.evs == pytest.approx(bare.data.evs)


@pytest.mark.parametrize(("m", "width"), [(2, 3), (4, 6), (6, 5)])
def test_observables_keep_their_signs(m, width):
    clifford = random_clifford(width, seed=m)
    physical = encode(clifford.to_circuit(), m, effort=0)
    encoded = encode_observable(SparsePauliOp(clifford.to_labels(mode="S")), physical)
    state = StabilizerState(physical)
    assert [state.expectation_value(p) for p in encoded.paulis] * encoded.coeffs == pytest.approx(1)


def test_an_estimator_with_a_layout():
    backend = GenericBackendV2(10, coupling_map=CouplingMap.from_line(10), seed=1)
    logical = random_clifford(3, seed=1).to_circuit()
    labels = [a + b + c for a in "IXYZ" for b in "IXYZ" for c in "IXYZ"]
    observable = SparsePauliOp(labels, np.random.default_rng(0).normal(size=64))
    physical = generate_qrm_pass_manager(backend, 2).run(logical)
    pubs = [(logical, observable), (physical, encode_observable(observable, physical))]
    bare, encoded = StatevectorEstimator().run(pubs).result()
    assert encoded.data.evs == pytest.approx(bare.data.evs)


@pytest.mark.parametrize(
    "observables",
    [
        EVERY_PAULI,
        [["XX"], [SparsePauliOp(["YY", "ZZ"], [2, 3])]],
        PauliList(["XX", "-YY"]),
        np.array(["ZZ", "XI"]),
        ObservablesArray(["XX", {"YY": 2, "ZI": 1}]),
        {"XX": 0.5, Pauli("-ZZ"): 2},
        SparseObservable.from_list([("XX", 1), ("ZZ", 2)]),
    ],
)
def test_it_takes_what_estimators_take(observables):
    assert_same_values(ghz(2), encode(ghz(2), 2), observables)


def test_projectors():
    physical = encode(ghz(2), 2)
    pub = physical, encode_observable(["11", "rl", "+-", "-YY"], physical)
    assert StatevectorEstimator().run([pub]).result()[0].data.evs == pytest.approx([0.5, 0.5, 0, 1])


@pytest.mark.parametrize(
    "options",
    [{"preserve": "state"}, {"relabel": True}, {"protection": "light"}, {"rotations": True}],
    ids=str,
)
@pytest.mark.parametrize("on_device", [False, True])
def test_every_option_of_encoding(options, on_device):
    logical = random_clifford(4, seed=4).to_circuit()
    logical.barrier()
    logical.swap(0, 3)
    logical.swap(0, 1)
    logical.ry(0.3 * ("rotations" in options), 2)
    labels = ["".join(letters) for letters in product("IXYZ", repeat=4)]
    observable = SparsePauliOp(labels, np.random.default_rng(0).normal(size=256))
    backend = line(9) if on_device else None
    manager = generate_qrm_pass_manager(backend, 2, optimization_level=0, **options)
    assert_same_values(logical, manager.run(logical), observable)


def test_a_light_readout_keeps_nothing():
    with pytest.raises(ValueError, match="out of the code"):
        encode_observable("ZZ", encode(measured(ghz(2)), 2, protection="light"))


def test_a_measured_block_keeps_only_its_z():
    logical = ghz(4)
    logical.add_register(ClassicalRegister(1))
    logical.x(3)
    logical.measure(3, 0)
    physical = encode(logical, 2)
    estimator = EstimatorV2(options={"backend_options": {"method": "stabilizer"}})
    (result,) = estimator.run([(physical, encode_observable(["ZZII", "IZIZ"], physical))]).result()
    assert result.data.evs == pytest.approx([-1, 1])
    with pytest.raises(ValueError, match="measures a whole block"):
        encode_observable("IXXX", physical)
    with pytest.raises(ValueError, match="measurements that were added"):
        encode_observable("XX", encode(ghz(2), 2).measure_all(inplace=False))


@pytest.mark.parametrize("width", [4, 6])
def test_transpiling_once_is_followed_and_twice_is_refused(width):
    backend = line(width)
    ours = generate_qrm_pass_manager(backend, 2).run(LOGICAL)
    for once in ours, transpile(encode(LOGICAL, 2), backend, seed_transpiler=1):
        assert_same_values(LOGICAL, once, EVERY_PAULI)
        for twice in transpile(once, backend), transpile(once, basis_gates=["u", "cx"]):
            with pytest.raises(ValueError, match="transpiling twice"):
                encode_observable("XX", twice)


def test_bad_input():
    with pytest.raises(ValueError, match="has 3 qubits"):
        encode_observable(["ZZ", "ZZZ"], encode(ghz(2), 2))
    with pytest.raises(TypeError, match="expected an observable"):
        encode_observable(3, encode(ghz(2), 2))
