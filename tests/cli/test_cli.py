import json
import subprocess
import sys
from math import pi, sin
from pathlib import Path
from types import SimpleNamespace

import pytest
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from qiskit_qrm import __version__, load_circuit
from qiskit_qrm.cli import main
from qiskit_qrm.cli._parser import parse
from tests.helpers import sample

SOURCE = """OPENQASM 2.0;
include "qelib1.inc";
qreg q[2]; creg a[1]; creg b[2];
h q[0]; s q[0]; s q[0]; h q[0]; cx q[0],q[1];
measure q[0] -> a[0]; measure q[1] -> b[1];
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("in.qasm").write_text(SOURCE)
    Path("t.qasm").write_text(SOURCE.replace("s q[0];", "t q[0];", 1))
    Path("old.qasm").write_text("old")
    Path("mixed.qasm").write_text(SOURCE.replace("qreg q[2];", "qreg q[2]; qreg a_qrm2[2];"))

    def run(words, status=0):
        try:
            found = main(words.split())
        except SystemExit as stop:
            found = stop.code
        output = capsys.readouterr()
        assert found == status, output.err
        return output

    return run


@pytest.mark.slow
def test_the_installed_command(command):
    script = Path(sys.executable).with_name("qiskit-qrm")
    output = subprocess.check_output([script, "run", "in.qasm", "-m", "4", "--json"])
    assert json.loads(output) == {"counts": {"10 1": 1024}, "discarded": 0}


def test_info(command):
    assert command("info -m 6").out.startswith("QRM(6) [[64,20,8]]\n")


@pytest.mark.parametrize("out", ["out.qasm", "out.qasm3", "out.qpy"])
def test_compile_verify_run_and_decode(command, out):
    assert (
        "physical qubits  12\n" in command(f"compile in.qasm -m 2 --protection detect -o {out}").out
    )
    assert command(f"verify in.qasm {out}").out == "equivalent\n"
    assert command(f"run {out} --shots 5").out == "10 1  5\ndiscarded  0\n"
    counts = sample(load_circuit(out), 9)
    Path("counts.json").write_text(json.dumps({**counts, "0x1": 2}), "utf-16")
    printed = command(f"decode {out} counts.json --json").out
    assert json.loads(printed) == {"counts": {"10 1": 9}, "discarded": 2}
    assert "in.qasm is not JSON" in command(f"decode {out} in.qasm", 2).err
    Path("other.qasm").write_text(SOURCE.replace("cx", "cz"))
    assert command(f"verify other.qasm {out}", 1).out.startswith("not equivalent: ")


def test_a_fake_backend(command):
    command("compile in.qasm -m 2 --backend fake_manila -o out.qasm")
    result = json.loads(command("run out.qasm --backend FakeManilaV2 --seed 1 --json").out)
    assert 0 < result["discarded"] < result["counts"]["10 1"]


@pytest.mark.filterwarnings("always::qiskit_qrm.RoutingWarning")
def test_routing_is_reported(command):
    compiled = command("compile in.qasm -m 4 --backend fake_guadalupe -o out.qpy")
    assert "from routing" in compiled.out
    assert compiled.err.startswith("qiskit-qrm: warning: ")
    assert "single faults go undetected" in compiled.err


def test_a_named_backend_comes_from_the_service(command, monkeypatch):
    class Service:
        def backend(self, name):
            return {"ibm_example": FakeManilaV2()}[name]

    monkeypatch.setattr("qiskit_ibm_runtime.QiskitRuntimeService", Service)
    assert "from routing" in command("compile in.qasm -m 2 --backend ibm_example -o out.qpy").out


def test_a_real_job_is_named_and_saved_before_the_wait(command, monkeypatch, capsys):
    jobs, before_the_wait = {}, []

    class Service:
        def backend(self, name):
            return FakeManilaV2()

        def job(self, job_id):
            return jobs[job_id]

    class Sampler(SamplerV2):
        def __init__(self, backend):
            super().__init__()

        def run(self, pubs, *, shots):
            jobs["abc123"] = super().run(pubs, shots=shots)
            return SimpleNamespace(job_id=lambda: "abc123", result=interrupt)

    def interrupt():
        before_the_wait.extend([capsys.readouterr().err, Path("qiskit-qrm-abc123.qpy").exists()])
        raise KeyboardInterrupt

    monkeypatch.setattr("qiskit_ibm_runtime.QiskitRuntimeService", Service)
    monkeypatch.setattr("qiskit_ibm_runtime.SamplerV2", Sampler)
    command("run in.qasm -m 2 --backend ibm_example --shots 7", 130)
    told, saved = before_the_wait
    assert saved
    assert "job abc123 is submitted" in told
    assert command(told.split("later: qiskit-qrm ")[1]).out == "10 1  7\ndiscarded  0\n"


@pytest.mark.slow
def test_a_large_fake_backend_and_its_analysis(command):
    flags = "--backend fake_boston --json"
    encoding = "-m 4 --protection light --optimization-level 0"
    ran = command(f"run in.qasm {encoding} --shots 2e4 --seed 1 --save out.qpy {flags}")
    analysis = json.loads(command(f"analyze out.qpy {flags}").out)
    assert 1 - json.loads(ran.out)["discarded"] / 2e4 == pytest.approx(analysis["kept"], abs=0.015)


def test_analyze(command):
    assert "undetected faults   0 of" in command("analyze in.qasm -m 4 --protection light").out
    faults = json.loads(command("analyze in.qasm -m 4 -p 0.015 --json").out)["undetected"]
    assert faults[0]["probability"] == pytest.approx(0.015)


def test_rotations_and_noise(command):
    Path("ry.qasm").write_text(SOURCE.replace("h q[0]; s q[0]; s q[0]; h q[0];", "ry(pi/3) q[0];"))
    for flags in "-m 4", "-m 2 -p 1e-3":
        result = json.loads(
            command(f"run ry.qasm {flags} --rotations --shots 4000 --seed 1 --json").out
        )
        assert result["counts"]["10 1"] == pytest.approx(1000, abs=120)
        assert (result["discarded"] > 0) == ("-p" in flags)


@pytest.mark.parametrize(
    ("bits", "key"),
    [
        ("bit[2] c; bit m;", "1 01"),
        ("bit m; bit[2] c;", "01 1"),
        ("bit m; bit n; bit[2] c;", "01 01"),
    ],
)
def test_bits_outside_registers_are_shown(command, bits, key):
    Path("loose.qasm").write_text(
        f'OPENQASM 3.0; include "stdgates.inc"; qubit[2] q; {bits} x q[0]; c = measure q; '
        "m = measure q[0];"
    )
    assert command("run loose.qasm -m 4 --shots 4").out == f"{key}  4\ndiscarded  0\n"


def test_the_bits_of_subroutines_are_not_shown(command):
    Path("def.qasm").write_text(
        'OPENQASM 3.0; include "stdgates.inc"; def f(qubit a) { bit b = measure a; if (b) x a; }'
        "qubit[2] q; bit[2] c; h q[0]; f(q[0]); x q[1]; c = measure q;"
    )
    assert command("run def.qasm -m 2 --shots 20").out == "10  20\ndiscarded  0\n"


def test_repeated_preparations_and_confidence(command):
    def discarded(flags):
        return json.loads(command(f"run in.qasm --shots 200 --seed 1 --json {flags}").out)[
            "discarded"
        ]

    checked = "-m 2 --protection detect -p 0.02"
    assert discarded(f"{checked} --repeat") < discarded(checked) - 10
    likeliest = "-m 4 -p 0.01 --mode likeliest"
    assert discarded(likeliest) == 0 < discarded(f"{likeliest} --min-confidence 0.9")


def test_flags_with_an_encoded_file_must_agree_with_it(command):
    command("compile in.qasm -m 2 --protection light -o out.qasm")
    command("run out.qasm -m 2 --protection light --preserve channel --seed 1")
    for words in "run out.qasm", "analyze out.qasm", "verify in.qasm out.qasm":
        for flags in "-m 4", "--protection none", "--effort 0", "--relabel":
            assert f"so {flags.split()[0]} cannot" in command(f"{words} {flags}", 2).err
    assert "not compiled for this backend" in command("run out.qasm --backend fake_manila", 2).err


def test_a_study_on_a_backend(command):
    lines = command("study in.qasm -m 2 --backend fake_manila --max-shots 1e3").out.splitlines()
    assert lines[1].split()[:2] == ["bare", "fake_manila"]
    assert lines[2].split()[:3] == ["QRM(2)", "light", "fake_manila"]


def test_study(command):
    lines = command(
        "study in.qasm -m 4 -p 0.002 0.01 --max-shots 1e4 --plot out.png"
    ).out.splitlines()
    assert [line.split()[0] for line in lines] == ["circuit", "bare", "bare", "QRM(4)", "QRM(4)"]
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "required: COMMAND"),
        ("info -m 5", "m must be even"),
        ("run mixed.qasm", "give -m"),
        ("run missing.qasm -m 4", "missing.qasm: No such file"),
        ("run old.qasm -m 4", "old.qasm: "),
        ("run in.qasm -m 4 --shots 0", "not a whole number from 1"),
        ("run in.qasm -m 4 --backend nothing", "unknown backend"),
        ("run in.qasm -m 4 --backend fake_manila", "needs 16 qubits"),
        ("run in.qasm -m 4 --max-bytes 10", "limit of 10 bytes; raise --max-bytes"),
        ("compile t.qasm -m 4 -o old.qasm", "'t' on qubit [0] (instruction 1)"),
        ("compile in.qasm -m 4 -o old.qasm --max-gates 9", "raise --max-gates"),
        ("compile in.qasm -m 4 -o in.qasm", "would be overwritten"),
        ("compile in.qasm -m 4 -o out.txt", "give a format"),
        ("compile in.qasm -m 4 -o no/out.qasm", "folder does not exist"),
        ("compile in.qasm -m 4 -o .", "not a regular file"),
        ("compile t.qasm -m 4 -o old.qasm", "--rotations"),
        ("run in.qasm -m 2 --backend fake_manila -p 0.1", "takes no -p"),
        ("run in.qasm -m 2 --save in.qasm", "would be overwritten"),
        ("study in.qasm -m 2 --backend fake_manila --idle 1", "no --idle"),
        ("run in.qasm -m 4 --min-confidence 0.9", "--min-confidence needs --mode 'likeliest'"),
        ("decode in.qasm", "counts or --job"),
        ("decode in.qasm old.qasm", "no readout record"),
        ("study in.qasm -m 4 -o old.qasm", "sinter's CSV header"),
        ("study in.qasm -m 4 --plot out.doc", "suffix must be"),
    ],
)
def test_errors_take_one_line_and_touch_no_file(command, words, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    output = command(words, 2)
    assert (output.out, output.err.count("\n")) == ("", 1)
    assert message in output.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_the_version(command):
    assert command("--version").out == f"{__version__}\n"


def test_the_code_is_qrm4_unless_the_file_names_one(command):
    assert "physical qubits  16\n" in command("compile in.qasm -o out.qpy").out
    assert command("verify in.qasm out.qpy").out == "equivalent\n"
    Path("six.qasm").write_text("OPENQASM 2.0; qreg a_qrm6[20];")
    assert "physical qubits  64\n" in command("compile six.qasm -o out.qpy").out
    command("compile six.qasm --protection correct -o out.qpy")


@pytest.mark.filterwarnings("always:this circuit has no protection")
@pytest.mark.parametrize(
    ("words", "warns"),
    [
        ("run in.qasm --backend fake_manila", True),
        ("run in.qasm -p 0.01", True),
        ("compile in.qasm --backend fake_manila -o out.qpy", True),
        ("run in.qasm", False),
        ("run in.qasm -p 0.01 --protection none", False),
        ("run in.qasm --backend fake_manila --protection light", False),
    ],
)
def test_an_unprotected_run_under_noise_is_warned_of(command, words, warns):
    assert ("--protection light" in command(f"{words} -m 2").err) == warns


def test_bind(command):
    Path("ry.qasm").write_text(
        'OPENQASM 3.0; include "stdgates.inc"; input float a; input float b; qubit[2] q; '
        "bit[2] c; ry(2 * a) q[0]; ry(b) q[1]; c = measure q;"
    )
    assert command("run --bind a=pi/2 ry.qasm --bind b=-0e0 --shots 3").out.startswith("01  3\n")
    command("compile ry.qasm -m 2 --rotations --bind a=0 -o out.qpy")
    assert command("run out.qpy --bind b=3.14159265359 --shots 3").out.startswith("10  3\n")
    assert command("verify ry.qasm out.qpy --bind a=0 --bind b=0.3").out == "equivalent\n"
    for flags, message in {
        "--bind a=0": "without values: b; give each as --bind",
        "--bind c=0": "no parameter 'c' to bind; it has a, b",
        "--bind a=0 --bind a=1": "'a' twice",
        **dict.fromkeys(["--bind a", "--bind a=x", "--bind a=1/0", "--bind a=1e999"], "NAME=VALUE"),
    }.items():
        assert message in command(f"run ry.qasm {flags}", 2).err


@pytest.mark.parametrize(
    ("words", "rotations"),
    [
        ("in.qasm", None),
        ("--rotations in.qasm", True),
        ("in.qasm --rot", True),
        ("--rotations fault_tolerant in.qasm", "fault_tolerant"),
        ("--rotations=fault_tolerant in.qasm", "fault_tolerant"),
        ("in.qasm --rotations fault-tolerant -m 4", "fault_tolerant"),
    ],
)
def test_rotations_in_any_order(words, rotations):
    options = parse(["run", *words.split()])
    assert (options.file, options.rotations) == (Path("in.qasm"), rotations)


def test_fault_tolerant_rotations(command):
    flags = "--rotations fault_tolerant t.qasm --protection light"
    assert "undetected faults   0 of" in command(f"analyze {flags}").out
    assert (
        "undetected faults   0 of"
        not in command(f"analyze {flags.replace('fault_tolerant', '')}").out
    )
    counts = json.loads(command(f"run {flags} --shots 2000 --seed 1 --json").out)["counts"]
    assert counts["10 1"] == pytest.approx(2000 * sin(3 * pi / 8) ** 2, abs=70)
    assert (
        "--rotations fault_tolerant needs --protection"
        in command("run t.qasm --rotations=fault_tolerant", 2).err
    )
