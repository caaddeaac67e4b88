"""The reader is exact, or refuses with the line. Expected values follow the specification."""

from math import pi

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

from qiskit_qrm import check_equivalence, load_circuit, save_circuit
from tests.classical import value_of
from tests.files.reading import HEAD_2, HEAD_3, loads
from tests.helpers import circuit_of, encode

ANGLES = "angle[4] a = 7 * (pi / 8); angle[4] b = pi / 8; angle[4] c = 5 * (pi / 4); uint[4] n = 2;"
TABLE = "array[int[8], 2, 3] t = {{0, 1, 2}, {3, 4, 260}};"
NIBBLES = "uint[4] a = 15; uint[4] b = 1;"


@pytest.mark.parametrize(
    ("setting", "expression", "value"),
    [
        (ANGLES, "a + b", pi),
        (ANGLES, "b - a", 5 * pi / 4),
        (ANGLES, "a / n", 3 * pi / 8),
        (ANGLES, "n * c", pi / 2),
        (ANGLES, "c / b", 10),
        (ANGLES, "-b", 15 * pi / 8),
        (ANGLES, "a << 2", 3 * pi / 2),
        (ANGLES, "c >> 2", pi / 4),
        (ANGLES, "uint[4](bit[4](c))", 10),
        (ANGLES, "a * 0.5", 7 * pi / 16),
        (ANGLES, "int(a + b == pi) + int(c[3])", 2),
        (ANGLES, "angle[8](b) / 2", pi / 16),
        ("", 'angle[4]("0100")', pi / 2),
        ("", "angle[8](tau * (127. / 512.))", pi / 2),
        ("angle a = -pi / 2;", "a / 2", 3 * pi / 4),
        ("angle[2] a = 1.0;", "a", pi / 2),
        ("float[16] x = 0.1;", "x", float(np.float16(0.1))),
        ("float[32] x = 16777216;", "x + 1 - x", 0),
        ("float[32] x = 0.1;", "int(x == 0.1)", 0),
        ("float[32] x = pi;", "x / 2", pi / 2),
        ("", "floor(7.5) / 2 + ceiling(0.2) / 4", 3.75),
        ("", "-7 / 2 + mod(-7, 2) + 2 ** -1", -3.5),
        ("", "1e16 + 1 + 1 - 1e16", 0),
        (TABLE, "t[1, 2] + t[-1][0]", 7),
        (TABLE + "array[int[8], 2] column = t[0:1, 1];", "10 * column[0] + column[1]", 14),
        (TABLE, "int(t[1, 0][1]) + sizeof(t[:, 1:2][0])", 3),
        ("array[float[64], 1] f = {1};", "f[0] / 2", 0.5),
        ("array[uint[2], 3] zeros;", "sizeof(zeros) + zeros[2]", 3),
        ("def half(float x) -> float { return x / 2; }", "half(1)", 0.5),
        ("def low(uint[2] x) -> int[2] { return x; }", "low(7)", -1),
        ("float s = 0; for float x in {1, 2} { s += x / 4; }", "s", 0.75),
        ("int s = 0; for uint[2] k in [3:5] { s += k; }", "s", 4),
        ("int s = 0; for int k in [0:2] { k *= 2; s += k; }", "s", 6),
        (NIBBLES, "a + 1", 16),
        (NIBBLES, "uint[4](a + b)", 0),
        (NIBBLES, "(a + b + b) % 4", 1),
        (NIBBLES + "b -= a;", "b", 2),
        (NIBBLES, "(a >> 1) << 2", 12),
        (NIBBLES, "~(a & 3)", 12),
        (NIBBLES, "a | 16", 31),
        (NIBBLES, "popcount(~(a >> 3))", 3),
        ("int[4] k = -1;", "int(k == 15) + popcount(k)", 4),
        ("int[8] k = -6;", "k ^ 1", -5),
        ("int[4] k = -1;", "uint[8](k)", 255),
        ("int[2] k = -1; int s = 1; switch (k) { case 3 { s = 2; } }", "s", 1),
        ("int k = 1; { int k = 2; k += 1; } for int k in [5:6] {}", "k", 1),
        ("const float tau = 1;", "tau", 1),
    ],
)
def test_values_keep_their_types(setting, expression, value):
    (angle,) = loads(f"{HEAD_3} {setting} qubit q; rx({expression}) q;").data[-1].params
    assert angle == pytest.approx(value, abs=1e-12)


@pytest.mark.parametrize(
    ("setting", "condition", "truth"),
    [
        ("uint[8] k = 9;", "c + k > 20", lambda n: n > 11),
        ("int[8] k = 9;", "c + k > 20", lambda n: n > 11),
        ("", "c + 30 == 33", lambda n: n == 3),
        ("", "int(c) + c > 20", lambda n: n > 10),
        ("", "int(c + 9) + 9 > 20", lambda n: (n + 9) % 16 > 11),
        ("", "c + c + uint[8](c) > 20", lambda n: 2 * n % 16 + n > 20),
        ("", "int[8](c)[-1] || c[0]", lambda n: n & 1),
        ('bit[4] key = "0010";', "key[c >> 2]", lambda n: n >> 2 == 1),
        ("bit low = c & 1;", "low", lambda n: n & 1),
    ],
)
@pytest.mark.filterwarnings("ignore:.* is computed")
def test_measured_values_keep_their_types(setting, condition, truth):
    circuit = loads(
        f"{HEAD_3} qubit[4] q; bit[4] c = measure q; {setting} if ({condition}) x q[0];"
    )
    for n in range(16):
        values = {bit: n >> at & 1 for at, bit in enumerate(circuit.clbits)}
        assert bool(value_of(circuit.data[-1].operation.condition, values)) == bool(truth(n)), n


@pytest.mark.parametrize(
    "start",
    [
        'pragma tool {"a": 1}\n',
        "#pragma tool a; x q; x q; x q; x q;\n",
        "pragma tool /* no comment\n",
        'pragma include "absent.inc";\n',
        "@tool.note {1}\n",
        "@tool x q; x q; x q; x q; x q;\n",
        '@tool "/*\n',
        "// /*\n",
        "/* // */",
        '/* include "absent.inc"; */',
        'include /* ; */ "stdgates.inc" // "\n;',
        "for int i in {0, 1, 2} i q;",
        "for int i in {0, 1} for int j in {0, 1} for int k in [0:1] s q;",
        "if (false) for int i in {0} x q;",
        "if (false) /* ; */ x q;",
        "if (true) {} else x q;",
        "for i in {0, 1} x q;",
    ],
)
def test_nothing_swallows_the_gates_after_it(start):
    circuit = loads(f"{HEAD_3} qubit q;\n{start}h q;\ns q;\nh q;\nt q;\ny q; /* */")
    expected = circuit_of(1, *[(name, 0) for name in "hshty"])
    assert check_equivalence(expected, encode(circuit, 2, rotations=True))


def test_included_files_keep_their_lines_and_their_arithmetic(tmp_path):
    (tmp_path / "two.inc").write_text("OPENQASM 2.0;\ngate g a { rx(1/2) a; rx(2^3*2) a; } // end")
    (tmp_path / "bad.inc").write_text("@note\nx q;\n\noops q;")
    start = 'OPENQASM 3;\nqubit q;\ninclude\n"two.inc"; g q; rx(1/2) q; rx(2^3) q;\n'
    (main := tmp_path / "main.qasm").write_text(start)
    assert Operator(load_circuit(main)) == Operator(circuit_of(1, ("rx", 17.5, 0)))
    for rest, place in ('include "bad.inc";', "line 5: bad.inc, line 4"), ("\noops q;", "line 6"):
        main.write_text(start + rest)
        with pytest.raises(ValueError, match=f"main.qasm: {place}: the gate 'oops'"):
            load_circuit(main)


@pytest.mark.parametrize("extension", ["", "if (c!=0) x q;", "gphase(1) q;", "if (c[0]==1) x q;"])
@pytest.mark.parametrize("head", [HEAD_2, 'include "qelib1.inc";'])
def test_openqasm_2_keeps_its_arithmetic(head, extension):
    code = "qreg q[1]; creg c[1]; gate g(t) a { rx(t^2/4 + 1/2) a; } g(3) q; u1(-2^2*3/8+ln(1)) q;"
    circuit = loads(head + code + "rz(1/4) q[0];" + extension)
    gates = QuantumCircuit(1)
    for instruction in circuit.data[:3]:
        gates.append(instruction.operation, [0])
    assert Operator(gates).equiv(circuit_of(1, ("rx", 2.75, 0), ("rz", -1.25, 0)))


def test_a_register_is_tested_once_before_it_is_measured_into():
    circuit = loads(HEAD_2 + "qreg q[2]; creg c[2]; if (c==0) measure q -> c;")
    (branch,) = circuit.data
    assert branch.operation.blocks[0].count_ops() == {"measure": 2}


def test_what_pennylane_writes():
    circuit = loads(HEAD_2 + "qreg q[2];\nh q[0];\ngphase(0.25) q[0],q[1];\ngphase(1/2) ;\n")
    assert Operator(circuit) == np.exp(0.75j) * Operator(circuit_of(2, ("h", 0)))
    own = loads(HEAD_2 + "gate gphase(t) a { rx(t) a; } qreg q[1]; gphase(1) q[0];")
    assert Operator(own) == Operator(circuit_of(1, ("rx", 1, 0)))


def test_what_pytket_writes_for_quantinuum():
    code = "qreg q[2]; U1q(1/2,0.2) q[0]; Rz(0.3) q[1]; ZZ q[0],q[1]; RZZ(0.4) q[0],q[1];"
    code += "Rxxyyzz(0.1,0.2,0.3) q[0],q[1]; cx q[0],q[1];"
    turns = [("rzz", pi / 2 + 0.7, 0, 1), ("rxx", 0.1, 0, 1), ("ryy", 0.2, 0, 1)]
    expected = circuit_of(2, ("r", 0.5, 0.2, 0), ("rz", 0.3, 1), *turns, ("cx", 0, 1))
    assert Operator(loads('OPENQASM 2.0; include "hqslib1.inc";' + code)).equiv(expected)
    with pytest.raises(ValueError, match=r"line 1.*capital"):
        loads(HEAD_2 + code)


def test_an_input_that_only_a_gates_body_names_is_bound():
    circuit = loads("input float t; gate g a { rx(t) a; } qubit[2] q; ctrl @ inv @ g q[0], q[1];")
    assert Operator(circuit.assign_parameters([0.3])) == Operator(
        circuit_of(2, ("crx", -0.3, 0, 1))
    )


@pytest.mark.parametrize(
    ("code", "gates"),
    [
        ("inv @ g(pi / 4) q[0];", [("sdg", 0)]),
        ("pow(2) @ g(pi / 4) q[1];", [("z", 1)]),
        ("negctrl @ g(pi / 2) q[0], q[1];", [("z", 1), ("cz", 0, 1)]),
        ("pow(2) @ ctrl @ sx q[0], q[1];", [("cx", 0, 1)]),
        ("float[32] turn = pi; rx(turn / 2) q[0];", [("sx", 0)]),
    ],
)
def test_modified_cliffords_encode_as_cliffords(code, gates):
    logical = loads("gate g(t) a { for int i in [0:1] p(t) a; } qubit[2] q;" + code)
    assert check_equivalence(circuit_of(2, *gates), encode(logical, 2))


def test_nested_loops_that_are_left_early_are_saved(tmp_path):
    circuit = QuantumCircuit(1, 1)
    with circuit.for_loop(range(2)), circuit.for_loop(range(3)):
        circuit.measure(0, 0)
        with circuit.if_test((0, 1)):
            circuit.break_loop()
    save_circuit(circuit, tmp_path / "loops.qasm")
    (outer,) = load_circuit(tmp_path / "loops.qasm").data
    assert outer.operation.blocks[0].count_ops() == {"for_loop": 1}


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("x q[1:0];", "the slice is empty"),
        ("if (c[1:0] == 0) x q;", "the slice is empty"),
        ("x q[0:0:1];", "step of a range cannot be 0"),
        ("x q[0:1, 0];", "more indices than dimensions"),
        ("if (c[0][0]) x q;", "more indices than dimensions"),
        ("let r = q[{0, 0}];", "the same qubit twice"),
        ("let r = q ++ q[0];", "the same qubit twice"),
        (NIBBLES + "if (a + b == 0) x q;", "overflows its type"),
        (NIBBLES + "int s = b - a;", "overflows its type"),
        ("int[4] a = -1; uint[4] b = 1; if (a < b) x q;", "overflows its type"),
        ("uint a = 1; uint b = 2; rx(a - b) q;", "overflows its type"),
        ("angle[4] a = 5; rx((a + pi) / 2) q;", "overflows its type"),
        ("uint a = -1;", "cannot hold -1"),
        ("bit b = 2;", "cannot be stored in 1 bit"),
        ("bit b = c;", "2 bits cannot be stored in 1 bit"),
        ('bit[3] b = "00";', "2 bits cannot be stored in 3"),
        ("float[20] f = 1;", "16, 32 or 64 bits"),
        ("rx(1e999) q;", "a number is needed"),
        ("rx((-8.) ** 0.5) q;", "a number is needed"),
        ("angle a; int k = int(a);", "not an angle"),
        ("input angle a; rx(-a / 2) q;", "would wrap around"),
        ("duration d = 5;", "a duration is needed"),
        ("array[int, 2] a = {1, 2, 3};", "shape"),
        ("array[int, 2] a = {0, 1}; if (a[c[0]]) x q;", "not a measured value"),
        ("array[int, 1] a; def f(mutable array[int, 1] b) { b = a; } f(a);", "can be assigned"),
        ("for int i in {0.5} x q;", "an integer is needed"),
        ("for int i in 5 x q;", "an array or bits are needed"),
        ("const bit b = c[0];", "a constant cannot depend"),
        ("for bit b in c { for int i in [0:1] { if (b) x q; c = measure q; } }", "is carried"),
        ("c ^= measure q;", r"a measurement needs =, not \^="),
        ("c[0] = c[0] & c[1];", "ends with a computed value"),
        ("switch (1) { case 1 {} case 1 {} }", "the same value"),
        ("x[20ns] q;", "cannot be given a duration"),
        ("ctrl(0) @ x q[0];", "at least one qubit"),
        ("inv @ reset_2 q[0];", "'reset_2' is not defined"),
        ("input float t; pow(0.5) @ rz(t) q;", "integer power"),
        ("gphase(1) r;", "'r' is not defined"),
        ("gate g a { h a; reset a; } g q;", "can hold only gates"),
        ("gate g a { x $0; } g q;", "physical qubits"),
        ("gate g a { x a; end; } g q;", "'end' cannot be in a gate"),
        ("gate g a, a {}", "the same name"),
        ("gate g a { x a; } gate x a { h a; }", "'x' is already defined"),
        ("int k = 1; gate g a { rx(k) a; } g q; k = 2; g q;", "'k' is not defined here"),
        ("for int i in [0:1] { box { if (c[0]) break; } }", "box"),
        ('if (true) include "stdgates.inc";', "a statement of its own"),
        ("#pragma braket  unitary ([[0, 1], [1, 0]]) q[0]", "'braket +unitary ' is not supported"),
        ("/* x q;", "never closed"),
        ("else x q;", "unexpected 'else'"),
    ],
)
def test_refusals_name_their_line(code, message):
    with pytest.raises(ValueError, match=f"in.qasm: line 4: .*{message}"):
        loads(f"qubit[2] q;\n/*\n*/ bit[2] c = measure q;\n{code}\nh q[1];\n")


def test_an_output_that_no_circuit_can_give_is_named():
    with pytest.warns(UserWarning, match="'total' is computed"):
        loads("output int total; qubit q;")
