"""The choice of a simulator: stim for Cliffords, clifft for rotations, and Aer without them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

from qiskit_qrm.circuits import Operation
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.noise._aer import aer_circuit, run_on_aer
from qiskit_qrm.noise._stim_text import stim_text
from qiskit_qrm.support import check_simulation, is_slow, require, state_vector_work
from qiskit_qrm.verification.faults import Channel, NoisyStep

_CLIFFT_MOST_QUBITS = 60
# Up to here one run with a density matrix is quicker than many runs with a state vector.
_DENSITY_QUBITS = 10
_SMALLER = "simulate fewer qubits, rotations or shots"
_INSTALL = (
    "install the 'rotations' extra (clifft, for Python 3.12 and later), which holds only the "
    f"logical state, or {_SMALLER}"
)


class _Engine(NamedTuple):
    """A way to sample, the qubits of its state vector, and the passes over it of all shots."""

    sample: Callable[[int, int], Bits]
    qubits: int
    work: int


class Simulation:
    """A noisy circuit, compiled for the best simulator that is installed.

    Args:
        steps: Its operations and channels.
        shots: How many are to be taken.

    Attributes:
        qubits: Those of the state vector, if there is one.
    """

    def __init__(self, steps: Sequence[NoisyStep], shots: int) -> None:
        self._engine = _best_engine(steps, shots)
        self.qubits = self._engine.qubits

    def check(self) -> Simulation:
        """Refuse if the shots cannot be taken, and warn if that is slow."""
        cure = _SMALLER if find_spec("clifft") else _INSTALL
        check_simulation(self.qubits, self._engine.work, cure)
        return self

    def sample(self, shots: int, seed: int) -> Bits:
        """Return a row for each shot, with the result of each measurement in turn."""
        return self._engine.sample(shots, seed)


def _best_engine(steps: Sequence[NoisyStep], shots: int) -> _Engine:
    if not _count_rotations(steps):
        return _stim(steps) if find_spec("stim") else _Engine(_aer(steps, shots).sample, 0, 0)
    engines = [_clifft(steps, shots)] if find_spec("clifft") else []
    if all(is_slow(each.qubits, each.work) for each in engines):
        engines.append(_aer(steps, shots))
        if find_spec("stim") and engines[-1].qubits > _DENSITY_QUBITS:
            engines.append(_aer_in_frames(steps, shots))
    return min(engines, key=lambda each: each.work << each.qubits)


def _stim(steps: Sequence[NoisyStep]) -> _Engine:
    circuit = require("stim", "noise").Circuit(stim_text(steps))

    def sample(shots: int, seed: int) -> Bits:
        return np.asarray(circuit.compile_sampler(seed=seed).sample(shots), dtype=np.uint8)

    return _Engine(sample, 0, 0)


def _clifft(steps: Sequence[NoisyStep], shots: int) -> _Engine:
    clifft = require("clifft", "rotations")
    try:
        program = clifft.compile(stim_text(steps))
    except OverflowError:
        raise ValueError(
            f"this simulation needs a state vector of {_CLIFFT_MOST_QUBITS} qubits or more; "
            f"{_SMALLER}"
        ) from None

    def sample(shots: int, seed: int) -> Bits:
        return np.asarray(clifft.sample(program, shots, seed=seed).measurements)

    return _Engine(sample, program.peak_active_width, shots * _count_rotations(steps))


def _aer(steps: Sequence[NoisyStep], shots: int) -> _Engine:
    circuit, flips = aer_circuit(steps)
    noisy = any(isinstance(step, Channel) and not step.misreads for step in steps)

    def sample(shots: int, seed: int) -> Bits:
        bits = run_on_aer(circuit, shots, seed)
        return bits ^ (np.random.default_rng(seed).random(bits.shape) < flips)

    return _Engine(sample, *state_vector_work(circuit, shots, noisy=noisy))


def _aer_in_frames(steps: Sequence[NoisyStep], shots: int) -> _Engine:
    """Pauli errors only flip results and reverse rotations, so many shots share one ideal run."""
    stim = require("stim", "noise")
    # In a frame, measuring a rotation's Pauli shows whether the errors so far reverse it.
    errors = stim.Circuit(stim_text(steps, measure_rotations=True))
    operations = [step for step in steps if isinstance(step, Operation) and step.qubits]
    ideal, _ = aer_circuit(operations)
    places = np.flatnonzero([each.name in ("rotation", "measure") for each in operations])
    turns = np.array([operations[at].name == "rotation" for at in places])

    def sample(shots: int, seed: int) -> Bits:
        frames = stim.FlipSimulator(
            batch_size=shots, disable_stabilizer_randomization=True, seed=seed
        )
        frames.do(errors)
        flips = frames.get_measurement_flips().T
        results, rng = flips[:, ~turns].astype(np.uint8), np.random.default_rng(seed)
        patterns, pattern_of = np.unique(flips[:, turns], axis=0, return_inverse=True)
        for index, pattern in enumerate(patterns):
            circuit, own = ideal.copy(), np.flatnonzero(pattern_of == index)
            for at in places[turns][pattern]:
                circuit.data[at] = ideal.data[at].replace(
                    operation=ideal.data[at].operation.inverse()
                )
            results[own] ^= run_on_aer(circuit, len(own), int(rng.integers(1 << 62)))
        return np.asarray(results)

    qubits, work = state_vector_work(ideal, shots, noisy=False)
    # With a reset, the work is that of all shots already.
    runs = min(shots, 1 << int(turns.sum())) if work == ideal.size() else 1
    return _Engine(sample, qubits, work * runs)


def _count_rotations(steps: Sequence[NoisyStep]) -> int:
    return sum(isinstance(step, Operation) and step.name == "rotation" for step in steps)
