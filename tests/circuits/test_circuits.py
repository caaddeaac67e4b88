"""The listing, the Pauli propagator and the rebuilder, against Qiskit's own operators."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit.quantum_info import Pauli, PauliList, random_pauli_list

from qiskit_qrm.circuits import PauliColumns, operations_of, rebuild, with_plain_measurements

WIDTHS = {"h": 1, "s": 1, "sdg": 1, "x": 1, "y": 1, "z": 1, "cx": 2, "cz": 2, "swap": 2}


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("backwards", [False, True])
def test_paulis_move_through_gates_with_their_signs(seed, backwards):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(5)
    names = rng.choice(list(WIDTHS), 60).tolist()
    gates = [(name, rng.permutation(5)[: WIDTHS[name]].tolist()) for name in names]
    for name, qubits in gates:
        getattr(circuit, name)(*qubits)
    paulis = random_pauli_list(5, 100, seed=seed, phase=False)
    columns = PauliColumns.from_rows(paulis.x, paulis.z)
    columns.apply(gates[::-1] if backwards else gates, inverse=backwards)
    x, z, signs = columns.to_rows(100)
    moved = PauliList.from_symplectic(z, x, 2 * signs)
    assert moved == paulis.evolve(circuit, frame="h" if backwards else "s")


def test_products_and_commutation():
    paulis = random_pauli_list(4, 80, seed=1, phase=False)
    columns, other = PauliColumns.from_rows(paulis.x, paulis.z), Pauli("ZIYX")
    which = columns.anticommuting("XYZ", (0, 1, 3))
    assert [bool(which >> row & 1) for row in range(80)] == list(paulis.anticommutes(other))
    columns.multiply(1 << 7, "XYZ", (0, 1, 3))
    x, z, _ = columns.to_rows(80)
    assert Pauli((z[7], x[7])).equiv(paulis[7] @ other)
    assert Pauli((z[8], x[8])) == paulis[8]


def test_the_propagator_refuses_what_it_does_not_know():
    with pytest.raises(ValueError, match="'t' is not a primitive"):
        PauliColumns.identities(1).apply([("t", (0,))])


def test_rotations_are_listed_only_where_they_are_needed():
    circuit = QuantumCircuit(1)
    circuit.t([0, 0])
    assert [each.name for each in operations_of(circuit, 1e-9, rotations=None)] == ["s"]
    circuit.t(0)
    assert "rotation" in [each.name for each in operations_of(circuit, 1e-9, rotations=None)]
    with pytest.raises(ValueError, match="Clifford"):
        operations_of(circuit, 1e-9)


def nested(measurement):
    inner, outer, circuit = QuantumCircuit(1, 1), QuantumCircuit(2, 2), QuantumCircuit(4, 3)
    measurement(inner)
    outer.if_test((0, True), inner, [1], [1])
    circuit.for_loop(range(2), None, outer, [3, 2], [2, 0])
    return circuit


def test_a_body_is_rewritten_with_the_numbers_of_the_outer_bits():
    circuit, seen = nested(lambda body: body.measure(0, 0)), []

    def rewrite(body, wires):
        for item in body.data:
            seen.append((item.name, [wires[bit] for bit in (*item.qubits, *item.clbits)]))
            yield item

    assert rebuild(circuit, rewrite) == circuit
    assert seen == [("for_loop", [3, 2, 2, 0]), ("if_else", [2, 0]), ("measure", [2, 0])]


def test_named_measurements_become_plain_at_any_depth():
    named = nested(lambda body: body.append(Instruction("measure_reset", 1, 1, []), [0], [0]))
    assert with_plain_measurements(named) == nested(lambda b: (b.measure(0, 0), b.reset(0)))
