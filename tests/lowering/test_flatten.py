"""Named measurements and resets, and states given as vectors."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit.quantum_info import Statevector, random_clifford
from qiskit.transpiler import TranspilerError
from qiskit_ibm_runtime.circuit import MidCircuitMeasure

from qiskit_qrm import check_equivalence
from qiskit_qrm.lowering import flatten, wires_of
from qiskit_qrm.noise import to_stim
from tests.helpers import decoded, encode, ghz, measured


def test_named_measurements_and_resets_act_as_plain_ones():
    logical = QuantumCircuit(2, 4)
    logical.x([0, 1])
    logical.append(MidCircuitMeasure(), [0], [0])
    logical.append(Instruction("measure_reset", 1, 1, []), [0], [1])
    logical.append(Instruction("reset_2", 1, 0, []), [1])
    logical.measure([0, 1], [2, 3])
    assert decoded(encode(logical, 2)) == {"0011": 100}


def test_named_measurements_in_checks_and_exports():
    logical = measured(ghz(2))
    physical = encode(logical, 2)
    named = physical.copy_empty_like()
    for each in physical.data:
        named.append(each.replace(MidCircuitMeasure()) if each.name == "measure" else each)
    assert check_equivalence(logical, named)
    assert to_stim(named) == to_stim(physical)


@pytest.mark.parametrize("seed", range(40))
def test_initialize_takes_the_vector_of_a_stabilizer_state(seed):
    size = seed % 5 + 1
    state = Statevector(random_clifford(size, seed=seed).to_circuit())
    logical = QuantumCircuit(size)
    logical.initialize((state.data * np.exp(1j * seed)).astype(np.complex64), normalize=True)
    items = list(flatten(logical.data, wires_of(logical)))
    assert [item.instruction.name for item in items[:size]] == ["reset"] * size
    gates = QuantumCircuit(size)
    for item in items[size:]:
        assert item.instruction.name in ("h", "s", "sdg", "x", "z", "cx", "cz")
        gates.append(item.instruction.operation, item.qubits)
    assert Statevector(gates).equiv(state)


@pytest.mark.parametrize(
    "vector",
    [[1, 1j**0.5], [1, 2], [1, 1, 1, 0], [1, 1, 1, 1j], [1] * 7 + [-1], [1, 1, 1, 0, 1, 0, 0, 0]],
)
def test_initialize_refuses_other_vectors_as_such(vector):
    logical = QuantumCircuit(len(vector).bit_length() - 1)
    logical.initialize(vector, normalize=True)
    with pytest.raises(TranspilerError, match=r"'initialize'.*stabilizer state.*rotations=True"):
        encode(logical, 4)
