"""Circuits in stim's format. The reference is stim's own simulator."""

import numpy as np
import pytest
import stim
from qiskit.quantum_info import Operator

from tests.files.reading import loads
from tests.helpers import decoded, encode, sample

GATES = stim.gate_data()
UNITARY = [name for name, gate in GATES.items() if gate.is_unitary and not gate.takes_pauli_targets]


@pytest.mark.parametrize(
    "line",
    [f"{name} 1 0" for name in UNITARY] + ["SPP !X0*Y1", "SPP_DAG X1*Z1*X0*X1", "CNOT 0 1"],
)
def test_unitary_gates(line):
    unitary = stim.Circuit(line).to_tableau().to_unitary_matrix(endian="little")
    assert Operator(loads(line, "in.stim")).equiv(Operator(unitary), atol=1e-6)


def test_tags_and_comments_hide_no_gates():
    text = "# } Grüße [\nREPEAT[a{b] 2 { H[c#d] 0 # ] X 0 }\nS[}] 0\n} X[#] 1"
    assert loads(text, "in.stim").count_ops() == {"h": 2, "s": 2, "x": 1}


def random_line(rng):
    a, b = rng.choice(3, 2, replace=False)
    sign, (first, second) = rng.choice(["", "!"]), rng.choice(list("XYZ"), 2)
    return rng.choice(
        [
            f"{rng.choice(UNITARY)} {a} {b}",
            f"M{rng.choice(['', 'R'])}{first} {sign}{a}",
            f"R{first} {a}",
            f"M{first}{first} {sign}{a} {b}",
            f"MPP {first}{a}*{sign}{second}{b}",
            f"C{first} rec[-1] {a}",
            f"{first}CZ {a} rec[-1]".replace("ZCZ", "CZ"),
        ]
    )


@pytest.mark.parametrize("seed", range(25))
def test_random_circuits_give_stims_outcomes(seed):
    rng = np.random.default_rng(seed)
    lines = [random_line(rng) for _ in range(4)]
    text = "M 0\n{}\nREPEAT 2 {{\n{}\nTICK\n}}\n{}\n{}\nMY 0 1".format(*lines)
    shots = stim.Circuit(text).compile_sampler(seed=1).sample(5000)
    expected = {"".join(f"{bit:d}" for bit in shot[::-1]) for shot in shots.tolist()}
    found = set(sample(loads(text, "in.stim"), 200))
    assert found <= expected
    assert len(found) >= min(len(expected), 16)


def test_a_generated_memory_is_encoded_whatever_its_suffix():
    memory = stim.Circuit.generated("repetition_code:memory", distance=2, rounds=3)
    assert decoded(encode(loads(str(memory)), 4), 5) == {"00000": 5}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("H 0\nREPEAT 2 {\n  DEPOLARIZE1(0.1) 0\n}", "line 3: DEPOLARIZE1 is noise"),
        ("H 0 # X_ERROR\nM(0.01) 0", r"line 2: M\(0.01\) is noise"),
        ("HERALDED_ERASE(0.1) 0", "line 1: HERALDED_ERASE is noise"),
        ("H 0\nOOPS 1", "line 2: .*OOPS"),
        ("REPEAT 2 {\nH 0", "nterminated"),
        ("CX sweep[0] 1", "sweep bit"),
        ("CX rec[-1] 1", "past the first measurement"),
        ("M 0\nCX 1 rec[-1]", "cannot change a measurement"),
        ("MPP X0*Z0", "not Hermitian"),
        ("MPAD 1", "MPAD 1"),
        ("M 0\nH 1\nCX 0 1 rec[-2] 1", "line 3: .*past the first measurement"),
        ("MPAD 0\nREPEAT 2 {\nMPAD 1\n}", "line 3: MPAD 1"),
        ("M 0 1\nCX rec[-1] rec[-2]", "line 2: .*cannot change a measurement"),
        ("REPEAT 2 { X_ERROR[a#b](0.1) 0\n}", "line 1: X_ERROR is noise"),
        ("# nothing", "holds no circuit"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(ValueError, match=f"in.stim: .*{message}"):
        loads(text, "in.stim")
