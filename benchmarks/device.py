"""Bare qubits, qiskit-paulice and qiskit-qrm side by side, under the calibrations of IBM's devices.

Results go to FOLDER/device.json as they come, and a run that was stopped resumes from that. The
plot is FOLDER/headline.png. It needs `pip install qiskit-paulice`.
"""

import argparse
import json
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Clifford, random_clifford
from qiskit_ibm_runtime import fake_provider

from benchmarks.paulice import best_checked
from benchmarks.report import header, row
from qiskit_qrm import RoutingWarning, generate_qrm_pass_manager
from qiskit_qrm.noise import NoisySampler, best_bare, run_study
from tests.helpers import ghz, measured, mirror

HERON = ("Aachen", "Boston", "Fez", "Kingston", "Marrakesh", "Pittsburgh", "Torino")
NIGHTHAWK = ("Berlin", "Miami", "Nighthawk")
MOST_SHOTS = 3_000_000
ERRORS = 150
PEER_SHOTS = 200_000
ENCODINGS = {
    "none": {},
    "light": {"protection": "light"},
    "light, state": {"protection": "light", "preserve": "state"},
}
PLOTTED = {
    "bare": ("bare qubits", "black", "o"),
    "paulice": ("qiskit-paulice", "#E69F00", "s"),
    "light": ('qiskit-qrm, "light"', "#0072B2", "D"),
}


class Kind(NamedTuple):
    """A family of circuits: one for each seed, its code, and which rows of bits are wrong."""

    circuit: Callable
    m: int
    is_wrong: Callable
    encodings: tuple = ("none", "light")
    random: bool = True


def benchmarking_sequence(seed):
    """Ten random two-qubit Cliffords and their inverse, with barriers between."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(2)
    for _ in range(10):
        circuit.compose(random_clifford(2, seed=rng).to_circuit(), inplace=True)
        circuit.barrier()
    return measured(circuit.compose(Clifford(circuit).adjoint().to_circuit()))


def not_zero(bits):
    return bits.any(axis=1)


KINDS = {
    "mirror": Kind(lambda seed: mirror(random_clifford(6, seed=seed)), 4, not_zero),
    "ghz": Kind(
        lambda _: measured(ghz(6)),
        4,
        lambda bits: not_zero(bits != bits[:, :1]),
        tuple(ENCODINGS),
        random=False,
    ),
    "sequence": Kind(benchmarking_sequence, 2, not_zero),
}


def counts(shots, kept, wrong, seconds=0):
    return {"shots": shots, "kept": kept, "wrong": wrong, "seconds": seconds}


def wrong_shots(bare, backend, kind):
    (result,) = NoisySampler(backend, seed=0).run([bare], shots=PEER_SHOTS).result()
    return int(kind.is_wrong(result.data.meas.to_bool_array()).sum())


def at_level_1(logical, backend, seed):
    layout = transpile(logical, backend, optimization_level=3, seed_transpiler=seed).layout
    qubits = layout.initial_index_layout(filter_ancillas=True)
    return transpile(
        logical, backend, optimization_level=1, seed_transpiler=seed, initial_layout=qubits
    )


def measure_peers(backend, kind, seed):
    """Run one circuit bare, in two ways, and with qiskit-paulice."""
    logical = kind.circuit(seed)
    bare = best_bare(logical, backend)
    plain = min(wrong_shots(at_level_1(logical, backend, own), backend, kind) for own in range(3))
    return {
        "bare, level 1": counts(PEER_SHOTS, PEER_SHOTS, plain),
        "bare": counts(PEER_SHOTS, PEER_SHOTS, wrong_shots(bare, backend, kind)),
        "paulice": counts(PEER_SHOTS, *best_checked(bare, backend, kind.is_wrong, PEER_SHOTS)),
    }


def measure_encodings(backend, kind, seed):
    """Run one circuit in each encoding."""
    logical, encoded, seconds = kind.circuit(seed), {}, {}
    for label in kind.encodings:
        start = time.process_time()
        encoded[label] = generate_qrm_pass_manager(backend, kind.m, **ENCODINGS[label]).run(logical)
        seconds[label] = time.process_time() - start
    study = run_study(
        logical, encoded, backend=backend, mode="detect", max_shots=MOST_SHOTS, max_errors=ERRORS
    )
    return {
        p.label: counts(p.shots, p.shots - p.discarded, p.errors, seconds.get(p.label, 0))
        for p in study.points[1:]
    }


def shares(runs, label):
    """Pool the circuits as if each had taken the same number of shots."""
    kept, wrong = (
        np.mean([r[label][key] / r[label]["shots"] for r in runs]) for key in ("kept", "wrong")
    )
    return kept, wrong / kept if kept else np.nan


def cell(runs, label):
    kept, wrong = shares(runs, label)
    if not kept:
        return "none kept"
    rough = "~" * (sum(run[label]["wrong"] for run in runs) < 20)
    share = f"{kept:.0%}" if kept > 0.01 else f"{100 * kept:.1g}%"
    return f"{rough}{wrong:.2g}" + f", {share}" * (not label.startswith("bare"))


def tabulate(kind, runs_on):
    encodings = KINDS[kind].encodings
    columns, light = ("bare, level 1", "bare", "paulice", *encodings), encodings[1:]
    header(kind, *columns, *(f"bare / {label}" for label in light))
    for name, runs in runs_on.items():
        gains = [shares(runs, "bare")[1] / shares(runs, label)[1] for label in light]
        row(name, *(cell(runs, label) for label in columns), *(f"{gain:.3g}" for gain in gains))
    longest = max(
        each["seconds"] for runs in runs_on.values() for run in runs for each in run.values()
    )
    print(f"\nThe longest compilation took {longest:.0f} s.")


def plot(runs_on, path):
    figure, (upper, lower) = plt.subplots(
        2, figsize=(8.5, 5), sharex=True, height_ratios=(3, 1), layout="constrained"
    )
    names = list(runs_on)
    for label, (title, colour, marker) in PLOTTED.items():
        kept, wrong = np.array([shares(runs, label) for runs in runs_on.values()]).T
        upper.plot(names, wrong, marker, color=colour, label=title)
        lower.plot(names, 100 * kept, marker, color=colour)
    upper.set(yscale="log", ylabel="wrong shots among those kept")
    upper.set_title(
        "A random 6-qubit Clifford and its inverse, simulated from each device's calibration",
        fontsize=11,
    )
    lower.set(ylim=(0, 110), ylabel="kept, %")
    lower.tick_params(axis="x", labelsize=9)
    for ax in upper, lower:
        ax.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=len(PLOTTED), frameon=False)
    figure.savefig(path, dpi=90)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument(
        "--backends", nargs="+", choices=HERON + NIGHTHAWK, default=HERON + NIGHTHAWK
    )
    parser.add_argument("--circuits", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--seeds", type=int, default=5, help="the number of random Cliffords")
    options = parser.parse_args()
    warnings.simplefilter("ignore", RoutingWarning)
    options.folder.mkdir(parents=True, exist_ok=True)
    path = options.folder / "device.json"
    stored = json.loads(path.read_text()) if path.exists() else {}
    for kind in options.circuits:
        runs_on = {}
        for name in options.backends:
            backend = getattr(fake_provider, f"Fake{name}")()
            for seed in range(options.seeds if KINDS[kind].random else 1):
                run = stored.setdefault(f"{kind} {name} {seed}", {})
                for label, measure in ("paulice", measure_peers), ("light", measure_encodings):
                    if label not in run:
                        run.update(measure(backend, KINDS[kind], seed))
                        path.write_text(json.dumps(stored, indent=1))
                runs_on.setdefault(name, []).append(run)
        tabulate(kind, runs_on)
        if kind == "mirror":
            plot(runs_on, options.folder / "headline.png")


if __name__ == "__main__":
    main()
