"""Light protection: the time to compile a batch for a device, and analyze_faults beside stim."""

import warnings

import numpy as np
from qiskit import transpile
from qiskit.quantum_info import random_clifford
from qiskit_ibm_runtime.fake_provider import FakeBerlin, FakeBoston

from benchmarks.report import Table, require, seconds, timed
from qiskit_qrm import EncodeQRM, RoutingWarning, analyze_faults, generate_qrm_pass_manager
from qiskit_qrm.noise import run_study
from tests.helpers import mirror

MIRRORS = [mirror(random_clifford(6, seed=seed)) for seed in range(12)]
P = 1e-3
ERRORS = 200


def batch_times(backends):
    """Nothing has been compiled for a backend before, so its regions and encoders are paid for."""
    options = {"protection": "light", "preserve": "state"}
    titles = "device", "twelve mirrors", "Qiskit's level 3, once encoded", "times as long"
    times = [timed(generate_qrm_pass_manager(b, 4, **options).run, MIRRORS) for b in backends]
    encoded = [EncodeQRM(4, **options)(logical) for logical in MIRRORS]
    with Table("device_time", *titles, "mean acceptance") as table:
        for backend, (compiled, ours) in zip(backends, times, strict=True):
            theirs = timed(transpile, encoded, backend, optimization_level=3, seed_transpiler=0)[1]
            share = np.mean([analyze_faults(physical, backend).kept for physical in compiled])
            cells = seconds(ours), seconds(theirs), f"{ours / theirs:.1f}", f"{share:.0%}"
            table.row(backend.name, *cells)


def predictions(backends):
    titles = "noise", "bare, logical error rate", "light, sampled", "light, predicted"
    with Table("light", *titles, "acceptance, sampled", "predicted", "times fewer errors") as table:
        for backend, logical in zip((None, None, None, *backends), MIRRORS, strict=False):
            physical = generate_qrm_pass_manager(backend, 4, protection="light").run(logical)
            noise = {"backend": backend} if backend else {"ps": [P]}
            study = run_study(logical, physical, **noise, max_errors=ERRORS, max_shots=10**8)
            (bare, light), analysis = study.points, analyze_faults(physical, backend or P)
            table.row(
                backend.name if backend else f"p = {P}, all qubits connected",
                *(f"{rate:.2g}" for rate in (bare.error_rate, light.error_rate, analysis.wrong)),
                *(f"{share:.1%}" for share in (light.acceptance, analysis.kept)),
                f"{round(bare.error_rate / light.error_rate, -1):,.0f}",
            )
            require(not analysis.undetected, "no single fault goes undetected")
            require(abs(analysis.kept / light.acceptance - 1) < 0.1, "the acceptance is predicted")
            require(0.5 < analysis.wrong / light.error_rate < 2, "the error rate is predicted")


def main():
    warnings.simplefilter("ignore", RoutingWarning)
    backends = FakeBoston(), FakeBerlin()
    batch_times(backends)
    predictions(backends)


if __name__ == "__main__":
    main()
