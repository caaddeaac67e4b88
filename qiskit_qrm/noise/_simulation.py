"""The simulator for a script: stim for Cliffords, clifft for rotations, and Aer without them."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qiskit_qrm.gf2 import Bits
from qiskit_qrm.noise._aer import from_script, run_on_aer
from qiskit_qrm.noise._script import ROTATION
from qiskit_qrm.support import check_simulation, is_slow, require, state_vector_work

_NOISY = re.compile(r"ERROR|DEPOLARIZE|CHANNEL|^R ", re.MULTILINE)
_CLIFFT_MOST_QUBITS = 60
_SMALLER = "take fewer shots, or a circuit with fewer qubits or rotations"
_INSTALL = (
    "install the 'rotations' extra (clifft, for Python 3.12 and later), which holds only the "
    "logical state, or take fewer shots"
)


class _Engine(NamedTuple):
    """A way to sample, the qubits of its state vector, and the steps that all shots take."""

    sample: Callable[[int, int], Bits]
    qubits: int
    steps: int


class Simulation:
    """A script, compiled for the best simulator that is installed.

    Args:
        text: The script.
        shots: How many are to be taken. If that cannot be done, this raises a ``ValueError``.

    Attributes:
        qubits: Those of the state vector, if there is one.
    """

    def __init__(self, text: str, shots: int) -> None:
        if ROTATION not in text:
            engine = _stim(text) if find_spec("stim") else _aer(text, shots)
        elif find_spec("clifft"):
            engine = _clifft(text, shots)
            if is_slow(engine.qubits, engine.steps) and not _NOISY.search(text):
                # Without noise, Aer needs one run for all the shots.
                engine = min(engine, _aer(text, shots), key=lambda each: each.steps << each.qubits)
            check_simulation(engine.qubits, engine.steps, _SMALLER)
        else:
            engine = _aer(text, shots)
            check_simulation(engine.qubits, engine.steps, _INSTALL)
        self._sample, self.qubits = engine.sample, engine.qubits

    def sample(self, shots: int, seed: int) -> Bits:
        """Return a row for each shot, with the result of each measurement in turn."""
        return self._sample(shots, seed)


def _stim(text: str) -> _Engine:
    circuit = require("stim", "noise").Circuit(text)

    def sample(shots: int, seed: int) -> Bits:
        return np.asarray(circuit.compile_sampler(seed=seed).sample(shots), dtype=np.uint8)

    return _Engine(sample, 0, 0)


def _clifft(text: str, shots: int) -> _Engine:
    clifft = require("clifft", "rotations")
    try:
        program = clifft.compile(text)
    except OverflowError:
        raise ValueError(
            f"this simulation needs a state vector of {_CLIFFT_MOST_QUBITS} qubits or more; "
            f"{_SMALLER}"
        ) from None

    def sample(shots: int, seed: int) -> Bits:
        return np.asarray(clifft.sample(program, shots, seed=seed).measurements)

    return _Engine(sample, program.peak_active_width, shots * text.count(ROTATION))


def _aer(text: str, shots: int) -> _Engine:
    circuit, flips = from_script(text)
    work = state_vector_work(circuit, shots, noisy=bool(_NOISY.search(text)))
    return _Engine(partial(_sample_with_flips, circuit, flips), *work)


def _sample_with_flips(circuit: QuantumCircuit, flips: list[float], shots: int, seed: int) -> Bits:
    bits = run_on_aer(circuit, shots, seed)
    return bits ^ (np.random.default_rng(seed).random(bits.shape) < flips)
