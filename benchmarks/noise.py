"""The noise study of docs/protection.md.

The argument is a folder for the results and the plot. A run that was stopped resumes from it.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
from qiskit.quantum_info import random_clifford

from benchmarks.report import header, row
from qiskit_qrm.noise import Study, run_study
from qiskit_qrm.visualization import plot_study
from tests.helpers import circuit_of, encode, measured, mirror

RATES = (1e-4, 3e-4, 1e-3, 3e-3)
IDLE = 0.1
# (protection, check_every, the most shots for a point)
SET_UPS = {
    2: [("none", None, 10**8), ("detect", None, 10**8), ("detect", 1, 10**8)],
    4: [
        ("none", None, 10**8),
        ("detect", None, 3 * 10**8),
        ("detect", 8, 3 * 10**8),
        ("detect", 1, 2 * 10**7),
    ],
    6: [("detect", None, 10**7)],
}


def graph_state_mirror():
    """H on all 20 qubits and a ring of CZ gates make a graph state, and then undo it."""
    gates = [("h", range(20)), *(("cz", q, (q + 1) % 20) for q in range(20))]
    return measured(circuit_of(20, *gates, ("barrier",), *reversed(gates)))


def logical_circuit(m):
    return graph_state_mirror() if m == 6 else mirror(random_clifford({2: 2, 4: 6}[m], seed=0))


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
    curves = {}
    for m, set_ups in SET_UPS.items():
        logical = logical_circuit(m)
        for protection, every, shots in set_ups:
            physical = encode(logical, m, protection=protection, check_every=every)
            label = f"QRM({m}) {protection}" + f", every {every}" * bool(every)
            for idle in 0, IDLE:
                options = {"idle": idle, "max_shots": shots, "max_errors": 100}
                rates = RATES[:-1] if m == 6 else RATES
                study = run_study(
                    logical, {label: physical}, rates, path=folder / "noise.csv", **options
                )
                for point in study.points:
                    curves.setdefault((idle, m, point.label), {})[point.p] = point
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
    figure.savefig(folder / "noise.png", dpi=80)
    headline = [p for label in ("bare", "QRM(4) detect") for p in curves[0, 4, label].values()]
    print(Study(tuple(headline)))
    plot_study(Study(tuple(headline))).savefig(folder / "headline.png", dpi=80)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
