import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import distributed
import pytest
import sinter
from qiskit.quantum_info import random_clifford

from qiskit_qrm import QRMSampler, load_circuit, save_circuit
from qiskit_qrm.noise import NoisySampler, StudyPoint, load_study, run_study
from qiskit_qrm.noise._task import StudyTask
from tests.helpers import circuit_of, encode, ghz, ising_steps, measured, mirror

SAMPLE = Path(__file__).parents[1] / "fixtures" / "v1_study.csv"
LOGICAL = measured(ghz(3))
PHYSICAL = encode(LOGICAL, 2, protection="detect")


def study(max_shots, **options):
    return run_study(LOGICAL, PHYSICAL, [0.01], max_shots=max_shots, max_errors=10**9, **options)


def wait_for_rows(path, rows):
    for _ in range(6000):
        if path.exists() and path.read_text().count("\n") > rows:
            return
        time.sleep(0.01)
    raise AssertionError("the study wrote too few rows")


def test_encoded_beats_bare_and_falls_as_p_squared():
    logical = mirror(random_clifford(6, seed=0))
    physical = encode(logical, 4, protection="detect")
    bare, _, low, high = run_study(logical, physical, [1e-3, 3e-3], max_errors=150).points
    assert bare.interval[0] > 300 * low.interval[1]
    assert low.acceptance > 0.55
    assert 3**1.7 < high.error_rate / low.error_rate < 3**2.4


@pytest.mark.slow
def test_correcting_keeps_nearly_every_shot_and_reports_its_tries():
    logical = measured(circuit_of(20, ("s", 0)))
    physical = encode(logical, 6, protection="correct")
    bare, encoded = run_study(logical, physical, [1e-4], max_shots=10_000).points
    assert (encoded.errors, bare.tries) == (0, None)
    assert bare.errors > 10
    assert encoded.acceptance > 0.99
    assert 1.05 < encoded.tries < 1.25
    with pytest.raises(ValueError, match="passes less than once"):
        run_study(logical, physical, [0.05], max_shots=10)


def test_likeliest_trades_kept_shots_for_errors(tmp_path):
    logical = measured(circuit_of(6, ("s", 0)))
    options = {"mode": "likeliest", "max_shots": 4000, "path": tmp_path / "study.csv"}
    every, sure = (
        run_study(logical, encode(logical, 4), [0.01], min_confidence=least, **options).points[1]
        for least in (0, 0.99)
    )
    assert every.discarded == 0 < sure.discarded
    assert sure.error_rate < every.error_rate
    assert len(load_study(options["path"]).points) == 3


def test_a_circuit_with_loops_is_studied_with_its_preparations_repeated():
    looped = encode(LOGICAL, 2, protection="detect", repeat=True)
    found = run_study(LOGICAL, looped, [0.01], max_shots=4000, max_errors=10**9)
    assert found == study(4000, repeat=True)
    assert found.points[1].tries > 1.1


def test_the_interval():
    counts = {"label": "", "p": 0, "idle": 0, "shots": 110, "discarded": 10, "tries": None}
    assert StudyPoint(errors=0, **counts).interval == pytest.approx((0, 1 - 0.025**0.01))
    assert StudyPoint(errors=5, **counts).interval == pytest.approx((0.0164, 0.1128), abs=1e-4)


def test_resuming_adds_only_new_shots(tmp_path, monkeypatch):
    seeds, sample = [], StudyTask.sample
    monkeypatch.setattr(StudyTask, "sample", lambda *a: seeds.append(a[2]) or sample(*a))
    path = tmp_path / "study.csv"
    first = study(10_000, path=path)
    stored = path.read_bytes()
    assert study(10_000, path=path) == load_study(path) == first
    assert path.read_bytes() == stored
    assert [point.shots for point in study(30_000, path=path).points] == [30_000] * 2
    assert path.read_bytes().startswith(stored)
    assert len(set(seeds)) == len(seeds)
    assert [stats.shots for stats in sinter.read_stats_from_csv_files(path)] == [30_000] * 2
    assert study(10_000) == first != study(10_000, seed=1)


@pytest.mark.parametrize("cut", [1, 2, 3, 40, 200])
def test_a_row_that_was_cut_off_is_taken_again(cut, tmp_path):
    path = tmp_path / "study.csv"
    study(10_000, path=path)
    path.write_bytes(path.read_bytes()[:-cut])
    assert study(10_000, path=path) == load_study(path)
    assert [stats.shots for stats in sinter.read_stats_from_csv_files(path)] == [10_000] * 2


@pytest.mark.slow
def test_a_killed_command_resumes(tmp_path):
    save_circuit(LOGICAL, tmp_path / "in.qasm")
    command = [sys.executable, "-m", "qiskit_qrm", "study", "in.qasm", "-m", "2", "-p", "0.01"]
    command += ["-o", "out.csv", "--max-errors", "1e12", "--max-shots"]
    with subprocess.Popen([*command, "1e12"], cwd=tmp_path) as process:
        try:
            wait_for_rows(tmp_path / "out.csv", 4)
            with pytest.raises(ValueError, match="in use by another study"):
                study(10, path=tmp_path / "out.csv")
        finally:
            process.kill()
    stored = (tmp_path / "out.csv").read_text().rpartition("\n")[0]
    total = load_study(tmp_path / "out.csv").points[0].shots + 5000
    assert [point.shots for point in study(total, path=tmp_path / "out.csv").points] == [total] * 2
    assert (tmp_path / "out.csv").read_text().startswith(stored)
    assert len(load_study(tmp_path / "out.csv").points) == 2


@pytest.mark.slow
def test_on_dask_with_a_worker_killed_midway(tmp_path):
    path, shots, rows_at_kill = tmp_path / "study.csv", 40_000_000, []
    cluster = distributed.LocalCluster(
        2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client:
        victim = min(client.run(os.getpid).values())

        def kill():
            wait_for_rows(path, 8)
            os.kill(victim, signal.SIGKILL)
            rows_at_kill.append(path.read_text().count("\n"))

        threading.Thread(target=kill).start()
        result = study(shots, path=path, client=client)
    assert rows_at_kill[0] < path.read_text().count("\n")
    assert [point.shots for point in result.points] == [shots] * 2
    assert {*load_study(path).points} == {*result.points}
    for spread, local in zip(result.points, study(1_000_000).points, strict=True):
        assert spread.error_rate == pytest.approx(local.error_rate, rel=0.05)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_results_of_version_1_keep_opening(encoding, tmp_path):
    (tmp_path / "copy.csv").write_text(SAMPLE.read_text(), encoding, newline="\r\n")
    bare, encoded = load_study(tmp_path / "copy.csv").points
    assert (bare.label, bare.p, bare.idle, bare.shots, bare.discarded) == ("bare", 0.01, 1, 5000, 0)
    assert (encoded.label, encoded.discarded, encoded.errors) == ("QRM(2) detect", 3339, 104)
    assert encoded.tries == pytest.approx(1.1770, abs=1e-4)


def test_results_of_version_1_keep_resuming(tmp_path):
    (path := tmp_path / "copy.csv").write_text(SAMPLE.read_text())
    physical = load_circuit(SAMPLE.with_suffix(".qasm"))
    options = {"idle": 1, "repeat": True, "max_errors": 10**9, "path": path}
    assert run_study(LOGICAL, physical, [0.01], max_shots=5000, **options) == load_study(SAMPLE)
    assert path.read_text() == SAMPLE.read_text()


def test_rotations():
    steps = ising_steps(2, 2)
    logical = steps.compose(circuit_of(2, ("barrier",))).compose(steps.inverse())
    logical = measured(logical.compose(circuit_of(2, ("x", 0))))
    physical = encode(logical, 2, rotations=True, protection="light")
    bare, light = run_study(logical, physical, [0.02], max_shots=8000, max_errors=10**6).points
    inner = NoisySampler(0.02, seed=1)
    for point, sampler, circuit in (bare, inner, logical), (light, QRMSampler(inner), physical):
        bits = sampler.run([circuit], shots=8000).result()[0].data.meas
        assert point.acceptance == pytest.approx(bits.num_shots / 8000, abs=0.03)
        assert point.error_rate == pytest.approx((bits.array != 1).mean(), abs=0.02)
        assert point.errors > 100
    with pytest.raises(ValueError, match="is not an encoding of"):
        run_study(logical, encode(measured(steps), 2, rotations=True), [0.01])
    with pytest.raises(ValueError, match="could be wrong"):
        run_study(measured(circuit_of(1, ("rx", 0.03, 0))), physical, [0.01])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("shots,", "my,own,", "does not start with sinter's"),
        ("4096", "many", "line 2, is damaged"),
        ('study"":1', 'study"":3', "version 3; upgrade"),
    ],
)
def test_other_files_are_refused_and_left_alone(old, new, message, tmp_path):
    (path := tmp_path / "other.csv").write_text(text := SAMPLE.read_text().replace(old, new))
    with pytest.raises(ValueError, match=message):
        study(10, path=path)
    assert path.read_text() == text


@pytest.mark.parametrize(
    ("logical", "message"),
    [
        (measured(circuit_of(3, ("h", range(3)))), "could be wrong"),
        (measured(circuit_of(3, ("x", 0))), "is not an encoding of"),
        (PHYSICAL, "already encoded"),
    ],
)
def test_bad_circuits(logical, message):
    with pytest.raises(ValueError, match=message):
        run_study(logical, PHYSICAL, [0.01])


def test_a_row_of_ours_that_lacks_a_key_is_named(tmp_path):
    path = tmp_path / "study.csv"
    study(100, path=path)
    path.write_text(path.read_text().replace("label", "name"))
    with pytest.raises(ValueError, match=r"line 2, is damaged.*label"):
        load_study(path)


def test_arguments_of_the_wrong_kind_or_order_are_named():
    physical, late = encode(LOGICAL, 2), encode(circuit_of(2, ("x", 0)), 2)
    late.measure_all()
    for arguments, error, message in [
        (([1e-3], LOGICAL, physical), TypeError, "the first argument"),
        ((physical, LOGICAL, [1e-3]), ValueError, "pass the logical one first"),
        ((LOGICAL, physical, 1e-3), TypeError, "list of error rates"),
        ((LOGICAL, late, [1e-3]), ValueError, "measured after encoding"),
    ]:
        with pytest.raises(error, match=message):
            run_study(*arguments)
