from inspect import signature
from math import pi

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import efficient_su2
from qiskit.primitives import BaseEstimatorV2, StatevectorEstimator
from qiskit.quantum_info import PauliList, SparseObservable, SparsePauliOp, random_clifford
from qiskit_aer.noise import NoiseModel, ReadoutError
from qiskit_aer.primitives import SamplerV2

from qiskit_qrm import QRMEstimator, QRMSampler, encode_observable, generate_qrm_pass_manager
from qiskit_qrm.primitives._pauli_groups import basis_change
from tests.helpers import circuit_of, encode, ghz


def flipping_sampler(p):
    noise = NoiseModel()
    noise.add_all_qubit_readout_error(ReadoutError([[1 - p, p], [p, 1 - p]]))
    return SamplerV2(seed=1, options={"backend_options": {"noise_model": noise}})


def assert_exact_within_errors(estimator, pub, precision=0.05):
    job = estimator.run([pub], precision=precision)
    (found,), (exact,) = job.result(), StatevectorEstimator().run([pub]).result()
    assert found.data.shape == found.data.stds.shape == exact.data.evs.shape
    assert (abs(found.data.evs - exact.data.evs) <= 4.5 * found.data.stds + 1e-9).all()
    return job


@pytest.mark.parametrize("seed", range(20))
def test_a_change_of_basis_makes_a_group_diagonal(seed):
    stabilizers = PauliList(random_clifford(5, seed=seed).to_labels(mode="S")[: 1 + seed % 5])
    group = stabilizers + stabilizers.dot(stabilizers[0])
    assert not group.evolve(basis_change(group), frame="s").x.any()


def test_terms_that_commute_share_a_circuit_and_keep_their_signs():
    clifford = random_clifford(5, seed=2)
    estimator = QRMEstimator(SamplerV2(seed=1), 4)
    assert isinstance(estimator, BaseEstimatorV2)
    job = estimator.run(
        [(clifford.to_circuit(), PauliList(clifford.to_labels(mode="S")))], precision=0.3
    )
    assert job.result()[0].data.evs.tolist() == [1] * 5
    assert len(job.physical_circuits) == 1
    assert basis_change(PauliList(["XIZ", "XYI"])).num_nonlocal_gates() == 0


@pytest.mark.parametrize(
    ("observables", "values"),
    [
        ("ZZ", [pi]),
        ([["ZI"], ["YX"], ["II"]], [[0], [pi / 2], [pi]]),
        (["ZI", "YX"], [[pi], [pi / 2]]),
        (["ZZ", {"II": 2, "XY": -3, "ZI": 1}], [[[pi / 2]], [[pi]]]),
    ],
)
def test_broadcasting(observables, values):
    logical = circuit_of(2, ("rx", Parameter("a"), 0), ("cx", 0, 1))
    assert_exact_within_errors(QRMEstimator(SamplerV2(seed=1), 2), (logical, observables, values))


@pytest.mark.parametrize("options", [{"protection": "light"}, {"preserve": "state"}], ids=str)
def test_a_sweep_of_an_ansatz_over_two_blocks(options):
    logical, rng = efficient_su2(3, reps=1), np.random.default_rng(1)
    hamiltonian = SparsePauliOp(
        ["XXI", "YYI", "ZZI", "IXY", "IZZ", "YII", "III"], rng.normal(size=7)
    )
    estimator = QRMEstimator(SamplerV2(seed=1), 2, rotations=True, **options)
    pub = logical, hamiltonian, rng.uniform(0, pi, (3, logical.num_parameters))
    assert len(assert_exact_within_errors(estimator, pub, 0.03).physical_circuits) <= 3


def test_projectors():
    pub = circuit_of(2, ("x", 0), ("h", 1)), ["+1", SparseObservable.from_label("-1")]
    assert QRMEstimator(SamplerV2(), 2).run([pub], precision=0.3).result()[0].data.evs.tolist() == [
        1,
        0,
    ]


def test_standard_errors_follow_the_precision_and_count_covariances():
    observables = ["ZI", SparsePauliOp(["ZI", "IZ"]), SparsePauliOp(["ZI", "IZ"], [1, -1])]
    estimator = QRMEstimator(SamplerV2(seed=1), 2, default_precision=0.05)
    coarse, fine = estimator.run([(ghz(2), observables), (ghz(2), "XI", None, 0.02)]).result()
    assert coarse.data.stds == pytest.approx([0.05, 0.1, 0], rel=0.03)
    assert fine.data.stds == pytest.approx(0.02, rel=0.03)
    assert (fine.metadata["shots"], fine.metadata["target_precision"]) == (2500, 0.02)


def test_flagged_shots_are_dropped():
    p = 0.05
    (result,) = QRMEstimator(flipping_sampler(p), 2).run([(ghz(2), "ZZ")]).result()
    # An even number of the four bits flips, and four of the six pairs change the parity.
    kept = (1 + (1 - 2 * p) ** 4) / 2
    assert result.metadata["kept"] == result.data.kept == pytest.approx(kept, abs=0.025)
    exact = 1 - 8 * (p * (1 - p)) ** 2 / kept
    assert result.data.evs == pytest.approx(exact, abs=4 * result.data.stds)
    job = QRMEstimator(flipping_sampler(0.4), 6).run([(ghz(2), "ZZ")], precision=0.5)
    with pytest.warns(RuntimeWarning, match="every shot"):
        assert np.isnan(job.result()[0].data.evs)


def test_a_dynamic_circuit_is_left_as_it_was():
    logical = QuantumCircuit(2)
    logical.add_register(ClassicalRegister(1, "basis"))
    logical.h(0)
    logical.measure(0, 0)
    with logical.if_test((0, 1)):
        logical.x(1)
    before = logical.copy()
    estimator = QRMEstimator(SamplerV2(seed=1), 2)
    assert estimator.run([(logical, "ZZ")], precision=0.1).result()[0].data.evs == 1
    assert logical == before


def test_bad_input():
    estimator = QRMEstimator(SamplerV2(), 2)
    with pytest.raises(ValueError, match="pub 0 is already encoded"):
        estimator.run([(encode(ghz(2), 2), "ZZZZ")])
    with pytest.raises(ValueError, match="precision must be a number above 0"):
        estimator.run([(ghz(2), "ZZ")], precision=0)


def test_a_sweep_of_empty_sets_of_values():
    pub = circuit_of(2, ("x", 0)), [["IZ"], ["ZI"]], np.empty((3, 0))
    (result,) = QRMEstimator(SamplerV2(), 2).run([pub], precision=0.3).result()
    assert result.data.evs.tolist() == [[-1] * 3, [1] * 3]


def test_a_wide_projector_is_one_term():
    logical = circuit_of(60, ("x", 0), ("h", 1), ("h", 2), ("sdg", 2))
    observables = ["0" * 57 + "l+1", "0" * 57 + "r+1", {"0" * 57 + "YX1": 2}]
    job = QRMEstimator(SamplerV2(), 2).run([(logical, observables)], precision=0.3)
    assert (job.result()[0].data.evs.tolist(), len(job.physical_circuits)) == ([1, 0, -2], 1)
    with pytest.raises(ValueError, match="use QRMEstimator"):
        encode_observable(observables, encode(logical, 2))


@pytest.mark.parametrize("primitive", [QRMSampler, QRMEstimator])
def test_each_option_is_a_keyword_that_is_explained(primitive):
    own, managers = (
        signature(taker).parameters for taker in (primitive, generate_qrm_pass_manager)
    )
    assert all(own[name].default == managers[name].default for name in managers)
    assert all(f"\n    {name}: " in primitive.__doc__ for name in own)


def test_a_fault_tolerant_sweep_is_bound_before_it_is_encoded():
    logical = circuit_of(2, ("h", 0), ("rz", Parameter("a"), 0), ("cx", 0, 1))
    estimator = QRMEstimator(SamplerV2(seed=1), 4, protection="light", rotations="fault_tolerant")
    assert_exact_within_errors(estimator, (logical, "XY", [[pi / 4], [-pi / 4], [pi / 2]]))
    with pytest.raises(ValueError, match="not a multiple of pi/4"):
        estimator.run([(logical, "XY", [0.3])])
