"""The paper's tables for QRM(4), and the structure of every code."""

import dataclasses
from math import comb

import numpy as np
import pytest
from qiskit.quantum_info import Pauli

from qiskit_qrm import QRMCode
from tests.helpers import paper_code, stim_tableau, x_then_z

V_A = {
    (): "1111111111111111",
    (1,): "0101010101010101",
    (2,): "0011001100110011",
    (3,): "0000111100001111",
    (4,): "0000000011111111",
    (1, 2): "0001000100010001",
    (1, 3): "0000010100000101",
    (1, 4): "0000000001010101",
    (2, 3): "0000001100000011",
    (2, 4): "0000000000110011",
    (3, 4): "0000000000001111",
    (1, 2, 3): "0000000100000001",
    (1, 2, 4): "0000000000010001",
    (1, 3, 4): "0000000000000101",
    (2, 3, 4): "0000000000000011",
    (1, 2, 3, 4): "0000000000000001",
}
CANONICAL = [(1, 2), (1, 3), (1, 4), (3, 4), (2, 4), (2, 3)]


def paulis(letter, rows):
    return [Pauli(row[::-1].replace("0", "I").replace("1", letter)) for row in rows]


def test_table_of_vectors():
    assert {a: "".join(map(str, QRMCode(4).vector(a))) for a in V_A} == V_A


@pytest.mark.parametrize(("order", "rows"), list(enumerate([1, 5, 11, 15, 16])))
def test_first_rows_of_the_table_generate_the_classical_codes(order, rows):
    words = {0}
    for subset in list(V_A)[:rows]:
        generator = int("".join(map(str, QRMCode(4).vector(subset))), 2)
        words |= {word ^ generator for word in words}
    assert len(words) == 2**rows
    assert min(word.bit_count() for word in words - {0}) == 2 ** (4 - order)


@pytest.mark.parametrize(("reduced", "first"), [(False, V_A[()]), (True, "1111111100000000")])
def test_tables_of_stabilizers(reduced, first):
    rows = [first, *(V_A[i,] for i in (1, 2, 3, 4))]
    assert list(QRMCode(4).stabilizers(reduced=reduced)) == paulis("X", rows) + paulis("Z", rows)


def test_table_of_logical_operators():
    code = QRMCode(4)
    assert [code.subset(i) for i in range(6)] == CANONICAL
    assert list(code.logical_x) == paulis("X", [V_A[b] for b in CANONICAL])
    assert list(code.logical_z) == paulis("Z", [V_A[b] for b in CANONICAL[3:] + CANONICAL[:3]])


@pytest.mark.parametrize("m", range(2, 13, 2))
def test_parameters_and_commutation(m):
    code = QRMCode(m)
    assert (code.n, code.k, code.d) == (2**m, comb(m, m // 2), 2 ** (m // 2))
    assert [code.index(code.subset(i)) for i in range(code.k)] == list(range(code.k))
    x, z = code.logical_x_matrix.astype(np.float32), code.logical_z_matrix.astype(np.float32)
    assert np.array_equal(x @ z.T % 2, np.eye(code.k))
    reduced = code.stabilizer_matrix(reduced=True).astype(np.float32)
    assert set(reduced.sum(axis=1)) == {2 * code.d}
    assert 2 * len(reduced) + code.k == code.n
    assert not (reduced @ np.vstack([code.stabilizer_matrix(), x]).T % 2).any()
    # Distinct first qubits make the rows independent.
    assert len(set(reduced.argmax(axis=1))) == len(reduced)


@pytest.mark.parametrize("m", [2, 4, 6, 8])
def test_encoder_takes_any_input_to_the_logical_qubits(m):
    code, (checks, xs, zs) = QRMCode(m), paper_code(m)
    assert code.encoder().depth(lambda item: item.name == "cx") == m
    undo, blank = stim_tableau(code.unencoder()), np.zeros(code.n, dtype=bool)
    assert undo.inverse() == stim_tableau(code.encoder())
    wanted = [(row, blank, None) for row in checks] + [(blank, row, None) for row in checks]
    wanted += [(row, blank, (i, 1)) for i, row in enumerate(xs)]
    wanted += [(blank, row, (i, 3)) for i, row in enumerate(zs)]
    for x, z, logical in wanted:
        image = undo(x_then_z(x, z))
        if logical:
            assert image[code.input_qubits[logical[0]]] == logical[1]
            image[code.input_qubits[logical[0]]] = 0
        assert image.sign == 1
        assert not image.pauli_indices("XY")
        assert not set(image.pauli_indices()) & set(code.input_qubits)


def test_a_code_cannot_be_changed():
    code = QRMCode(4)
    code.logical_x_matrix[:] = 0
    assert QRMCode(4).logical_x_matrix.sum() == 24
    with pytest.raises(dataclasses.FrozenInstanceError):
        code.m = 6


@pytest.mark.parametrize(
    ("m", "message"),
    [(3, "even"), (0, "from 2 to 12"), (14, "from 2 to 12"), (4.0, "integer"), (True, "integer")],
)
def test_bad_m(m, message):
    with pytest.raises((TypeError, ValueError), match=message):
        QRMCode(m)


@pytest.mark.parametrize(
    ("subset", "message"), [([1], "has 2 coordinates"), ([1, 1], "twice"), ([0, 1], "from 1 to 4")]
)
def test_bad_subset(subset, message):
    with pytest.raises(ValueError, match=message):
        QRMCode(4).index(subset)
