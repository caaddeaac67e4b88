"""Encoded and bare circuits on the Runtime sampler, with the simulated noise of FakeFez."""

import warnings

from qiskit import transpile
from qiskit_ibm_runtime import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeFez

from benchmarks.report import header, row
from qiskit_qrm import QRMSampler, RoutingWarning, count_resources
from tests.helpers import ghz, measured


def wrong(counts):
    errors, kept = sum(n for key, n in counts.items() if len(set(key)) > 1), sum(counts.values())
    return f"{errors / kept:.2%} ({errors:,} of {kept:,})"


def main():
    warnings.simplefilter("ignore", RoutingWarning)
    backend = FakeFez()
    # The local client ignores a seed of 0.
    sampler = SamplerV2(backend, options={"simulator": {"seed_simulator": 1}})
    header("circuit", "code", "CZ gates", "kept", "wrong")
    for width, m, shots in (2, 2, 20_000), (2, 4, 1000), (6, 4, 1000):
        logical = measured(ghz(width))
        if (width, m) != (2, 4):
            bare = transpile(logical, backend, optimization_level=3, seed_transpiler=0)
            counts = sampler.run([bare], shots=20_000).result()[0].data.meas.get_counts()
            row(f"GHZ {width}", "bare", bare.count_ops()["cz"], "100%", wrong(counts))
        job = QRMSampler(sampler, m, mode="detect", optimization_level=3).run(
            [logical], shots=shots
        )
        bits, gates = (
            job.result()[0].data.meas,
            count_resources(job.physical_circuits[0]).two_qubit_gates,
        )
        row(
            f"GHZ {width}",
            f"QRM({m})",
            gates,
            f"{bits.num_shots / shots:.0%}",
            wrong(bits.get_counts()),
        )


if __name__ == "__main__":
    main()
