"""The error rate and the acceptance of each protection against p, sampled and predicted."""

from qiskit.quantum_info import random_clifford
from qiskit_ibm_runtime.fake_provider import FakeBoston

from benchmarks.report import TABLES, Table, require
from benchmarks.universal import adder, grover, hidden_shift, t_mirror, toffoli
from qiskit_qrm import analyze_faults, generate_qrm_pass_manager
from qiskit_qrm.noise import CircuitNoise, run_study
from qiskit_qrm.visualization import plot_study
from tests.helpers import circuit_of, encode, measured, mirror

RATES = (3e-4, 1e-3, 3e-3)
MOST_SHOTS = 20_000_000
# (m, protection, check_every)
SET_UPS = [(4, "none", None), (4, "light", None), (4, "detect", None), (4, "detect", 8)]


def graph_state_mirror():
    """H on all 20 qubits and a ring of CZ gates make a graph state, and then undo it."""
    gates = [("h", range(20)), *(("cz", q, (q + 1) % 20) for q in range(20))]
    return measured(circuit_of(20, *gates, ("barrier",), *reversed(gates)))


def logical_circuit(m):
    return graph_state_mirror() if m == 6 else mirror(random_clifford({2: 2, 4: 6}[m], seed=0))


def rate(point):
    """With fewer than ten wrong shots, only the upper end of the 95% interval is given."""
    return f"{point.error_rate:.1e}" if point.errors >= 10 else f"below {point.interval[1]:.0e}"


def main():
    logical = logical_circuit(4)
    encoded = {
        f"QRM({m}) {protection}" + f", check_every={every}" * bool(every): encode(
            logical, m, protection=protection, check_every=every
        )
        for m, protection, every in SET_UPS
    }
    limits = {"max_shots": MOST_SHOTS, "max_errors": 100, "mode": "detect"}
    study = run_study(logical, encoded, RATES, **limits)
    titles = "circuit", "p", "logical error rate", "predicted", "acceptance", "predicted acceptance"
    for name, idle, points in (
        ("noise", 0, study.points),
        ("noise_idle", 0.1, run_study(logical, encoded, [1e-3], idle=0.1, **limits).points),
    ):
        with Table(name, *titles) as table:
            for point in points:
                predicted = analyze_faults(
                    encoded.get(point.label, logical), CircuitNoise(point.p, idle)
                )
                rates = rate(point), f"{predicted.wrong:.1e}"
                accepted = f"{point.acceptance:.1%}", f"{predicted.kept:.1%}"
                table.row(point.label, f"{point.p:.0e}", *rates, *accepted)
    plot_study(study).savefig(TABLES / "noise.png", dpi=80)


def gadgets():
    """Circuits with fault-tolerant gadgets, at a rate high enough for clifft to count errors."""
    titles = "circuit", "noise", "logical error rate", "predicted", "acceptance"
    options = {"protection": "light", "preserve": "state", "rotations": "fault_tolerant"}
    boston = FakeBoston()
    with Table("gadget_prediction", *titles, "predicted acceptance", "wrong shots") as table:
        for make, backend in (
            *((make, None) for make in (hidden_shift, t_mirror, toffoli, grover, adder)),
            *((make, boston) for make in (hidden_shift, toffoli)),
        ):
            logical = make()
            physical = generate_qrm_pass_manager(backend, 4, **options).run(logical)
            limits = {"max_shots": 600_000, "max_errors": 200, "backend": backend}
            point = run_study(logical, physical, [] if backend else [4e-3], **limits).points[1]
            predicted = analyze_faults(physical, backend or point.p)
            require(not predicted.undetected, f"{make.__name__} has no undetected fault")
            names = make.__name__.replace("_", " "), point.backend or f"p = {point.p:.0e}"
            rates = rate(point), f"{predicted.wrong:.1e}"
            table.row(
                *names, *rates, f"{point.acceptance:.1%}", f"{predicted.kept:.1%}", point.errors
            )


if __name__ == "__main__":
    main()
    gadgets()
