"""The exact comparison of two experiments."""

from __future__ import annotations

from qiskit_qrm.support import RefusedError
from qiskit_qrm.verification.comparison._angles import AngleReader
from qiskit_qrm.verification.comparison._cancel import cancel
from qiskit_qrm.verification.comparison._expectations import Undecided, find_mismatch
from qiskit_qrm.verification.comparison._experiment import ZeroExperiment, wrong
from qiskit_qrm.verification.comparison._gadgets import unfold_gadgets
from qiskit_qrm.verification.comparison._pauli import PhasedPauli
from qiskit_qrm.verification.comparison._pull_back import pull_back
from qiskit_qrm.verification.comparison._rotated_state import RotatedState


class UnpairedError(RefusedError):
    """Rotations are left that neither cancel nor show a difference."""


def exact_difference(
    logical: ZeroExperiment, physical: ZeroExperiment, tolerance: float
) -> str | None:
    """Return the first difference in words, or None. Only the physical experiment has checks.

    Raises:
        UnpairedError: If it cannot tell.
    """
    angles = AngleReader()
    wanted, _ = pull_back(logical, angles)
    found, observables = pull_back(physical, angles)
    # A check is an output that should act as the identity.
    if checks := len(found.outputs) - len(wanted.outputs):
        wanted.outputs[:0] = [PhasedPauli()] * checks
        unfold_gadgets(found, checks, tolerance)
    origins = cancel(wanted, found, 2 * len(logical.inputs), tolerance)
    counts = len(wanted.rotations), len(found.rotations)
    if all(counts) and _same_when_widened(wanted.copy(), found.copy(), tolerance):
        return None
    try:
        mismatch = find_mismatch(wanted, found, tolerance)
    except Undecided:
        raise UnpairedError(
            f"cannot tell whether the circuits are equivalent: {counts[0]:,} logical and "
            f"{counts[1]:,} physical rotations do not pair up, and no difference was found. "
            "Pass the logical circuit as it was encoded, or compare decoded counts"
        ) from None
    if mismatch is None:
        return None
    name = observables[origins[mismatch.word.bit_length() - 1]].name
    return wrong(name, mismatch.found, mismatch.wanted)


def _same_when_widened(wanted: RotatedState, found: RotatedState, tolerance: float) -> bool:
    cancel(wanted, found, 0, tolerance, widen=True)
    return not (wanted.rotations or found.rotations or find_mismatch(wanted, found, tolerance))
