"""What the options of Runtime's sampler mean for encoded circuits. They are only ever read."""

from __future__ import annotations

from math import ceil
from typing import Any

from qiskit.primitives import BaseSamplerV2
from qiskit.transpiler import TranspilerError

from qiskit_qrm.support import one_line

_RANDOMIZATIONS = 32
_FEWEST_SHOTS_A_RANDOMIZATION = 64


def option(sampler: BaseSamplerV2, *path: str) -> Any:
    """Return an option of any sampler, or None if it has no such one or leaves it unset."""
    value = sampler
    for name in "options", *path:
        value = getattr(value, name, None)
    return value or None


def is_runtime(sampler: BaseSamplerV2) -> bool:
    """Return whether a sampler is Runtime's, which gives all pubs of a job the same shots."""
    return hasattr(getattr(sampler, "options", None), "twirling")


def twirls(sampler: BaseSamplerV2) -> bool:
    """Return whether gates or measurements are twirled."""
    return any(option(sampler, "twirling", name) for name in ("enable_gates", "enable_measure"))


def decouples(sampler: BaseSamplerV2) -> bool:
    """Return whether idle qubits get dynamical decoupling."""
    return bool(option(sampler, "dynamical_decoupling", "enable"))


def default_shots(sampler: BaseSamplerV2) -> int | None:
    """Return the shots of a pub that is given none, if the sampler shows them."""
    shots: int | None = getattr(sampler, "default_shots", None) or option(sampler, "default_shots")
    return shots


def shots_taken(sampler: BaseSamplerV2, shots: int) -> int:
    """Return the shots that a request comes to, by the rule in Runtime's ``TwirlingOptions``."""
    if not twirls(sampler):
        return shots
    count, each = (
        number if isinstance(number := option(sampler, "twirling", name), int) else 0
        for name in ("num_randomizations", "shots_per_randomization")
    )
    if not each:
        each = ceil(shots / (count or _RANDOMIZATIONS))
        each = each if count else max(each, _FEWEST_SHOTS_A_RANDOMIZATION)
    return (count or ceil(shots / each)) * each


def check_readout(sampler: BaseSamplerV2) -> None:
    """Refuse a sampler that returns the analogue signal in place of bits."""
    kind, level = option(sampler, "execution", "meas_type"), option(sampler, "run_options") or {}
    if kind not in (None, "classified") or level.get("meas_level", 2) != 2:
        raise ValueError(
            "the sampler returns kerneled readout, which has no bits to decode; leave its "
            "meas_type at 'classified', or its meas_level at 2"
        )


def explanation(error: Exception, sampler: BaseSamplerV2, shots: set[int | None]) -> str | None:
    """Return the cause of a refusal by Runtime's client, where its own words do not give it."""
    if is_runtime(sampler) and len(shots) > 1 and "shots" in str(error):
        return (
            "Runtime's sampler takes one number of shots for a whole job, so all pubs must have "
            "the same shots or precision; run those that differ as separate jobs"
        )
    from_twirling = isinstance(error, TranspilerError) or "samplomatic" in type(error).__module__
    if twirls(sampler) and from_twirling:
        return (
            "Runtime could not twirl the encoded circuits, as happens with branches and with "
            "measurements or resets in mid-circuit. Turn twirling off, or measure last and use "
            f"protection='light', which has no such checks. Runtime says: {one_line(error)}"
        )
    return None
