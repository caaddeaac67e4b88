"""Whole programs, in the styles of the specification and of other tools."""

from math import pi

import numpy as np
import pytest
import stim
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

from tests.files.reading import HEAD_2, HEAD_3, loads
from tests.helpers import circuit_of, decoded, encode, sample

REPETITION = """
const int[32] n = 3;
qubit[n] data; qubit[n - 1] probes; bit[n] word; bit[2] seen;
def parities(qubit[n] d, qubit[n - 1] p) -> bit[n - 1] {
  bit[n - 1] found;
  for uint i in [0:n - 2] { cx d[i], p[i]; cx d[i + 1], p[i]; }
  measure p -> found;
  return found;
}
x data[FLIPPED];
seen = parities(data, probes);
if (int[2](seen) == 1) x data[0];
if (int[2](seen) == 3) x data[1];
if (int[2](seen) == 2) x data[2];
word = measure data;
"""
RELAY = """
qubit source; qubit[4] links; bit[1] arrived;
def pair(qubit[2] p) { reset p; h p[0]; cx p[0], p[1]; }
x source; h source;
let held = source;
for int hop in [0:1] {
  let link = links[{2 * hop, 2 * hop + 1}];
  bit[2] fix;
  pair link;
  cx held, link[0]; h held;
  fix[0] = measure held; fix[1] = measure link[0];
  if (fix[0] == 1) z link[1];
  if (fix[1] == 1) { x link[1]; }
  let held = link[1];
}
h held;
arrived[0] = measure held;
"""


@pytest.mark.parametrize(("flipped", "seen"), [(0, "01"), (1, "11"), (2, "10")])
def test_a_repetition_code_with_a_subroutine(flipped, seen):
    logical = loads(HEAD_3 + REPETITION.replace("FLIPPED", str(flipped)))
    assert decoded(encode(logical, 2), 5) == {f"{seen} 000": 5}


def test_a_chain_of_teleportations_keeps_its_local_bits_apart():
    logical = loads(HEAD_3 + RELAY)
    assert [(r.name, r.size) for r in logical.cregs] == [("arrived", 1), ("local_bits", 4)]
    assert set(sample(logical, 400)) == {f"{n:04b} 1" for n in range(16)}


READ = "def read(qubit a) -> bit { bit r = measure a; if (r) x a; return r; } "


@pytest.mark.filterwarnings("ignore:'p' is computed")
@pytest.mark.parametrize(
    ("code", "outcomes"),
    [
        (READ + "x q[0]; c[0] = read(q[0]); c[1] = read(q[0]);", ["01"]),
        (READ + "def twice(qubit a) -> bit { x a; return read(a); } c[1] = twice(q[0]);", ["10"]),
        (READ + "x q[0]; if (read(q[0])) x q[1]; c = measure q;", ["1 10"]),
        (READ + "for int i in [0:1] { x q[i]; c[i] = read(q[i]); }", ["11"]),
        ("def f(qubit[2] a) -> bit[2] { x a[1]; return measure a; } c = f(q);", ["10"]),
        ("def f(qubit a) -> bit { bit r = measure a; return !r; } c[0] = f(q[0]);", ["01"]),
        ("def f(qubit a, int n) { for int i in [1:n] s a; } h q; f(q[0], 2); h q; c = measure q;",
         ["01"]),
        ("def f(bit[2] b) -> bit { return b[0] ^ b[1]; } x q[0]; c = measure q; if (f(c)) x q[1];"
         "c = measure q;", ["11"]),
        ("{ bit r; x q[0]; r = measure q[0]; c[0] = r; r = measure q[1]; c[1] = r; }", ["01"]),
        ("x q[0]; { bit r = measure q[0]; c[0] = measure q[1]; if (c[0]) x q[1]; } c = measure q;",
         ["1 01"]),
        ('c = "11"; while (c != 0) { reset q; h q; c = measure q; }', ["00"]),
        ("while (true) { h q[0]; c = measure q; if (c[0]) break; } c = measure q;", ["01"]),
        (READ + "for int i in [1:60] { h q[0]; c[0] = read(q[0]); if (c[0]) break; }", ["01"]),
        ("bool done; while (!done) { h q; c = measure q; done = c == 2; } if (done) x q;"
         "c = measure q;", ["01"]),
        ("x q[0]; c = measure q; if (true) end; x q; c = measure q;", ["01"]),
        ("int n = 0; while (n < 3) { x q[1]; n += 1; } c = measure q;", ["10"]),
        ("for int i in {1, 0, 5} { if (!i) continue; if (i > 1) break; x q[i]; } c = measure q;",
         ["10"]),
        ('bit[2] key = "10"; for int i in [0:1] if (key[i]) x q[i]; c = measure q;', ["10"]),
        ("uint[2] k = 6; for int i in [0:1] if (bool(k[i])) x q[i]; c = measure q;", ["10"]),
        ("array[int[8], 3] at = {1, 0, 1}; for int i in at x q[i]; c = measure q;", ["01"]),
        ("x q[0]; c = measure q; bit p = c[0] ^ c[1]; if (p) x q[1]; c = measure q;", ["11"]),
        ("let r = q[1] ++ q[0]; x r[0]; measure r[0:1] -> c;", ["01"]),
        ("x q[0]; bit[1] b = measure q[0]; measure q[1];", ["0 1 00"]),
        ("x q; c[0] = measure_reset q[0]; reset_2 q[1]; c[1] = measure_2 q[1];", ["01"]),
    ],
)  # fmt: skip
def test_programs(code, outcomes):
    logical = loads(HEAD_3 + "qubit[2] q; bit[2] c; " + code)
    assert sorted(decoded(encode(logical, 2), 10)) == outcomes


@pytest.mark.parametrize(
    ("code", "gates"),
    [
        ("sxdg q[0]; inv @ s q[1];", [("sxdg", 0), ("sdg", 1)]),
        ("negctrl @ x q[1], q[0];", [("x", 1), ("cx", 1, 0), ("x", 1)]),
        ("pow(0.5) @ z q; pow(-2) @ t q[0];", [("s", 1)]),
        ("ctrl @ gphase(π / 2) q[0];", [("s", 0)]),
        ("gate g(a) p { rz(2 * a) p; gphase(a); } ctrl @ g(0.2) q[0], q[1];", [("cp", 0.4, 0, 1)]),
        ("gate x a { h a; } x q[0];", [("h", 0)]),
        ("const float a = arccos(3. / 5); rx(a * (7 / 2)) q[0];", [("rx", 3 * np.arccos(0.6), 0)]),
        ("for int i in [1:3] rz(pi / 2 ** i) q[0];", [("rz", 7 * pi / 8, 0)]),
        ("v q[0]; si q[1]; cnot q[0], q[1]; i q;", [("sx", 0), ("sdg", 1), ("cx", 0, 1)]),
        ("xy(pi) q[0], q[1];", [("iswap", 0, 1)]),
        ("pswap(pi / 2) q[0], q[1];", [("iswap", 0, 1)]),
        ("cphaseshift10(0.3) q[0], q[1];", [("p", 0.3, 0), ("cp", -0.3, 0, 1)]),
        ("gpi(pi / 2) q[0]; gpi2(pi / 2) q[1];", [("y", 0), ("ry", pi / 2, 1)]),
        ("ms(pi / 2, pi / 2, 0.3) q[0], q[1];", [("ryy", 0.3, 0, 1)]),
    ],
)
def test_gates(code, gates):
    assert Operator(loads("qubit[2] q; " + code)).equiv(Operator(circuit_of(2, *gates)))


@pytest.mark.parametrize("seed", range(4))
def test_what_qiskit_writes(seed):
    circuit = random_circuit(4, 8, max_operands=3, seed=seed)
    assert Operator(loads(qasm3.dumps(circuit))).equiv(Operator(circuit))


def test_inputs_stay_symbolic_and_encode_as_rotations():
    logical = loads(
        HEAD_3 + "input float a; input angle[32] idle; qubit q; bit c;"
        "gate g(t) p { rx(t / 2) p; } g(2 * a) q; c = measure q;"
    )
    physical = encode(logical, 2, rotations=True).assign_parameters([pi, 0])
    assert set(sample(physical, 20, "statevector")) == set(
        sample(encode(loads("qubit q; bit c; x q; c = measure q;"), 2), 20)
    )


def test_what_stim_writes():
    source = stim.Circuit(
        "RX 0 \n CX 0 1 \n MXX !0 1 \n MPP !Y0*Y1 \n MR !2 \n CX rec[-1] 2 \n M 2 \n MPAD 0 \n"
        "SQRT_X_DAG 3 3 \n TICK \n M 3 \n DETECTOR rec[-1] \n OBSERVABLE_INCLUDE(0) rec[-3]"
    )
    with pytest.warns(UserWarning, match="'(dets|obs)' is computed, not measured"):
        logical = loads(source.to_qasm(open_qasm_version=3))
    expected = "".join(f"{bit:d}" for bit in source.reference_sample()[::-1].tolist())
    assert decoded(encode(logical, 2), 5) == {expected: 5}


def test_cirqs_conditions_in_openqasm_2():
    code = "qreg q[2]; creg m[1]; creg n[1]; x q[0]; measure q[0] -> m[0];"
    logical = loads(HEAD_2 + code + "if (m!=0) rx(pi*1.0) q[1]; measure q[1] -> n[0];")
    assert decoded(encode(logical, 2)) == {"1 1": 100}


def test_physical_qubits_delays_and_boxes():
    circuit = loads(
        "const duration t = 8dt; delay[2 * t] $2;\n#pragma braket verbatim\nbox { x $0; }"
    )
    expected = QuantumCircuit(list(circuit.qubits))
    expected.delay(16, 2)
    with expected.box():
        expected.x(0)
    assert circuit == expected
    assert circuit.layout.final_index_layout() == [0, 1, 2]


def test_an_included_file(tmp_path):
    (tmp_path / "mine.inc").write_text("// a comment\ngate flip a {\n x a; }\n")
    assert loads(f'include "{tmp_path}/mine.inc"; qubit q; flip q;').count_ops() == {"flip": 1}


def test_plain_gates_after_a_branch_without_braces_stay_outside_it():
    circuit = loads("qubit[1] q; bit c;\nif (c)\n" + "x q[0];\n" * 6)
    assert circuit.count_ops() == {"x": 5, "if_else": 1}


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("oops q[0];", "the gate 'oops' is not defined"),
        ("x q[2];", "the index 2 is out of range"),
        ("x r;", "'r' is not defined"),
        ("cx q[0], q[0];", "the same qubit twice"),
        ("cx q[0];", "'cx' takes 2 qubits here, not 1"),
        ("rx q[0];", "'rx' takes 1 angles, not 0"),
        ("rx(1 / 0) q[0];", "by zero"),
        ("rx(1 +) q[0];", "not an expression"),
        ("qubit q;", "'q' is already defined"),
        ("x $0;", "cannot be mixed"),
        ("bit[3] c = measure q;", "2 qubits cannot be measured into 3 bits"),
        ("extern vote(bit[3]) -> bit;", "'extern' is not supported"),
        ("stretch s;", "stretch is not supported"),
        ("#pragma braket noise bit_flip(0.1) q[0]", "'braket noise bit_flip' is not supported"),
        ('include "absent.inc";', "does not exist"),
        ("def f(qubit a) { f(a); } f(q[0]);", "nested more than 64 deep"),
        ("x q[0] q[1];", "unexpected 'q'"),
    ],
)
def test_errors_name_their_line(code, message):
    with pytest.raises(ValueError, match=f"in.qasm: line 7: .*{message}"):
        loads("qubit[2] q;\n" + "h q[0];\n" * 5 + code + "\nh q[1];\n")


@pytest.mark.parametrize("gate", ["x", "z", "h", "swap", "cx", "rx(0.3)"])
def test_stacked_controls_keep_their_order(gate):
    targets = "q[2], q[3]" if gate in ("swap", "cx") else "q[2]"
    stacked = loads(f"qubit[4] q; ctrl @ negctrl @ {gate} q[0], q[1], {targets};")
    plain = loads(f"qubit[4] q; x q[1]; ctrl(2) @ {gate} q[0], q[1], {targets}; x q[1];")
    assert Operator(stacked) == Operator(plain)
