"""Bare qubits, qiskit-paulice and light protection, under the calibrations of IBM's devices.

Results go to FOLDER/device.json as they come, and a run that was stopped resumes from that. It
needs `pip install qiskit-paulice`.
"""

import argparse
import json
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_clifford
from qiskit_ibm_runtime import fake_provider

from benchmarks.paulice import best_checked
from benchmarks.report import TABLES, Table, require
from qiskit_qrm import (
    RoutingWarning,
    analyze_faults,
    check_equivalence,
    decode_result,
    generate_qrm_pass_manager,
)
from qiskit_qrm.noise import NoisySampler, best_bare
from tests.helpers import ghz, measured, mirror

HERON = ("Aachen", "Boston", "Fez", "Kingston", "Marrakesh", "Pittsburgh", "Torino")
DEVICES = (*HERON, "Berlin", "Miami", "Nighthawk")
WIDTHS = (8, 12, 18)
SEEDS = range(3)
ERRORS = 100
PEER_SHOTS, MOST_SHOTS = 100_000, 2_000_000
PLOTTED = {
    "bare": ("bare qubits", "black", "o"),
    "paulice": ("qiskit-paulice", "#E69F00", "s"),
    "light": ('qiskit-qrm, "light"', "#0072B2", "D"),
}
RATES = "logical error rate"


@dataclass(frozen=True, eq=False)
class Case:
    """A circuit, the rows of its bits that are wrong, and the seed of routing."""

    name: str
    circuit: QuantumCircuit
    is_wrong: Callable
    seed: int = 0


def not_zero(bits):
    return bits.any(axis=1)


def one_mirror(seed):
    return [Case(f"mirror {seed}", mirror(random_clifford(6, seed=seed)), not_zero)]


def two_mirrors(seed):
    first, second = (random_clifford(6, seed=2 * seed + at).to_circuit() for at in range(2))
    circuit = first.tensor(second)
    circuit.barrier()
    return [
        Case(f"mirrors {seed}", measured(circuit.compose(first.tensor(second).inverse())), not_zero)
    ]


def ghz_in_both_bases(width, seed=0):
    turned = ghz(width)
    turned.barrier()
    turned.h(range(width))
    return [
        Case(
            f"GHZ {width} Z", measured(ghz(width)), lambda bits: not_zero(bits != bits[:, :1]), seed
        ),
        Case(f"GHZ {width} X", measured(turned), lambda bits: bits.sum(axis=1) % 2 > 0, seed),
    ]


@cache
def backend_of(device):
    return getattr(fake_provider, f"Fake{device}")()


@cache
def bare_circuit(device, case):
    return best_bare(case.circuit, backend_of(device))


def bare(device, case):
    sampler = NoisySampler(backend_of(device), seed=0)
    (result,) = sampler.run([bare_circuit(device, case)], shots=PEER_SHOTS).result()
    return PEER_SHOTS, PEER_SHOTS, int(case.is_wrong(result.data.meas.to_bool_array()).sum())


def paulice(device, case):
    circuit = bare_circuit(device, case)
    return PEER_SHOTS, *best_checked(circuit, backend_of(device), case.is_wrong, PEER_SHOTS)


def light(device, case):
    backend = backend_of(device)
    physical = generate_qrm_pass_manager(
        backend, 4, protection="light", preserve="state", seed_transpiler=case.seed
    ).run(case.circuit)
    analysis = analyze_faults(physical, backend)
    require(check_equivalence(case.circuit, physical), f"{case.name} is right on {device}")
    require(not analysis.undetected, f"every fault of {case.name} is detected on {device}")
    shots = min(round(ERRORS / (analysis.kept * analysis.wrong)), MOST_SHOTS)
    (result,) = NoisySampler(backend, seed=0).run([physical], shots=shots).result()
    bits = decode_result(result, physical).data.meas.to_bool_array()
    return shots, len(bits), int(case.is_wrong(bits).sum())


class Results:
    """The (shots, accepted, wrong) of each run, measured once."""

    def __init__(self, path):
        self._path = path
        self._counts = json.loads(path.read_text()) if path.exists() else {}

    def of(self, method, device, trials):
        """Return the error rate, summed over a trial's cases, and the acceptance: both means."""
        counts = np.array([[self._run(method, device, case) for case in own] for own in trials])
        shots, accepted, wrong = counts.transpose(2, 0, 1)
        return (wrong / accepted).sum(axis=1).mean(), (accepted / shots).mean()

    def _run(self, method, device, case):
        key = f"{method.__name__} {device} {case.name} {case.seed * (method is light)}"
        if key not in self._counts:
            self._counts[key] = method(device, case)
            self._path.write_text(json.dumps(self._counts, indent=1))
        return self._counts[key]


def percent(share):
    return f"{share:.0%}" if share >= 0.1 else f"{100 * share:.2g}%"


def gain(ratio):
    return f"{float(f'{ratio:.2g}'):g}"


def beside_peers(results, name, cases):
    """Write a table with a row for each device, and return its figures by method."""
    titles = "device", f"bare, {RATES}", f"paulice, {RATES}", "paulice, acceptance"
    figures = {method.__name__: [] for method in (bare, paulice, light)}
    with Table(
        name, *titles, f"light, {RATES}", "light, acceptance", "times fewer errors"
    ) as table:
        for device in DEVICES:
            for method in bare, paulice, light:
                figures[method.__name__].append(results.of(method, device, [cases]))
            (plain, _), peer, ours = (own[-1] for own in figures.values())
            cells = [
                cell for rate, share in (peer, ours) for cell in (f"{rate:.2g}", percent(share))
            ]
            table.row(device, f"{plain:.2g}", *cells, gain(plain / ours[0]))
    return figures


def over_seeds(results):
    kinds = {
        "one 6-qubit mirror": one_mirror,
        "two 6-qubit mirrors that never meet": two_mirrors,
        "GHZ on 12 qubits, in Z and in X": lambda seed: ghz_in_both_bases(12, seed),
    }
    titles = "circuit", "device", f"bare, {RATES}", f"light, {RATES}"
    with Table("device_seeds", *titles, "acceptance", "times fewer errors") as table:
        for title, kind in kinds.items():
            for device in "Boston", "Berlin":
                trials = [kind(seed) for seed in SEEDS]
                plain, (rate, share) = (results.of(way, device, trials) for way in (bare, light))
                cells = f"{plain[0]:.2g}", f"{rate:.2g}", percent(share), gain(plain[0] / rate)
                table.row(title, device, *cells)


def plot(figures, path):
    figure, (upper, lower) = plt.subplots(
        2, figsize=(8.5, 5), sharex=True, height_ratios=(3, 1), layout="constrained"
    )
    for label, (title, colour, marker) in PLOTTED.items():
        rates, shares = np.array(figures[label]).T
        upper.plot(DEVICES, rates, marker, color=colour, label=title)
        lower.plot(DEVICES, 100 * shares, marker, color=colour)
    upper.set(yscale="log", ylabel=RATES)
    upper.set_title(
        "A random 6-qubit Clifford and its inverse, simulated from each device's calibration",
        fontsize=11,
    )
    lower.set(ylim=(0, 110), ylabel="acceptance, %")
    lower.tick_params(axis="x", labelsize=9)
    for ax in upper, lower:
        ax.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=len(PLOTTED), frameon=False)
    figure.savefig(path, dpi=90)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore", RoutingWarning)
    folder.mkdir(parents=True, exist_ok=True)
    results = Results(folder / "device.json")
    over_seeds(results)
    plot(beside_peers(results, "device_mirror", one_mirror(0)), TABLES / "device_mirror.png")
    for width in WIDTHS:
        beside_peers(results, f"device_ghz{width}", ghz_in_both_bases(width))


if __name__ == "__main__":
    main()
