import copy
import io
import pickle

import pytest
from qiskit import QuantumCircuit, QuantumRegister, qasm2, qasm3, qpy
from qiskit.converters import circuit_to_dag, dag_to_circuit

from qiskit_qrm import QRMRegister
from tests.helpers import decoded, encode


def through_qpy(circuit):
    stream = io.BytesIO()
    qpy.dump(circuit, stream)
    return qpy.load(io.BytesIO(stream.getvalue()))[0]


@pytest.mark.parametrize(
    "journey",
    [
        QuantumCircuit.copy,
        copy.deepcopy,
        lambda circuit: circuit.copy_empty_like().compose(circuit),
        lambda circuit: pickle.loads(pickle.dumps(circuit)),
        lambda circuit: dag_to_circuit(circuit_to_dag(circuit)),
        through_qpy,
        lambda circuit: qasm2.loads(qasm2.dumps(circuit)),
        lambda circuit: qasm3.loads(qasm3.dumps(circuit)),
    ],
)
@pytest.mark.parametrize("name", [None, "data", "My block"])
def test_blocks_survive(journey, name):
    logical = QuantumCircuit(QRMRegister(4, name), QRMRegister(2))
    logical.x([1, 7])
    logical.measure_all()
    physical = encode(journey(logical))
    assert [register.size for register in physical.qregs] == [16, 4]
    assert decoded(physical) == {"10000010": 100}


def test_the_register_itself_pickles():
    register = pickle.loads(pickle.dumps(QRMRegister(6, "a")))
    assert (register, register.m) == (QRMRegister(6, "a"), 6)
    assert copy.deepcopy(register) == register


def test_other_qubits_fill_blocks_in_order():
    logical = QuantumCircuit(QuantumRegister(3), QRMRegister(4))
    assert [register.size for register in encode(logical, 2).qregs] == [4, 4, 16]
    with pytest.raises(ValueError, match="qubit 0 is in no QRMRegister"):
        encode(logical)
