"""Predicting the acceptance rate, and taking enough shots to make up for it."""

from __future__ import annotations

from collections.abc import Callable
from math import ceil, sqrt

from qiskit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2, SamplerPubResult, StatevectorSampler
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_qrm.noise import NoisySampler
from qiskit_qrm.primitives._preflight import check_simulator, simulator_options
from qiskit_qrm.verification.faults import trace_faults

Decode = Callable[[SamplerPubResult, QuantumCircuit], SamplerPubResult]
MOST_OVERSAMPLING = 100
_TRIAL_SHOTS = 2000
_DEVIATIONS = 3
# Fault analysis is not exact, so we allow for a twentieth more faults than it counts.
_MORE_FAULTS = 1.05


def predict_acceptance(
    physical: QuantumCircuit,
    sampler: BaseSamplerV2,
    backend: BackendV2 | Target | None,
    decode: Decode,
    *,
    post_selects: bool,
) -> float:
    """Return the acceptance rate of a bound circuit on a sampler, erring a little on the low side.

    Fault analysis gives it for post-selection without control flow. Otherwise it is seen in a
    short trial on a local simulator, with the backend's calibration or the sampler's own noise.

    Raises:
        ValueError: If nothing is known of the noise, or the trial is too much for a simulator.
    """
    simulator = simulator_options(sampler)
    if isinstance(sampler, NoisySampler):
        noise = sampler.noise
    elif backend is not None and _lists_errors(backend):
        noise = backend
    elif isinstance(sampler, StatevectorSampler) or (simulator and not simulator["noise_model"]):
        return 1.0
    elif simulator:
        noise = None
    else:
        raise ValueError(
            "oversample=True cannot predict the acceptance rate, as this sampler shows no "
            "calibration; give backend= one that lists its errors"
        )
    if noise is not None and post_selects and not physical.has_control_flow_op():
        return float(trace_faults(physical, noise).kept ** _MORE_FAULTS)
    trial = sampler if noise is None else NoisySampler(noise, seed=0)
    check_simulator(trial, physical, 1, _TRIAL_SHOTS)
    (result,) = trial.run([physical], shots=_TRIAL_SHOTS).result()
    accepted = decode(result, physical).metadata["shots"]
    spread = sqrt(accepted * (1 - accepted / _TRIAL_SHOTS) + 1)
    return float(max(accepted - 2 * spread, 0) / _TRIAL_SHOTS)


def oversampled(shots: int, acceptance: float, what: str) -> int:
    """Return the least n at which n·a - 3·sqrt(n·a·(1 - a)) reaches the shots, for acceptance a."""
    if acceptance * MOST_OVERSAMPLING < 1:
        raise ValueError(
            f"{what} has a predicted acceptance rate of {acceptance:.2g}, and oversample=True "
            f"makes up for 1 in {MOST_OVERSAMPLING} at most. Use a smaller circuit or code, or "
            "leave oversample out and choose the shots yourself"
        )
    half = _DEVIATIONS * sqrt(max(1 - acceptance, 0)) / 2
    needed = (half + sqrt(half**2 + shots)) ** 2 / acceptance
    return min(ceil(round(needed, 3)), MOST_OVERSAMPLING * shots)


def _lists_errors(backend: BackendV2 | Target) -> bool:
    target = backend.target if isinstance(backend, BackendV2) else backend
    return any(own and own.error for name in target for own in target[name].values())
