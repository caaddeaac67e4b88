"""The noise study of docs/protection.md, and the fault distance of each set-up.

The argument is a folder for the results and the plot. A run that was stopped resumes from it.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from qiskit.quantum_info import random_clifford

from benchmarks.report import header, row
from qiskit_qrm import count_resources
from qiskit_qrm.noise import Study, run_study
from qiskit_qrm.visualization import plot_study
from tests.faults import Faults
from tests.helpers import circuit_of, encode, measured, mirror

RATES = (1e-4, 3e-4, 1e-3, 3e-3)
IDLE = 0.1
PAIRS = 200_000
# (protection, check_every, the most shots for a point)
SET_UPS = {
    2: [("none", None, 10**8), ("detect", None, 10**8), ("detect", 1, 10**8)],
    4: [
        ("none", None, 10**8),
        ("detect", None, 3 * 10**8),
        ("detect", 8, 3 * 10**8),
        ("detect", 1, 2 * 10**7),
    ],
    6: [("detect", None, 10**7), ("correct", 1, 200_000), ("correct", 4, 10**6)],
}


def logical_circuit(m):
    if m < 6:
        return mirror(random_clifford({2: 2, 4: 6}[m], seed=0))
    # H on all 20 qubits and a ring of CZ gates make a graph state, and then undo it.
    gates = [("h", range(20)), *(("cz", q, (q + 1) % 20) for q in range(20))]
    return measured(circuit_of(20, *gates, ("barrier",), *reversed(gates)))


def fault_distance(logical, m, protection, every):
    """Return the fewest faults that give a wrong, kept shot, as far as it can be shown."""
    if protection == "correct":
        # With a round after each of its layers, the faults of the study's circuit outgrow memory.
        logical = measured(circuit_of(20, ("s", 0), ("barrier",), ("h", 1)))
    faults = Faults(encode(logical, m, protection=protection, check_every=every))
    singles = faults.past_preparation() if protection == "correct" else faults.singles
    dropped, wrong = faults.outcomes(singles)
    if wrong:
        return "1"
    if protection == "detect":
        # Two faults go unnoticed exactly if they fire the same detectors.
        return "2" if len({fault[0] for fault in singles}) < len(singles) else "3 or more"
    chosen = np.random.default_rng(0).integers(len(singles), size=(PAIRS, 2)).tolist()
    pairs = [(singles[i][0] ^ singles[j][0], singles[i][1] ^ singles[j][1]) for i, j in chosen]
    if faults.outcomes(pairs)[1]:
        return "2"
    return f"2 or more; one fault {'can drop the shot' if dropped else 'is mended'}"


def cell(point):
    share = (
        f"{point.acceptance:.0%}" if point.acceptance > 0.01 else f"{100 * point.acceptance:.1g}%"
    )
    kept = "" if point.label == "bare" else f", {share}"
    if point.shots == point.discarded:
        return "none kept"
    if not point.errors:
        return f"< {point.interval[1]:.0e}{kept}".replace("e-0", "e-")
    rough = "~" * (point.errors < 20)
    return f"{rough}{point.error_rate:.1e}{kept}".replace("e-0", "e-")


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    figure, axes = plt.subplots(2, 3, figsize=(13, 10), layout="constrained")
    tries = []
    header("set-up", "check_every", "qubits", "layers", "fault distance")
    curves = {}
    for m, set_ups in SET_UPS.items():
        logical = logical_circuit(m)
        for protection, every, shots in set_ups:
            physical = encode(logical, m, protection=protection, check_every=every)
            size, name = count_resources(physical), f"QRM({m}) {protection}"
            distance = fault_distance(logical, m, protection, every)
            row(name, every or "-", size.physical_qubits, size.layers, distance)
            label = name + f", every {every}" * bool(every)
            for idle in 0, IDLE:
                options = {"idle": idle, "max_shots": shots, "max_errors": 100}
                rates = RATES[:-1] if m == 6 else RATES
                study = run_study(
                    logical, {label: physical}, rates, path=folder / "noise.csv", **options
                )
                for point in study.points:
                    curves.setdefault((idle, m, point.label), {})[point.p] = point
            if every == 1 and m == 6:
                tries = [curves[0, m, label][p].tries for p in RATES[:-1]]
    for idle, panels in zip((0, IDLE), axes, strict=True):
        header(f"idle = {idle}", *(f"p = {p:.0e}".replace("e-0", "e-") for p in RATES))
        for m, ax in zip(SET_UPS, panels, strict=True):
            own = {label: points for (*key, label), points in curves.items() if key == [idle, m]}
            for label, points in own.items():
                name = f"bare, circuit of QRM({m})" if label == "bare" else label
                row(name, *(cell(points[p]) if p in points else "-" for p in RATES))
            plot_study(Study(tuple(p for points in own.values() for p in points.values())), ax=ax)
            ax.set_title(f"QRM({m}), {'with' if idle else 'no'} idle noise")
            ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), fontsize=9)
    print("\ntries for a QRM(6) preparation:", ", ".join(f"{each:.2f}" for each in tries))
    figure.savefig(folder / "noise.png", dpi=80)
    headline = [p for label in ("bare", "QRM(4) detect") for p in curves[0, 4, label].values()]
    print(Study(tuple(headline)))
    plot_study(Study(tuple(headline))).savefig(folder / "headline.png", dpi=80)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
