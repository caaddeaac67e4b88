import warnings

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.classical import expr
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

from qiskit_qrm import decode_counts, generate_qrm_pass_manager, gf2, load_circuit, save_circuit
from qiskit_qrm.decoding import without_retries
from tests.helpers import circuit_of, decoded, encode, ghz, measured, paper_code


def noisy_counts(physical, p, shots):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(p, 2), ["cx", "cz"])
    simulator = AerSimulator(method="stabilizer", noise_model=model, seed_simulator=1)
    return simulator.run(physical, shots=shots).result().get_counts()


def with_feed_forward():
    logical = QuantumCircuit(2, 3)
    logical.h(0)
    logical.measure(0, 0)
    with logical.while_loop((logical.clbits[0], 1)):
        logical.h(0)
        logical.measure(0, 0)
    logical.x(1)
    logical.measure([0, 1], [1, 2])
    return logical


def test_loops_keep_the_shots_that_a_single_try_loses():
    logical = measured(circuit_of(6, ("x", 0)))
    once, looped = (encode(logical, 4, protection="detect", repeat=n) for n in (False, 5))
    kept = [decode_counts(noisy_counts(each, 0.01, 150), each) for each in (once, looped)]
    assert set(kept[0]) == set(kept[1]) == {"000001"}
    assert kept[1].shots() > 1.5 * kept[0].shots()


def test_correction_with_loops_under_noise():
    logical = measured(circuit_of(20, ("x", 0), ("cz", 1, 2)))
    physical = encode(logical, 6, protection="correct", check_every=8, repeat=6)
    counts = decode_counts(noisy_counts(physical, 5e-4, 4), physical, mode="likeliest")
    assert counts == {"0" * 19 + "1": 4}


@pytest.mark.parametrize(("repeat", "cure"), [(False, "repeat=True"), (2, "more tries")])
def test_a_warning_when_preparations_cost_nearly_all_shots(repeat, cure):
    """Aer would never leave a ``while`` loop here, since each pass has the same errors."""
    physical = encode(measured(QuantumCircuit(6)), 4, protection="detect", repeat=repeat)
    with pytest.warns(RuntimeWarning, match=f"of 50 shots.*{cure}"):
        decode_counts(noisy_counts(physical, 0.2, 50), physical)


@pytest.mark.parametrize("repeat", [-1, 2.5, "yes", 10**9])
def test_bad_numbers_of_tries(repeat):
    with pytest.raises((TypeError, ValueError), match="repeat, as a number of tries"):
        encode(QuantumCircuit(6), 4, protection="detect", repeat=repeat)


def parities(condition):
    if condition.op is expr.Binary.Op.LOGIC_OR:
        return parities(condition.left) + parities(condition.right)
    return [{leaf.var for leaf in expr.iter_vars(condition)}]


def test_the_loop_tests_every_check_of_the_preparation():
    physical = encode(QuantumCircuit(20), 6, protection="correct", repeat=True)
    (loop,) = physical.get_instructions("for_loop")
    (branch,) = loop.operation.blocks[0].data
    tested = parities(branch.operation.condition)
    checks, _, zs = paper_code(6)
    zero = np.vstack([checks, zs])
    for register, wanted in zip(physical.cregs, [zero, zero, checks], strict=True):
        rows = np.array([[bit in each for bit in register] for each in tested])
        rows = rows[rows.any(axis=1)]
        stacks = rows, np.vstack([rows, wanted])
        # A kernel has a row for each dimension that the parities leave free.
        assert {len(gf2.kernel(each.T.astype(np.uint8))) for each in stacks} == {64 - len(wanted)}


def test_no_warning_where_other_checks_drop_the_shots():
    physical = encode(measured(QuantumCircuit(6)), 4, protection="detect")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert decode_counts({1 << physical.num_clbits - 1: 100, 1: 1}, physical).discarded == 101


@pytest.mark.parametrize(
    ("logical", "relabel"), [(measured(ghz(8)), True), (with_feed_forward(), False)]
)
def test_without_its_loops_it_is_the_plain_circuit(logical, relabel):
    options = {"protection": "detect", "relabel": relabel}
    once, looped = (encode(logical, 4, repeat=n, **options) for n in (False, 2))
    assert looped != once
    assert without_retries(looped) == once
    assert without_retries(once) is once
    assert set(decoded(looped, 20)) == set(decoded(once, 20))


@pytest.mark.parametrize("suffix", ["qpy", "qasm3"])
def test_loops_survive_a_file(tmp_path, suffix):
    physical = encode(measured(ghz(3)), 4, protection="detect", repeat=3)
    save_circuit(physical, tmp_path / f"looped.{suffix}")
    loaded = load_circuit(tmp_path / f"looped.{suffix}")
    assert loaded.count_ops()["for_loop"] == 2
    assert not without_retries(loaded).has_control_flow_op()
    assert set(decoded(loaded, 20)) == {"000", "111"}


def test_loops_are_routed_for_a_backend_that_has_them():
    coupling = CouplingMap.from_grid(3, 4)
    backend = GenericBackendV2(12, coupling_map=coupling, control_flow=True, seed=0)
    manager = generate_qrm_pass_manager(backend=backend, m=2, protection="detect", repeat=3)
    physical = manager.run(measured(ghz(2)))
    assert physical.count_ops()["for_loop"] == 2
    assert set(decoded(physical, 30)) == {"00", "11"}
