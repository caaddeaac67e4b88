import io
import sys
from pathlib import Path

import pytest
from qiskit import QuantumCircuit, qasm2, qpy
from qiskit.exceptions import MissingOptionalLibraryError
from qiskit.quantum_info import Operator, random_clifford

from qiskit_qrm import (
    check_equivalence,
    count_resources,
    decode_counts,
    generate_qrm_pass_manager,
    load_circuit,
    save_circuit,
)
from qiskit_qrm.decoding import record_of
from qiskit_qrm.files import load_without_gates
from tests.helpers import circuit_of, decoded, encode, ghz, measured, sample

FIXTURES = Path(__file__).parents[1] / "fixtures"
BELL = 'OPENQASM 2.0;\n// Grüße, 状態\ninclude "qelib1.inc";\nqreg q[2];\nh q[0];\ncx q[0],q[1];\n'
HEAD = 'OPENQASM 2.0; include "qelib1.inc"; '


def read(folder, content, **options):
    (folder / "in.qasm").write_bytes(content.encode() if isinstance(content, str) else content)
    return load_circuit(folder / "in.qasm", **options)


@pytest.mark.parametrize("suffix", ["qasm", "qasm3", "qpy"])
@pytest.mark.parametrize("routed", [False, True])
def test_the_record_and_the_layout_survive(suffix, routed, tmp_path, fez):
    logical = QuantumCircuit(4, 1, name="Bell's", metadata={"note": "é\n*/"})
    logical.compose(random_clifford(4, seed=1).to_circuit(), inplace=True)
    logical.measure(0, 0)
    physical = generate_qrm_pass_manager(fez if routed else None, 2).run(logical)
    save_circuit(physical, tmp_path / f"out.{suffix}")
    loaded = load_circuit(tmp_path / f"out.{suffix}")
    assert (loaded.name, loaded.metadata) == (physical.name, physical.metadata)
    assert loaded.count_ops() == physical.count_ops()
    assert check_equivalence(logical, loaded)
    if suffix == "qasm":
        assert len(qasm2.load(tmp_path / "out.qasm")) == len(physical)


@pytest.mark.parametrize("suffix", ["qasm", "qpy"])
def test_control_flow_survives(suffix, tmp_path):
    logical = QuantumCircuit(3, 2)
    logical.x(1)
    logical.measure([0, 1], [0, 1])
    with logical.if_test((logical.cregs[0], 1)) as otherwise:
        logical.h(2)
    with otherwise, logical.while_loop((1, 1)), logical.for_loop(range(3)):
        logical.x([1, 2])
        logical.measure(1, 1)
        with logical.if_test((1, 0)):
            logical.break_loop()
    logical.measure(2, 0)
    physical = encode(logical, 2)
    save_circuit(physical, tmp_path / f"out.{suffix}")
    assert decoded(load_circuit(tmp_path / f"out.{suffix}")) == {"01": 100}
    with pytest.raises(ValueError, match="cannot test a parity"):
        save_circuit(physical, tmp_path / "out.qasm2")


@pytest.mark.parametrize(
    "name", ["v1.qasm", "v1_dynamic.qasm3", "v1_routed.qasm", "v1_correct.qpy"]
)
def test_files_of_version_1_keep_opening(name):
    physical = load_circuit(FIXTURES / name)
    assert decoded(physical, 3) == {"10": 3}
    assert count_resources(physical).logical_qubits == 2
    assert physical.metadata["note"] == "kept"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_as_people_save_it(encoding, newline, tmp_path):
    assert read(tmp_path, BELL.replace("\n", newline).encode(encoding, "replace")) == ghz(2)


def test_legacy_gates_never_override_the_files_own(tmp_path):
    legacy = read(tmp_path, HEAD + "qreg p[2]; sx p[0]; swap p[0],p[1];")
    assert Operator(legacy) == Operator(circuit_of(2, ("sx", 0), ("swap", 0, 1)))
    (tmp_path / "mine.inc").write_text("gate sx a { x a; }")
    for definition in "gate sx a { x a; }", 'include "mine.inc";':
        own = read(tmp_path, HEAD + definition + "qreg q[1]; sx q[0];")
        assert Operator(own) == Operator(circuit_of(1, ("x", 0)))


def two_circuits():
    stream = io.BytesIO()
    qpy.dump([ghz(2), ghz(3)], stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("// nothing", "holds no circuit"),
        (BELL + "oops q[0];", "line 7.*oops"),
        ("OPENQASM 3;\nqubit q;\nh q q;", "line 3"),
        (HEAD + "qreg q[999999999];", "999,999,999 qubits.*the limit"),
        (BELL + '// qiskit-qrm: {"version":3}', "version 3.*upgrade"),
        (BELL + '// qiskit-qrm: {"version":1', "comment is damaged"),
        (BELL + '// qiskit-qrm: {"version":1}', "comment is damaged"),
        (two_circuits(), "holds 2 circuits"),
        (two_circuits()[:60], "QPY is damaged"),
    ],
    ids=range(9),
)
def test_bad_files(content, message, tmp_path):
    with pytest.raises(ValueError, match=f"in.qasm: .*{message}"):
        read(tmp_path, content)


def test_the_size_limit(tmp_path):
    with pytest.raises(ValueError, match="limit of 50 bytes"):
        read(tmp_path, BELL, max_bytes=50)


@pytest.mark.parametrize("suffix", ["qasm2", "qasm3", "qpy"])
def test_the_default_size_limit_lets_in_what_was_saved(suffix, tmp_path, monkeypatch):
    monkeypatch.setattr("qiskit_qrm.files._circuit_files.DEFAULT_MAX_BYTES", 50)
    save_circuit(ghz(2), path := tmp_path / f"out.{suffix}")
    assert load_circuit(path, max_bytes=50) == ghz(2)
    with pytest.raises(ValueError, match="limit of 50 bytes"):
        read(tmp_path, BELL, max_bytes=50)
    with pytest.raises(ValueError, match="limit of 51 bytes"):
        load_circuit(path, max_bytes=51)


@pytest.fixture
def small_memory(monkeypatch):
    """A machine with 20 MB."""
    if sys.platform != "linux":
        pytest.skip("memory is checked on Linux only")
    monkeypatch.setattr("os.sysconf", {"SC_PAGE_SIZE": 4096, "SC_PHYS_PAGES": 5000}.get)


@pytest.mark.parametrize("suffix", ["qasm", "qasm2", "qasm3", "qpy"])
def test_a_save_that_cannot_fit_in_memory_is_refused(suffix, tmp_path, small_memory):
    circuit = QuantumCircuit(1000)
    for _ in range(1000):
        circuit.barrier()
    with pytest.raises(ValueError, match=r"cannot be written.*memory limit"):
        save_circuit(circuit, tmp_path / f"out.{suffix}")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "qreg q[1000];" + "h q;" * 1000,
        "qubit[2] q; for int i in [1:1000000] x q[i % 2];",
        "bit[100000] c;",
        "REPEAT 1000000 {\nH 0\n}",
    ],
    ids=range(4),
)
def test_a_file_that_cannot_fit_in_memory_is_refused(text, tmp_path, small_memory):
    with pytest.raises(ValueError, match="memory limit"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: save_circuit("out.qpy", ghz(2)), TypeError, "the circuit first"),
        (lambda: save_circuit([ghz(2)], "out.qpy"), TypeError, "must be a QuantumCircuit"),
        (lambda: load_circuit(ghz(2)), TypeError, "path must be a string or a path"),
        (lambda: load_circuit(BELL), ValueError, "the text of a program"),
        (lambda: load_circuit("in.qasm", max_bytes="1"), TypeError, "max_bytes must be a number"),
    ],
)
def test_wrong_arguments_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_name_in_a_legacy_code_page_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"line 2: .*save the file as UTF-8"):
        read(tmp_path, "OPENQASM 3;\nqubit größe;".encode("cp1252"))


@pytest.mark.parametrize("suffix", ["qasm2", "qasm3", "qpy"])
def test_fault_tolerant_rotations_survive(suffix, tmp_path):
    logical = measured(circuit_of(2, ("h", 0), ("t", 0), ("cx", 0, 1), ("h", 0)))
    physical = encode(logical, 4, protection="light", rotations="fault_tolerant")
    save_circuit(physical, path := tmp_path / f"out.{suffix}")
    loaded = load_circuit(path)
    assert loaded == physical
    assert loaded.metadata == load_without_gates(path).metadata == physical.metadata


def test_a_missing_extra_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "openqasm3.parser", None)
    with pytest.raises(MissingOptionalLibraryError, match=r"pip install.*\[qasm3\]"):
        read(tmp_path, "OPENQASM 3; qubit q;")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError("disk full")

    (out := tmp_path / "out.qasm").write_text("old")
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(OSError, match="disk full"):
        save_circuit(measured(ghz(2)), out)
    assert [(path, path.read_text()) for path in tmp_path.iterdir()] == [(out, "old")]


def test_a_comment_of_version_2_keeps_opening():
    circuit = load_circuit(FIXTURES / "v2_comment.qasm3")
    assert [each.name for each in circuit.data] == ["rx", "measure_reset", "x", "measure_2"]
    assert [(r.name, [circuit.find_bit(bit).index for bit in r]) for r in circuit.cregs] == [
        ("my bits", [0])
    ]
    assert [circuit.find_bit(each.clbits[0]).index for each in circuit.data[1::2]] == [1, 0]
    assert ([p.name for p in circuit.parameters], circuit.global_phase) == (["θ[1]"], 0.5)


def test_defined_and_opaque_gates_beside_a_branch(tmp_path):
    circuit = read(
        tmp_path,
        HEAD + "gate dcx a,b { cx a,b; cx b,a; } gate ecr a,b { cz a,b; } opaque reset_2 a;"
        "opaque delay_17(t) a; qreg q[2]; creg c[1]; dcx q[0],q[1]; ecr q[0],q[1]; reset_2 q[0];"
        "delay_17(32.0) q[0]; if (c==1) x q[0];",
    )
    assert [each.is_standard_gate() for each in circuit.data[:2]] == [True, False]
    assert [each.name for each in circuit.data[2:]] == ["reset_2", "delay", "if_else"]
    assert count_resources(encode(circuit, 2)).logical_qubits == 2


@pytest.mark.parametrize("name", ["v2_light.qasm", "v2_light.qpy"])
def test_records_of_version_2_keep_opening(name):
    physical = load_circuit(FIXTURES / name)
    record = record_of(physical)
    assert (record.protection, record.preserve, record.rotations) == ("light", "state", 2)
    assert record.checkpoints
    assert sorted(record.permutation) == list(range(16))
    counts = sample(physical, 3, "statevector")
    for circuit in physical, load_without_gates(FIXTURES / name):
        assert decode_counts(counts, circuit) == {"100": 3}
