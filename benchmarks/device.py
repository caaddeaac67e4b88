"""Bare qubits, qiskit-paulice and QRM(4) side by side, under the calibrations of IBM's devices.

Results go to FOLDER/device.json as they come, and a run that was stopped resumes from that. The
plot is FOLDER/headline.png. It needs `pip install qiskit-paulice`.
"""

import argparse
import json
import time
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from qiskit.quantum_info import random_clifford
from qiskit_ibm_runtime import fake_provider

from benchmarks.paulice import best_checked
from benchmarks.report import header, row
from qiskit_qrm import RoutingWarning, generate_qrm_pass_manager
from qiskit_qrm.noise import best_bare, run_study
from tests.helpers import ghz, measured, mirror

HERON = ("Aachen", "Boston", "Fez", "Kingston", "Marrakesh", "Pittsburgh", "Torino")
NIGHTHAWK = ("Berlin", "Miami", "Nighthawk")
WIDTH = 6
MOST_SHOTS = 5_000_000
ERRORS = 400
PAULICE_SHOTS = 200_000
ENCODINGS = {
    "none": {},
    "light": {"protection": "light"},
    "light, state": {"protection": "light", "preserve": "state"},
}
WRONG = {
    "mirror": lambda bits: bits.any(axis=1),
    "ghz": lambda bits: (bits != bits[:, :1]).any(axis=1),
}
COLUMNS = ("bare", "paulice", *ENCODINGS)
PLOTTED = {
    "bare": ("bare qubits", "black", "o"),
    "paulice": ("qiskit-paulice", "#E69F00", "s"),
    "light": ('qiskit-qrm, "light"', "#0072B2", "D"),
}


def measure(backend, kind, seed):
    """Return the kept share, and the wrong share of that, of each way to run one circuit."""
    logical = (
        mirror(random_clifford(WIDTH, seed=seed)) if kind == "mirror" else measured(ghz(WIDTH))
    )
    encoded, seconds = {}, {}
    for label, options in ENCODINGS.items():
        start = time.process_time()
        encoded[label] = generate_qrm_pass_manager(backend, 4, **options).run(logical)
        seconds[label] = time.process_time() - start
    study = run_study(
        logical, encoded, backend=backend, mode="detect", max_shots=MOST_SHOTS, max_errors=ERRORS
    )
    counts = {p.label: (p.shots, p.shots - p.discarded, p.errors) for p in study.points}
    checked = best_checked(best_bare(logical, backend), backend, WRONG[kind], PAULICE_SHOTS)
    counts["paulice"] = PAULICE_SHOTS, *checked
    return {
        label: {"shots": shots, "kept": kept, "wrong": wrong, "seconds": seconds.get(label, 0)}
        for label, (shots, kept, wrong) in counts.items()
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
    return f"{rough}{wrong:.2g}" + f", {share}" * (label != "bare")


def tabulate(kind, runs_on):
    header(kind, *COLUMNS, "bare / light", "bare / light, state")
    for name, runs in runs_on.items():
        gains = [shares(runs, "bare")[1] / shares(runs, label)[1] for label in COLUMNS[-2:]]
        row(name, *(cell(runs, label) for label in COLUMNS), *(f"{gain:.3g}" for gain in gains))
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
    parser.add_argument("--circuits", nargs="+", choices=WRONG, default=list(WRONG))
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
            for seed in range(options.seeds if kind == "mirror" else 1):
                if (key := f"{kind} {name} {seed}") not in stored:
                    stored[key] = measure(backend, kind, seed)
                    path.write_text(json.dumps(stored, indent=1))
                runs_on.setdefault(name, []).append(stored[key])
        tabulate(kind, runs_on)
        if kind == "mirror":
            plot(runs_on, options.folder / "headline.png")


if __name__ == "__main__":
    main()
