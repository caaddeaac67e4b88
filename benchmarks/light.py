"""Light protection with all qubits connected, and analyze_faults beside stim: docs/light.md."""

import warnings

from qiskit.quantum_info import random_clifford
from qiskit_ibm_runtime.fake_provider import FakeBerlin, FakeBoston

from benchmarks.report import header, require, row, seconds, timed
from qiskit_qrm import RoutingWarning, analyze_faults, generate_qrm_pass_manager
from qiskit_qrm.noise import run_study
from tests.helpers import mirror

SEEDS = range(5)
P = 1e-3
ERRORS = 200


def main():
    warnings.simplefilter("ignore", RoutingWarning)
    header("noise", "seed", "compiled in", "bare", "light", "kept", "gain", "predicted", "in")
    for backend in None, FakeBoston(), FakeBerlin():
        for seed in SEEDS:
            logical = mirror(random_clifford(6, seed=seed))
            manager = generate_qrm_pass_manager(backend, 4, protection="light")
            physical, compiling = timed(manager.run, logical)
            noise = {"backend": backend} if backend else {"ps": [P]}
            study = run_study(logical, physical, **noise, max_errors=ERRORS, max_shots=10**8)
            bare, light = study.points
            analysis, analysing = timed(analyze_faults, physical, backend or P)
            row(
                backend.name if backend else f"p = {P}",
                seed,
                seconds(compiling),
                f"{bare.error_rate:.3f}",
                f"{light.error_rate:.1e}",
                f"{light.acceptance:.1%}",
                f"{bare.error_rate / light.error_rate:,.0f}",
                f"{analysis.wrong:.1e}, {analysis.kept:.1%}",
                seconds(analysing),
            )
            require(not analysis.undetected, "no single fault goes undetected")
            require(abs(analysis.kept / light.acceptance - 1) < 0.1, "the kept share is predicted")
            require(0.5 < analysis.wrong / light.error_rate < 2, "the wrong share is predicted")


if __name__ == "__main__":
    main()
