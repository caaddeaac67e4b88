"""Encoded circuits under circuit-level noise, with stim and sinter (the ``noise`` extra)."""

from qiskit_qrm.noise._export import sinter_decoder, to_stim
from qiskit_qrm.noise._results import Study, StudyPoint, load_study
from qiskit_qrm.noise._sampler import NoisySampler
from qiskit_qrm.noise._study import run_study
from qiskit_qrm.verification.faults import CircuitNoise

# isort: split
# For the other packages only; users get what __all__ lists.
from qiskit_qrm.noise._bare import best_bare as best_bare
from qiskit_qrm.noise._results import BARE as BARE
from qiskit_qrm.noise._study import (
    DEFAULT_MAX_ERRORS as DEFAULT_MAX_ERRORS,
    DEFAULT_MAX_SHOTS as DEFAULT_MAX_SHOTS,
)

__all__ = [
    "CircuitNoise",
    "NoisySampler",
    "Study",
    "StudyPoint",
    "load_study",
    "run_study",
    "sinter_decoder",
    "to_stim",
]
