"""QRM(6) with "correct" on the graph-state mirror: error rates, confidence, speed and overhead."""

import time
from collections import Counter
from itertools import pairwise

import numpy as np
from qiskit.primitives import BitArray, DataBin, SamplerPubResult

from benchmarks.noise import graph_state_mirror
from benchmarks.report import TABLES, Table
from qiskit_qrm import decode_result, gf2
from qiskit_qrm.code import count_two_qubit_gates
from qiskit_qrm.noise import CircuitNoise, run_study
from qiskit_qrm.noise._sampled_circuit import SampledCircuit
from qiskit_qrm.noise._task import StudyTask
from qiskit_qrm.options import DEFAULT_TOLERANCE
from tests.helpers import encode

# (p, shots)
POINTS = [(3e-4, 8192), (1e-3, 8192), (2e-3, 768), (3e-3, 192)]
CONFIDENCES = (0, 0.7, 0.9, 0.99, 0.9999)
BATCH = 8192


class Recorder(StudyTask):
    """Samples as a study does, and hands each batch over as a sampler's result.

    The decoder treats all codewords alike, so the flips stand for shots whose right bits are 0.
    """

    def __init__(self, sampled, noise, receive):
        options = {"mode": None, "min_confidence": 0, "repeat": True, "first_batch": BATCH}
        super().__init__("", sampled, None, noise, **options)
        self._receive = receive

    def _count_failures(self, flips, shots):
        passed = BitArray(np.zeros((shots, 8), np.uint8), 64)
        data = {
            readout.register: BitArray.from_bool_array(
                gf2.unpack_words(flips[rows], shots).T.astype(bool), order="little"
            )
            if rows
            else passed
            for readout, rows in zip(self._record.readouts, self._rows, strict=True)
        }
        self._receive(SamplerPubResult(DataBin(**data)))
        return Counter()


class DecodedPoint:
    """The same shots, decoded in the modes "correct" and "likeliest"."""

    def __init__(self, physical, noise, shots):
        self._physical, self.shots = physical, shots
        self.wrong, self.confidence, self.majority, self.seconds = [], [], [], []
        recorder = Recorder(SampledCircuit(physical, DEFAULT_TOLERANCE), noise, self._decode)
        counts = [
            recorder.sample(min(BATCH, shots - done), [done]).custom_counts
            for done in range(0, shots, BATCH)
        ]
        self.tries = sum(c["tries"] for c in counts) / sum(c["preparations"] for c in counts)

    def _decode(self, result):
        start = time.process_time()
        decoded = decode_result(result, self._physical, mode="likeliest")
        self.seconds.append(time.process_time() - start)
        self.wrong += decoded.data.meas.array.any(axis=1).tolist()
        self.confidence += decoded.metadata["confidence"].tolist()
        self.majority += decode_result(result, self._physical).data.meas.array.any(axis=1).tolist()


def rate(wrong):
    return f"{np.mean(wrong):.1e}" if np.any(wrong) else f"0 of {len(wrong):,}"


def error_rates(logical, points):
    titles = "p", "shots", "bare error rate", '"likeliest" error rate', '"correct" error rate'
    with Table(
        "correction", *titles, '"correct" acceptance', "tries a preparation", "shots a second"
    ) as table:
        for p, point in points.items():
            (bare,) = run_study(logical, {}, [p], max_errors=5000).points
            rates = f"{bare.error_rate:.1e}", rate(point.wrong), rate(point.majority)
            accepted, speed = len(point.majority) / point.shots, point.shots / sum(point.seconds)
            shots, tries = f"{point.shots:,}", f"{point.tries:.1f}"
            table.row(f"{p:.0e}", shots, *rates, f"{accepted:.0%}", tries, f"{speed:,.0f}")


def calibration(points):
    titles = "shots", "wrong shots predicted", "wrong shots seen"
    with Table("confidence", "p", *titles) as table:
        for p, point in points.items():
            predicted = point.shots - sum(point.confidence)
            table.row(f"{p:.0e}", f"{point.shots:,}", f"{predicted:.1f}", sum(point.wrong))
    confidence = np.concatenate([point.confidence for point in points.values()])
    wrong = np.concatenate([point.wrong for point in points.values()])
    bands = np.digitize(confidence, CONFIDENCES) - 1
    with Table("confidence_bands", "confidence", *titles) as table:
        for band, (low, high) in enumerate(pairwise([*CONFIDENCES, 1])):
            own = bands == band
            predicted = f"{np.sum(1 - confidence[own]):.2f}"
            table.row(f"{low} to {high}", f"{own.sum():,}", predicted, wrong[own].sum())


def plot(points):
    import matplotlib.pyplot as plt

    figure, ax = plt.subplots(figsize=(5, 4), layout="constrained")
    for p, point in points.items():
        order, accepted = np.argsort(point.confidence)[::-1], np.arange(1, point.shots + 1)
        wrong = np.cumsum(np.array(point.wrong)[order]) / accepted
        if wrong.any():
            ax.semilogy((accepted / point.shots)[wrong > 0], wrong[wrong > 0], label=f"p = {p}")
    ax.set(xlabel="acceptance, by confidence", ylabel="logical error rate", xlim=(0.8, 1.005))
    ax.legend()
    figure.savefig(TABLES / "confidence.png", dpi=80)


def main():
    logical = graph_state_mirror()
    physical = encode(logical, 6, protection="correct")
    with Table(
        "correction_overhead", "circuit", "qubits", "two-qubit gates", "measurements"
    ) as table:
        for name, circuit in ("bare", logical), ("a round after each layer", physical):
            gates, measurements = count_two_qubit_gates(circuit), circuit.count_ops()["measure"]
            table.row(name, circuit.num_qubits, f"{gates:,}", f"{measurements:,}")
    points = {p: DecodedPoint(physical, CircuitNoise(p), shots) for p, shots in POINTS}
    error_rates(logical, points)
    calibration(points)
    plot(points)


if __name__ == "__main__":
    main()
