"""How the time of the mode "likeliest" grows with the rounds, at p = 3e-4 on QRM(6)."""

from benchmarks.correction import BATCH, Point
from benchmarks.report import header, row
from qiskit_qrm import count_resources
from qiskit_qrm.noise import CircuitNoise
from qiskit_qrm.noise._sampled_circuit import SampledCircuit
from qiskit_qrm.options import DEFAULT_TOLERANCE
from tests.helpers import circuit_of, encode, measured


def main():
    header("rounds", f"first {BATCH:,} shots", "next", "for a shot and a round")
    for gates in 2, 8:
        logical = measured(circuit_of(20, *[("h", 0), ("barrier",)] * gates))
        physical = encode(logical, 6, protection="correct")
        sampled, rounds = (
            SampledCircuit(physical, DEFAULT_TOLERANCE),
            count_resources(physical).layers,
        )
        first, later = Point(physical, sampled, CircuitNoise(3e-4), 2 * BATCH).seconds
        row(rounds, f"{first:.2f} s", f"{later:.2f} s", f"{1e6 * later / BATCH / rounds:.1f} µs")


if __name__ == "__main__":
    main()
