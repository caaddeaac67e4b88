"""Runs of rotations along couplings, judged on the logical state and by their depth."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, random_pauli
from qiskit.transpiler import CouplingMap

from qiskit_qrm import analyze_faults, generate_qrm_pass_manager
from qiskit_qrm.device.block._trees import run_along
from qiskit_qrm.protection.light import Couplings
from tests.injection.circuits import clifford_t, mirrored
from tests.synthesis.gadgets.test_gadgets import assert_exact, on, phase_gate, size


def written(labels, coupling, qubit_on, width=8):
    prices = np.full((16, 16), np.inf)
    prices[tuple(zip(*coupling.get_edges(), strict=True))] = 1
    turns = [(Pauli(label), 0.1 * number) for number, label in enumerate(labels, 1)]
    rotations = [
        phase_gate(label)[0].rotations[0]._replace(angle=angle)
        for label, (_, angle) in zip(labels, turns, strict=True)
    ]
    couplings = Couplings.of(prices, np.full(16, 0.1))
    gates = run_along(4, rotations, couplings, tuple(qubit_on), width, native_rzz=True)
    assert all(prices[gate[1]] == 1 for gate in gates if len(gate[1]) == 2)
    return [(name, [qubit_on[w] for w in wires], *angle) for name, wires, *angle in gates], turns


@pytest.mark.parametrize("coupling", [CouplingMap.from_ring(16), CouplingMap.from_grid(4, 4)])
def test_a_run_is_its_rotations_in_order(coupling):
    labels = [*on("XXZZ", 0, 1, 0, 4), *(random_pauli(6, seed=s).to_label() for s in range(3))]
    assert_exact(*written(labels, coupling, np.random.default_rng(0).permutation(16).tolist()))


def test_commuting_rotations_share_gates_and_run_together():
    gates, _ = written(on("ZZZZZZ", *range(6)), CouplingMap.from_full(16), range(16))
    circuit = QuantumCircuit(16)
    for _, qubits, *_ in (gate for gate in gates if len(gate[1]) == 2):
        circuit.cz(*qubits)
    # One after another, each would take five gates in three steps.
    assert size(gates) < 6 * 5
    assert circuit.depth() < 6 * 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "rotations"),
    [
        (10, 2),
        (25, 5),
    ],
)
def test_a_gadget_that_leaves_the_router_no_safe_swap_is_replaced(seed, rotations, boston):
    options = {"protection": "light", "preserve": "state", "rotations": "fault_tolerant"}
    manager = generate_qrm_pass_manager(boston, 4, optimization_level=1, **options)
    physical = manager.run(mirrored(clifford_t(6, seed, rotations), "X"))
    assert not analyze_faults(physical, 1e-3).undetected
