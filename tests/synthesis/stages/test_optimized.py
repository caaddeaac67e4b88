import subprocess
import sys
from itertools import permutations

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, random_clifford
from qiskit.transpiler import TranspilerError

from qiskit_qrm import LayerSequence, QRMCode, check_equivalence, logical_action, synthesize
from qiskit_qrm.code import Automorphism, Layer
from qiskit_qrm.lowering import tableau_of
from qiskit_qrm.synthesis.diagonal import SearchSettings
from qiskit_qrm.synthesis.diagonal._dense_stages import _span_solver
from qiskit_qrm.synthesis.stages import Freedom, relaxed_steps
from tests.helpers import assert_implements, circuit_of, encode, ghz, random_gates


def depth(logical, m, **options):
    sequence = synthesize(logical, m, **options)
    assert_implements(sequence, logical, m)
    return sequence.depth


@pytest.mark.parametrize(("m", "count", "most"), [(4, 20, 15), (6, 2, 130)])
def test_random_cliffords(m, count, most):
    depths = [depth(random_clifford(QRMCode(m).k, seed=seed), m) for seed in range(count)]
    assert np.mean(depths) <= most


@pytest.mark.slow
def test_a_dense_diagonal_gate_on_qrm8():
    gates = random_gates(70, 1500, np.random.default_rng(0), ["cz", "cz", "s"])
    assert depth(circuit_of(70, *gates), 8, effort=0) <= 500


@pytest.mark.slow
def test_qrm2_is_optimal_for_every_clifford():
    folds = [Automorphism(images) for images in [(1, 2), (2, 1), (1, 3), (3, 2)]]
    layers = [Layer.hadamard(2), *(Layer(kind, f) for kind in ("U_P", "U_S") for f in folds)]
    actions = [logical_action(layer.to_circuit(), 2) for layer in layers]
    seen, frontier, distance = set(), [Clifford(QuantumCircuit(2))], 0
    while frontier:
        new = {c.symplectic_matrix.tobytes(): c for c in frontier}
        new = {key: clifford for key, clifford in new.items() if key not in seen}
        assert all(depth(clifford, 2) == distance for clifford in new.values())
        seen |= new.keys()
        frontier, distance = [c.compose(a) for c in new.values() for a in actions], distance + 1
    assert len(seen) == 720


@pytest.mark.slow
@pytest.mark.parametrize(
    ("m", "limits"),
    [
        (4, {"s": 4, "h": 14, "cz": 3, "cx": 16, "swap": 20}),
        (6, {"s": 8, "h": 26, "cz": 48, "cx": 30, "swap": 80}),
        pytest.param(
            8, {"s": 16, "h": 50, "cz": 390, "cx": 390, "swap": 453}, marks=pytest.mark.slow
        ),
    ],
)
def test_single_gates(m, limits):
    k = QRMCode(m).k
    pairs = list(permutations(range(k), 2))
    pairs = [
        (0, k // 2),
        *np.random.default_rng(m).permutation(pairs)[: 30 if m < 8 else 3].tolist(),
    ]
    for name, most in limits.items():
        for pair in pairs:
            assert depth(circuit_of(k, (name, *pair[: 1 + (len(name) > 1)])), m) <= most


def test_a_sparse_circuit_on_qrm10():
    assert depth(circuit_of(252, ("h", 3), ("cx", 3, 129), ("s", 200)), 10) < 400


@pytest.mark.parametrize("m", [2, 4, 6, 8])
def test_what_one_layer_can_do_takes_one(m):
    full = Automorphism.q(m, [(i, i + 1) for i in range(1, m, 2)])
    folds = [Automorphism.p(m, 1, 2), Automorphism.q(m, [(2, 1)]), full]
    layers = [Layer(kind, fold) for kind in ("U_P", "U_P_dg", "U_S") for fold in folds]
    for layer in [Layer.hadamard(m), Layer("U_P", Automorphism.identity(m)), *layers]:
        assert depth(logical_action(layer.to_circuit(), m), m) == 1


@pytest.mark.parametrize("m", [2, 4, 6, 10])
def test_the_identity_and_paulis_take_no_layer(m):
    assert synthesize(QuantumCircuit(1), m) == LayerSequence(m)
    assert depth(circuit_of(2, ("h", 0), ("y", 1), ("z", 0), ("h", 0)), m) == 0


@pytest.mark.parametrize(
    "names",
    [["s", "cz"], ["cx"], ["swap"], ["h"], ["h", "x", "swap"], ["h", "s"], ["h", "s", "cx"]],
)
@pytest.mark.parametrize(
    ("m", "lengths"),
    [(4, [1, 2, 3, 5, 8, 13, 40]), pytest.param(6, [2, 5, 40], marks=pytest.mark.slow)],
)
def test_degenerate_input_is_exact_and_never_deeper_than_the_paper(m, lengths, names):
    k, rng = QRMCode(m).k, np.random.default_rng(len("".join(names)))
    for length in lengths:
        logical = circuit_of(k, *random_gates(k, length, rng, names))
        assert depth(logical, m, effort=0) <= synthesize(logical, m, method="paper").depth


@pytest.mark.parametrize(("m", "far"), [(6, 1), (6, 7), pytest.param(8, 2, marks=pytest.mark.slow)])
def test_targets_outside_the_span_of_the_folds(m, far):
    k = QRMCode(m).k
    logical = circuit_of(k, ("s", 1), *(("cz", q, q + k // 2) for q in range(far)))
    sequence = synthesize(logical, m)
    assert_implements(sequence, logical, m)
    assert Layer.hadamard(m) in sequence.layers


@pytest.mark.parametrize(
    ("m", "dimensions"),
    [(6, [1, 35, 209]), pytest.param(8, [1, 63, 721, 2423], marks=pytest.mark.slow)],
)
def test_dimensions_of_the_span(m, dimensions):
    assert _span_solver(m).dimensions == dimensions


def test_every_layer_preserves_the_code_space_in_depth_one():
    for layer in synthesize(random_clifford(6, seed=1), 4).layers:
        assert layer.to_circuit().depth() == 1
        assert_implements(layer.to_circuit(), logical_action(layer.to_circuit(), 4), 4)


def test_seed_and_effort():
    cliffords = [random_clifford(6, seed=seed) for seed in range(6)]
    assert synthesize(cliffords[0], 4, seed=5) == synthesize(cliffords[0], 4, seed=5)
    quick, careful = (sum(depth(c, 4, effort=effort) for c in cliffords) for effort in (0, 2))
    assert careful < quick


@pytest.mark.slow
def test_more_effort_shortens_a_dense_stage_on_qrm6():
    logical = circuit_of(20, *random_gates(20, 200, np.random.default_rng(0), ["cz", "s"]))
    assert depth(logical, 6, effort=2) < depth(logical, 6, effort=0)


def test_progress_is_drawn_only_on_request(capsys):
    synthesize(ghz(6), 4)
    assert capsys.readouterr().err == ""
    synthesize(ghz(6), 4, progress=True)
    assert "qiskit-qrm: " in capsys.readouterr().err


def test_importing_computes_no_table_and_loads_no_extra():
    script = (
        "import sys, qiskit_qrm, qiskit_qrm.noise, qiskit_qrm.visualization;"
        "print(qiskit_qrm.code._cube.cube.cache_info().currsize,"
        "{'stim', 'sinter', 'matplotlib', 'distributed', 'qiskit_ibm_runtime'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "0 set()"


@pytest.mark.parametrize(("m", "method"), [(8, "paper"), (10, "paper"), (10, "optimized")])
def test_huge_output_is_refused(m, method):
    with pytest.raises(TranspilerError, match=r"about [\d,]+ gates.*20,000,000.*max_gates"):
        synthesize(random_clifford(QRMCode(m).k, seed=0), m, method=method)


@pytest.mark.parametrize(
    ("op", "options", "message"),
    [
        (QuantumCircuit(7), {}, "has 7 qubits"),
        ("h", {}, "Clifford or a QuantumCircuit"),
        (ghz(2), {"method": "fast"}, "method must be one of"),
        (ghz(2), {"effort": 9}, "effort must be from 0 to 3"),
        (ghz(2), {"tolerance": 1}, "tolerance must be"),
        (ghz(2), {"max_gates": 5}, "limit of 5"),
        (circuit_of(1, ("reset", 0)), {}, "'reset' on qubit"),
    ],
)
def test_bad_input(op, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        synthesize(op, 4, **options)


@pytest.mark.parametrize("m", [4, 6])
def test_a_state_may_end_where_one_fold_and_a_turn_leave_it(m):
    """S on every physical qubit is CZ between complements, and H^n exchanges complements."""
    k = QRMCode(m).k
    stretch = [("cz", range(k // 2), range(k // 2, k)), ("h", range(k))]
    target = tableau_of(
        [(name, on) for name, *qubits in stretch for on in zip(*qubits, strict=True)], k
    )
    steps, slots = relaxed_steps(target.matrix, [], Freedom(moves=True), m, SearchSettings())
    assert [str(step.layer) for step in steps] == ["U_P(e)", "H^n"]
    assert slots.tolist() == [*range(k // 2, k), *range(k // 2)]
    logical = circuit_of(k, ("barrier",), *stretch, ("barrier",), ("rzz", 0.3, 0, 1))
    assert check_equivalence(logical, encode(logical, m, preserve="state", rotations=True))
