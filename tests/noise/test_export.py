import numpy as np
import pytest
import sinter
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_clifford
from qiskit_aer import AerSimulator, noise

from qiskit_qrm import decode_counts
from qiskit_qrm.noise import CircuitNoise, run_study, sinter_decoder, to_stim
from tests.helpers import circuit_of, encode, ghz, measured, mirror


def assert_same_share(a, total_a, b, total_b):
    share = (a + b) / (total_a + total_b)
    assert min(a, b) > 15
    assert abs(a / total_a - b / total_b) < 4.5 * (share * (1 / total_a + 1 / total_b)) ** 0.5


def test_the_noise_model():
    logical = measured(circuit_of(2, ("h", 0), ("cx", 0, 1), ("s", 0), ("reset", 1), ("x", 1)))
    lines = str(to_stim(logical, CircuitNoise(0.01, 2))).splitlines()
    assert " ; ".join(lines).split(" ; TICK ; ") == [
        "X_ERROR(0.01) 0 ; H 0 ; DEPOLARIZE1(0.001) 0",
        "X_ERROR(0.01) 1 ; CX 0 1 ; DEPOLARIZE2(0.01) 0 1",
        "R 1 ; X_ERROR(0.01) 1",
        "DEPOLARIZE1(0.02) 0 ; S 0 ; DEPOLARIZE1(0.001) 0 ; X 1 ; DEPOLARIZE1(0.001) 1",
        "M(0.01) 0 1",
        "OBSERVABLE_INCLUDE(0) rec[-1]",
    ]


def test_observables_are_the_fixed_parities():
    for circuit in measured(ghz(8)), encode(measured(ghz(8)), 4, protection="detect"):
        assert to_stim(circuit, 1e-3).detector_error_model().num_observables == 7


@pytest.mark.parametrize(("protection", "p"), [("none", 0.005), ("light", 0.02), ("detect", 0.01)])
@pytest.mark.slow
def test_aer_sinter_and_the_study_agree(protection, p):
    logical = mirror(random_clifford(2, seed=5))
    physical = encode(logical, 4 if protection == "none" else 2, protection=protection)
    model, flip = noise.NoiseModel(), noise.pauli_error([("X", p), ("I", 1 - p)])
    model.add_all_qubit_quantum_error(
        noise.depolarizing_error(p * 16 / 15, 2), ["cx", "cz", "swap"]
    )
    model.add_all_qubit_quantum_error(noise.depolarizing_error(p / 7.5, 1), list("hsxyz"))
    model.add_all_qubit_quantum_error(flip, ["reset", "measure"])
    started = physical.copy_empty_like()
    started.reset(started.qubits)
    simulator = AerSimulator(method="stabilizer", noise_model=model, seed_simulator=0)
    counts = simulator.run(started.compose(physical), shots=3000).result().get_counts()
    counts = decode_counts(counts, physical)

    point = run_study(logical, physical, [p], max_shots=40_000, max_errors=10**6).points[1]
    assert_same_share(counts.discarded, 3000, point.discarded, point.shots)
    assert_same_share(counts.shots() - counts["00"], 3000, point.errors, point.shots)

    # sinter takes no seed, so this asks only for the right size.
    (stats,) = sinter.collect(
        num_workers=1,
        tasks=[sinter.Task(circuit=to_stim(physical, p))],
        decoders=["qrm"],
        custom_decoders={"qrm": sinter_decoder(physical)},
        max_shots=40_000,
    )
    found = np.array([stats.errors, stats.discards]) / stats.shots * point.shots
    assert found == pytest.approx([point.errors, point.discarded], rel=0.35)


@pytest.mark.parametrize("mode", ["detect", "correct"])
def test_a_light_readout_shows_both_syndromes(mode):
    logical = mirror(random_clifford(6, seed=1))
    physical = encode(logical, 4, protection="light")
    exported = to_stim(physical, 0.01)
    model = exported.detector_error_model()
    assert (model.num_detectors, model.num_observables) == (10, 6)
    sampler = exported.compile_detector_sampler(seed=1)
    events, flips = sampler.sample(40_000, separate_observables=True, bit_packed=True)
    decoder = sinter_decoder(physical, mode=mode).compile_decoder_for_dem(dem=model)
    predicted, dropped = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events).T
    wrong = np.count_nonzero((predicted != flips[:, 0]) & (dropped == 0))
    point = run_study(
        logical, physical, [0.01], mode=mode, max_shots=40_000, max_errors=10**6
    ).points[1]
    assert_same_share(wrong, 40_000, point.errors, point.shots)
    assert_same_share(np.count_nonzero(dropped), 40_000, point.discarded, point.shots)


@pytest.mark.slow
def test_repeating_a_preparation_is_postselecting_it():
    logical = mirror(random_clifford(3, seed=1))
    physical = encode(logical, 4, protection="detect")
    options = {"max_shots": 2_000_000, "max_errors": 10**6}
    once, again = (
        run_study(logical, physical, [4e-3], repeat=repeat, **options).points[1]
        for repeat in (False, True)
    )
    assert once.tries is None
    assert once.acceptance == pytest.approx(again.acceptance / again.tries**2, rel=0.01)
    kept = [point.shots - point.discarded for point in (once, again)]
    assert_same_share(once.errors, kept[0], again.errors, kept[1])


def test_bad_input():
    dynamic = QuantumCircuit(1, 1)
    with dynamic.if_test((0, 1)):
        dynamic.x(0)
    with pytest.raises(ValueError, match="control flow"):
        to_stim(dynamic)
    with pytest.raises(ValueError, match="no preparation"):
        to_stim(encode(ghz(2), 2, prepare=False))
    with pytest.raises(ValueError, match="not Clifford, so stim cannot"):
        to_stim(circuit_of(1, ("t", 0)))
    for p, idle in (-1, 0), (0.6, 0), (0.1, 6), (float("nan"), 0), ("0.1", 0):
        with pytest.raises(ValueError, match="must be"):
            CircuitNoise(p, idle)
    small, large = (encode(measured(ghz(2)), m) for m in (2, 4))
    with pytest.raises(ValueError, match="is for a circuit with 1 detectors"):
        sinter_decoder(small).compile_decoder_for_dem(dem=to_stim(large).detector_error_model())
