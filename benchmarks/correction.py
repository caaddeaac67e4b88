"""QRM(6) with "correct" on the graph-state mirror: wrong and kept shots, speed and overhead.

The argument is a folder for the plot.
"""

import sys
import time
from collections import Counter
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from qiskit.primitives import BitArray, DataBin, SamplerPubResult

from benchmarks.noise import graph_state_mirror
from benchmarks.report import header, row
from qiskit_qrm import count_resources, decode_result, gf2
from qiskit_qrm.noise import CircuitNoise, run_study
from qiskit_qrm.noise._sampled_circuit import SampledCircuit
from qiskit_qrm.noise._task import StudyTask
from qiskit_qrm.options import DEFAULT_TOLERANCE
from tests.helpers import encode

# For each check_every: (p, idle, shots).
POINTS = {
    1: [
        (3e-4, 0, 81_920),
        (1e-3, 0, 16_384),
        (2e-3, 0, 1024),
        (3e-3, 0, 256),
        (4e-3, 0, 128),
        (1e-3, 0.1, 4096),
    ],
    4: [(3e-4, 0, 1024)],
}
LEAST_CONFIDENCES = (0, 0.6, 0.9, 0.99, 0.9999)
BATCH = 8192


class Recorder(StudyTask):
    """Samples as a study does, and hands each batch over as a sampler's result.

    The decoder treats all codewords alike, so the flips stand for shots whose right bits are 0.
    """

    def __init__(self, sampled, noise, receive):
        options = {"mode": None, "min_confidence": 0, "repeat": True, "first_batch": BATCH}
        super().__init__("", sampled, None, noise, **options)
        self._receive = receive

    def _judge(self, flips, shots):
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


class Point:
    """The same shots, decoded in the modes "correct" and "likeliest"."""

    def __init__(self, physical, sampled, noise, shots):
        self._physical, self.shots = physical, shots
        self.wrong, self.confidence, self.majority, self.seconds = [], [], [], []
        recorder = Recorder(sampled, noise, self._decode)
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

    def above(self, least):
        """Return, for each shot with this confidence or more, whether it is wrong."""
        return np.array(self.wrong)[np.array(self.confidence) >= least]


def cell(wrong, shots):
    share = f"{np.mean(wrong):.1e} ({np.sum(wrong)})" if np.any(wrong) else "0"
    return f"{share.replace('e-0', 'e-')}, {len(wrong) / shots:.2%}"


def plot(curves, path):
    figure, ax = plt.subplots(figsize=(5, 4), layout="constrained")
    for p, point in curves.items():
        order, kept = np.argsort(point.confidence)[::-1], np.arange(1, point.shots + 1)
        wrong = np.cumsum(np.array(point.wrong)[order]) / kept
        ax.semilogy(
            (kept / point.shots)[wrong > 0],
            wrong[wrong > 0],
            ".-",
            label=f"p = {p}",
            markevery=[-1] if wrong.any() else None,
        )
    ax.set(xlabel="share kept, by confidence", ylabel="wrong shots among them", xlim=(0.8, 1.005))
    ax.legend()
    figure.savefig(path, dpi=80)


def main(folder):
    logical, curves = graph_state_mirror(), {}
    header(
        "check_every",
        "p",
        "idle",
        "shots",
        "bare",
        '"correct"',
        '"likeliest"',
        "per layer",
        "tries",
        "shots a second",
    )
    for every, points in POINTS.items():
        physical = encode(logical, 6, protection="correct", check_every=every)
        sampled, size = SampledCircuit(physical, DEFAULT_TOLERANCE), count_resources(physical)
        for p, idle, shots in points:
            point = Point(physical, sampled, CircuitNoise(p, idle), shots)
            (plain,) = run_study(logical, {}, [p], idle=idle, max_errors=5000).points
            per_layer = 1 - (1 - np.mean(point.wrong)) ** (1 / size.layers)
            rates = f"{plain.error_rate:.1e}", cell(point.majority, shots), cell(point.wrong, shots)
            speed = f"{shots / sum(point.seconds):.0f}"
            row(every, p, idle, shots, *rates, f"{per_layer:.1e}", f"{point.tries:.2f}", speed)
            if every == 1 and not idle:
                curves[p] = point
        print(f"\n{size}\n{dict(physical.count_ops())}\n")
    header("p", *(f"at least {least}" for least in LEAST_CONFIDENCES), "wrong, as predicted")
    for p, point in curves.items():
        cells = (cell(point.above(least), point.shots) for least in LEAST_CONFIDENCES)
        row(p, *cells, f"{point.shots - sum(point.confidence):.1f}")
    folder.mkdir(parents=True, exist_ok=True)
    plot(curves, folder / "correction.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
