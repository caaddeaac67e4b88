"""Removing the rotations that two states have in common, without any amplitude.

Both states are R_n ... R_1 |0>, seen through corresponding Pauli outputs. Rotations about one axis
are merged where they commute with those between, and Clifford ones are absorbed by the outputs.
A rotation that commutes to the end, or to the start, is then undone in both states. Each round
takes O(n^2) tests of commutation at worst, and about O(n) if the two orders are alike.
"""

from __future__ import annotations

from collections.abc import Sequence

from qiskit_qrm import gf2
from qiskit_qrm.verification.comparison._pauli import PhasedPauli, product
from qiskit_qrm.verification.comparison._rotated_state import AxisRotation, RotatedState, commutes


def cancel(
    wanted: RotatedState,
    found: RotatedState,
    references: int,
    tolerance: float,
    *,
    widen: bool = False,
) -> list[int]:
    """Remove rotations so that the states are the same afterwards exactly if they were before.

    A last rotation about a product of outputs is a gate on the outputs, and can be undone in both.
    So can a first one whose axis does to zero what a product of references does. Those are the
    last ``references`` outputs, which commute with every rotation.

    To ``widen`` is to reach also the rotations that a measurement or reset hides, by making their
    axes outputs. That asks for more than before: it can prove states the same, but not different.

    Returns:
        For each output that is left, the last of the first outputs that it is a product of.
    """
    origins, narrowed = list(range(len(wanted.outputs))), False
    while count := len(wanted.rotations) + len(found.rotations):
        for state in wanted, found:
            state.compact()
            _merge(state, tolerance)
            state.compact()
        _cancel_last(wanted, found, tolerance, widen=widen)
        _cancel_first(wanted, found, references, tolerance)
        origins += origins[-1:] * (len(wanted.outputs) - len(origins))
        if len(wanted.rotations) + len(found.rotations) < count:
            narrowed = False
        elif narrowed:
            break
        else:
            origins = [origins[word.bit_length() - 1] for word in _narrow(wanted, found)]
            references, narrowed = 0, True
    return origins


def _narrow(wanted: RotatedState, found: RotatedState) -> list[int]:
    """Keep as outputs only the words that may not be zero, and return them.

    Two axes that differ by a stabilizer of the state then become the same.
    """
    basis = gf2.Basis()
    candidates = sorted({*wanted.words_within(wanted.moved), *found.words_within(found.moved)})
    words = [word for word in candidates if basis.add(word, 0) is None]
    for state in wanted, found:
        state.outputs = [product(state.outputs, word) for word in words]
    return words


def _merge(state: RotatedState, tolerance: float) -> None:
    """Join rotations about one axis, absorb the Clifford ones, and drop those with no effect."""
    width = state.width
    # The images of each qubit's X and Z under the Clifford rotations so far.
    frame = [PhasedPauli(**{part: 1 << qubit}) for part in "xz" for qubit in range(width)]
    kept: list[AxisRotation] = []
    seen: set[tuple[int, int]] = set()
    absorbed = False

    def image(pauli: PhasedPauli) -> PhasedPauli:
        if not absorbed:
            return pauli
        return product(frame, pauli.x | pauli.z << width).shifted(pauli.phase)

    for original, angle in state.rotations:
        rotation = AxisRotation(axis := image(original), angle)
        if not axis.x and commutes(axis, kept):
            continue
        if axis[:2] in seen and (at := _reach(kept, axis, last=True)) is not None:
            rotation = rotation.plus(kept.pop(at))
        if (quarters := rotation.angle.quarters(tolerance)) is None:
            kept.append(rotation)
            seen.add(axis[:2])
        elif quarters:
            frame, absorbed = [pauli.before(axis, quarters) for pauli in frame], True
    state.outputs, state.rotations = [image(output) for output in state.outputs], []
    for each in reversed(kept):
        if any(map(each.axis.anticommutes, state.outputs)) or not commutes(
            each.axis, state.rotations
        ):
            state.rotations.append(each)
    state.rotations.reverse()


def _reach(rotations: Sequence[AxisRotation], axis: PhasedPauli, *, last: bool) -> int | None:
    """Find a rotation about this axis, or its negative, that commutes to the end or the start."""
    for at in reversed(range(len(rotations))) if last else range(len(rotations)):
        other = rotations[at].axis
        is_twin = other.x == axis.x and (other.z == axis.z or not last)
        if is_twin and commutes(other, rotations[at + 1 :] if last else rotations[:at]):
            return at
        if last and axis.anticommutes(other):
            break
    return None


def _undo(found: RotatedState, rotation: AxisRotation, tolerance: float, *, last: bool) -> bool:
    """Remove a rotation that is the given one, but for a Clifford rest."""
    if (at := _reach(found.rotations, rotation.axis, last=last)) is None:
        return False
    rest = found.rotations[at].plus(rotation._replace(axis=rotation.axis.shifted(2)))
    if undone := found.absorb(rest, at, tolerance):
        del found.rotations[at]
    return undone


def _counterpart(
    rotation: AxisRotation, word: int, wanted: RotatedState, found: RotatedState
) -> AxisRotation:
    """Turn a rotation about a product of wanted outputs into one about those that were found."""
    phase = rotation.axis.phase - product(wanted.outputs, word).phase
    return rotation._replace(axis=product(found.outputs, word).shifted(phase))


def _cancel_first(
    wanted: RotatedState, found: RotatedState, references: int, tolerance: float
) -> None:
    basis = gf2.Basis()
    for row in range(len(wanted.outputs) - references, len(wanted.outputs)):
        basis.add(wanted.outputs[row].x, 1 << row)
    stuck: list[AxisRotation] = []
    for rotation in wanted.rotations:
        if commutes(rotation.axis, stuck):
            rest, word = basis.reduce(rotation.axis.x)
            twin = _counterpart(rotation, word, wanted, found)
            if not rest and _undo(found, twin, tolerance, last=False):
                continue
        stuck.append(rotation)
    wanted.rotations = stuck


def _cancel_last(
    wanted: RotatedState, found: RotatedState, tolerance: float, *, widen: bool
) -> None:
    width, basis = wanted.width, gf2.Basis()
    for row, output in enumerate(wanted.outputs if wanted.rotations else ()):
        basis.add(output.x << width | output.z, 1 << row)
    stuck: list[AxisRotation] = []
    for rotation in reversed(wanted.rotations):
        if commutes(axis := rotation.axis, stuck):
            rest, word = basis.reduce(axis.x << width | axis.z)
            twin = _counterpart(rotation, word, wanted, found)
            if not rest and _undo(found, twin, tolerance, last=True):
                continue
            if widen and (lookalike := _lookalike(rotation, wanted, found, tolerance)):
                basis.add(axis.x << width | axis.z, 1 << len(wanted.outputs))
                wanted.outputs.append(axis)
                found.outputs.append(lookalike)
                _undo(found, rotation._replace(axis=lookalike), tolerance, last=True)
                continue
        stuck.append(rotation)
    wanted.rotations = stuck[::-1]


def _lookalike(
    rotation: AxisRotation, wanted: RotatedState, found: RotatedState, tolerance: float
) -> PhasedPauli | None:
    """Return the signed axis of a last rotation that disturbs the same outputs by that angle."""
    disturbed = [rotation.axis.anticommutes(output) for output in wanted.outputs]
    choices: list[tuple[int, PhasedPauli]] = []
    later: list[AxisRotation] = []
    for axis, angle in reversed(found.rotations):
        effects = zip(map(axis.anticommutes, found.outputs), disturbed, strict=True)
        if commutes(axis, later) and all(own == other for own, other in effects):
            for sign in 1, -1:
                if (quarters := angle.plus(rotation.angle, -sign).quarters(tolerance)) is not None:
                    # A T gate fits with either sign, and then the one without a rest is meant.
                    choices.append((quarters % 2, axis.shifted(1 - sign)))
        later.append(AxisRotation(axis, angle))
    return min(choices, key=lambda choice: choice[0])[1] if choices else None
