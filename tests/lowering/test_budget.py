"""One budget on the expanded size. Each input here would take hours if it were expanded."""

import os
import sys

import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import Gate

from qiskit_qrm import (
    EncodeQRM,
    check_equivalence,
    generate_qrm_pass_manager,
    load_circuit,
    save_circuit,
    synthesize,
)
from qiskit_qrm.lowering import check_budget
from tests.files.reading import HEAD_2, HEAD_3, loads
from tests.helpers import circuit_of, encode

TOO_LARGE, TOO_DEEP = "the limit is 15,000,000", "nested more than 64 deep"
DOUBLING = "gate g0 a { h a; }" + "".join(
    f"gate g{n + 1} a {{ g{n} a; g{n} a; }}" for n in range(40)
)


def nested(levels, uses):
    body = circuit_of(1, ("h", 0))
    for _ in range(levels):
        gate = Gate("same name", 1, [])
        gate.definition, body = body, QuantumCircuit(1)
        for _ in range(uses):
            body.append(gate, [0])
    return body


def loops(*passes):
    circuit = QuantumCircuit(1)
    for count in passes:
        with circuit.for_loop(range(count)):
            circuit.x(0)
    return circuit


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: nested(40, 2), TOO_LARGE),
        (lambda: qasm2.loads(HEAD_2 + DOUBLING + "qreg q[1]; g40 q[0];"), TOO_LARGE),
        (lambda: loops(*[1_500_000] * 20), TOO_LARGE),
        (lambda: loops(10**18), TOO_LARGE),
        (lambda: nested(500, 1), TOO_DEEP),
    ],
)
def test_circuits_past_the_budget(make, message, tmp_path):
    physical = encode(QuantumCircuit(1), 2)
    for use in (
        EncodeQRM(2),
        generate_qrm_pass_manager(m=2).run,
        lambda circuit: synthesize(circuit, 2),
        lambda circuit: check_equivalence(circuit, physical),
        lambda circuit: save_circuit(circuit, tmp_path / "out.qpy"),
    ):
        with pytest.raises(ValueError, match=message):
            use(make())


def test_the_budget_is_exact():
    # The qubit counts as 20, and the loop itself as 10.
    check_budget(loops(15_000_000 - 30))
    with pytest.raises(ValueError, match=r"'for_loop' \(instruction 0\).*reaches 15,000,001"):
        encode(loops(15_000_000 - 29), 2)
    assert encode(nested(64, 1), 2) == encode(nested(0, 1), 2)


@pytest.mark.parametrize(
    "text",
    [
        HEAD_2 + DOUBLING + "qreg q[1]; g40 q[0];",
        HEAD_2 + "qreg q[50000];" + "h q;" * 1000,
        HEAD_2 + "qreg q[50000];" + "barrier q;" * 1000,
        HEAD_2 + "creg /* big */ c [ 999999999 ];",
        HEAD_2 + "".join(f"qreg q{n}[60000];" for n in range(1000)),
        HEAD_3 + DOUBLING + "qubit q; g40 q;",
        HEAD_3 + "qubit[50000] q;" + "h q;" * 1000,
        HEAD_3 + "qubit[50000] q;" + "barrier;" * 1000,
        *(HEAD_3 + f"qubit[{size}] q;" for size in ("100_000_000", "0xFFFFFFF", "10 ** 30")),
        HEAD_3 + "const int n = 1 << 20; bit[n * n] c;",
        HEAD_3 + "int n = 1; n = 10 ** 9; qubit[n] q;",
        HEAD_3 + "x $999999999;",
        HEAD_3 + "qubit[2] q;" + "for int i in [1:900000] { x q[i % 2]; }" * 20,
        HEAD_3 + "qubit q; for int i in [0:9999] for int j in [0:i] rz(j) q;",
        HEAD_3 + "qubit q; int n = 1; n = 10 ** 30; for int i in [0:n] { x q; }",
        HEAD_3
        + "def f0(qubit a) { h a; }"
        + "".join(f"def f{n + 1}(qubit a) {{ f{n}(a); f{n}(a); }}" for n in range(40))
        + "qubit q; f40(q);",
        "REPEAT 1000000 {\nREPEAT 1000000 {\nH 0\n}\n}",
        "H 16000000",
    ],
    ids=lambda text: text[-30:],
)
def test_files_past_the_budget(text):
    with pytest.raises(ValueError, match=TOO_LARGE):
        loads(text)


@pytest.mark.parametrize(
    "text",
    [
        HEAD_2 + "qreg q[1]; rz(" + "(" * 10**5 + "1" + ")" * 10**5 + ") q[0];",
        HEAD_2
        + "gate g0 a { h a; }"
        + "".join(f"gate g{n + 1} a {{ g{n} a; }}" for n in range(500))
        + "qreg q[1]; g500 q[0];",
        HEAD_3 + "qubit q; bit c;" + "if (c) {" * 70 + "x q;" + "}" * 70,
        HEAD_3 + "qubit q; bit c; if (" + "!" * 70 + "c) x q;",
        "REPEAT 1 {\n" * 10**5 + "H 0\n" + "}\n" * 10**5,
    ],
    ids=range(5),
)
def test_files_nested_too_deeply(text):
    with pytest.raises(ValueError, match=TOO_DEEP):
        loads(text)


def test_a_qpy_header_past_the_budget(tmp_path):
    save_circuit(QuantumCircuit(0x1234), path := tmp_path / "in.qpy")
    path.write_bytes(path.read_bytes().replace(b"\0\0\x12\x34", b"\x7f\0\0\0", 1))
    with pytest.raises(ValueError, match=TOO_LARGE):
        load_circuit(path)


def test_loops_of_five_million_operations_fit():
    check_budget(loops(5_000_000, 5_000_000))
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(5_000_000)):
        circuit.append(nested(3, 1).data[0])
    check_budget(circuit)


@pytest.mark.skipif(sys.platform != "linux", reason="memory is checked on Linux only")
def test_a_circuit_within_the_budget_must_also_fit_in_memory(monkeypatch):
    real = os.sysconf
    gigabyte = {"SC_PHYS_PAGES": 10**9 // real("SC_PAGE_SIZE")}
    monkeypatch.setattr(os, "sysconf", lambda name: gigabyte.get(name) or real(name))
    check_budget(loops(1_000_000))
    with pytest.raises(ValueError, match=r"'for_loop'.*operations.*GB.*memory"):
        encode(loops(10_000_000), 2)
