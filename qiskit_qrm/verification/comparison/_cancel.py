"""Removing the rotations that two states have in common, without any amplitude."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from qiskit_qrm import gf2
from qiskit_qrm.verification.comparison._pauli import Pauli, product
from qiskit_qrm.verification.comparison._state import State, Turn


def cancel(
    wanted: State, found: State, references: int, tolerance: float, *, widen: bool = False
) -> list[int]:
    """Remove turns so that the states are the same afterwards exactly if they were before.

    A last turn about a product of outputs is a gate on the outputs, and can be undone in both.
    So can a first turn whose axis does to zero what a product of references does. Those are the
    last ``references`` outputs, which commute with every turn.

    To ``widen`` is to reach also the turns that a measurement or reset hides, by making their
    axes outputs. That asks for more than before: it can prove states the same, but not different.

    Returns:
        For each output that is left, the last of the first outputs that it is a product of.
    """
    origins, narrowed = list(range(len(wanted.outputs))), False
    while count := len(wanted.turns) + len(found.turns):
        for state in wanted, found:
            state.compact()
            _merge(state, tolerance)
            state.compact()
        _cancel_last(wanted, found, tolerance, widen=widen)
        _cancel_first(wanted, found, references, tolerance)
        origins += origins[-1:] * (len(wanted.outputs) - len(origins))
        if len(wanted.turns) + len(found.turns) < count:
            narrowed = False
        elif narrowed:
            break
        else:
            origins = [origins[word.bit_length() - 1] for word in _narrow(wanted, found)]
            references, narrowed = 0, True
    return origins


def _narrow(wanted: State, found: State) -> list[int]:
    """Keep as outputs only the words that may not be zero, and return them.

    Two axes that differ by a stabilizer of the state then become the same.
    """
    basis = gf2.Basis()
    candidates = sorted({*wanted.words_within(wanted.moved), *found.words_within(found.moved)})
    words = [word for word in candidates if basis.add(word, 0) is None]
    for state in wanted, found:
        state.outputs = [product(state.outputs, word) for word in words]
    return words


def _merge(state: State, tolerance: float) -> None:
    """Join turns about one axis, absorb those that are Clifford, and drop those with no effect."""
    width = state.width
    # The images of each qubit's X and Z under the Clifford turns so far.
    frame = [Pauli(x=1 << q) for q in range(width)] + [Pauli(z=1 << q) for q in range(width)]
    turns: list[Turn] = []
    seen: set[tuple[int, int]] = set()
    absorbed = False

    def image(pauli: Pauli) -> Pauli:
        if not absorbed:
            return pauli
        return product(frame, pauli.x | pauli.z << width).shifted(pauli.phase)

    for turn in state.turns:
        axis, angle = image(turn.axis), turn.angle
        if not axis.x and not any(axis.anticommutes(other.axis) for other in turns):
            continue
        if axis[:2] in seen and (at := _reach(turns, axis, last=True)) is not None:
            twin = turns.pop(at)
            angle = angle.plus(twin.angle, axis.sign_against(twin.axis))
        if (quarters := angle.quarters(tolerance)) is None:
            turns.append(Turn(axis, angle))
            seen.add(axis[:2])
        elif quarters:
            frame, absorbed = [pauli.before(axis, quarters) for pauli in frame], True
    state.outputs = [image(output) for output in state.outputs]
    state.turns = []
    for turn in reversed(turns):
        later = (other.axis for other in state.turns)
        if any(map(turn.axis.anticommutes, state.outputs)) or any(
            map(turn.axis.anticommutes, later)
        ):
            state.turns.append(turn)
    state.turns.reverse()


def _reach(turns: Sequence[Turn], axis: Pauli, *, last: bool) -> int | None:
    """Find a turn about this axis, or its negative, that commutes to the end or to the start."""
    for at in reversed(range(len(turns))) if last else range(len(turns)):
        other = turns[at].axis
        if other.x == axis.x and (other.z == axis.z or not last):
            passed = turns[at + 1 :] if last else turns[:at]
            if not any(other.anticommutes(turn.axis) for turn in passed):
                return at
        if last and axis.anticommutes(other):
            break
    return None


def _remove(found: State, axis: Pauli, turn: Turn, tolerance: float, *, last: bool) -> bool:
    """Remove a turn about this axis whose angle is the given turn's, but for a Clifford rest."""
    if (at := _reach(found.turns, axis, last=last)) is None:
        return False
    own, angle = found.turns[at]
    if (quarters := angle.plus(turn.angle, -own.sign_against(axis)).quarters(tolerance)) is None:
        return False
    del found.turns[at]
    if quarters:
        found.outputs = [output.before(own, quarters) for output in found.outputs]
        found.turns[at:] = [Turn(t.axis.before(own, quarters), t.angle) for t in found.turns[at:]]
    return True


def _counterpart(axis: Pauli, word: int, wanted: State, found: State) -> Pauli:
    """Return the product of found outputs that stands for an axis, a product of wanted ones."""
    return product(found.outputs, word).shifted(axis.phase - product(wanted.outputs, word).phase)


def _cancel_first(wanted: State, found: State, references: int, tolerance: float) -> None:
    basis = gf2.Basis()
    for row in range(len(wanted.outputs) - references, len(wanted.outputs)):
        basis.add(wanted.outputs[row].x, 1 << row)
    stuck: list[Turn] = []
    for turn in wanted.turns:
        if not any(turn.axis.anticommutes(other.axis) for other in reversed(stuck)):
            rest, word = basis.reduce(turn.axis.x)
            axis = _counterpart(turn.axis, word, wanted, found)
            if not rest and _remove(found, axis, turn, tolerance, last=False):
                continue
        stuck.append(turn)
    wanted.turns = stuck


def _cancel_last(wanted: State, found: State, tolerance: float, *, widen: bool) -> None:
    width, basis = wanted.width, gf2.Basis()
    for row, output in enumerate(wanted.outputs if wanted.turns else ()):
        basis.add(output.x << width | output.z, 1 << row)

    def undone(turn: Turn) -> bool:
        rest, word = basis.reduce(turn.axis.x << width | turn.axis.z)
        axis = _counterpart(turn.axis, word, wanted, found)
        return not rest and _remove(found, axis, turn, tolerance, last=True)

    stuck: list[Turn] = []
    while wanted.turns:
        turn = wanted.turns.pop()
        if any(turn.axis.anticommutes(other.axis) for other in reversed(stuck)):
            stuck.append(turn)
        elif not undone(turn):
            axis = _likeliest_twin(turn, wanted, found, tolerance) if widen else None
            if axis is None:
                stuck.append(turn)
                continue
            basis.add(turn.axis.x << width | turn.axis.z, 1 << len(wanted.outputs))
            wanted.outputs.append(turn.axis)
            found.outputs.append(axis)
            _remove(found, axis, turn, tolerance, last=True)
    wanted.turns = stuck[::-1]


def _likeliest_twin(turn: Turn, wanted: State, found: State, tolerance: float) -> Pauli | None:
    """Return the signed axis of a last turn that disturbs the same outputs by the same angle."""
    disturbed = [turn.axis.anticommutes(output) for output in wanted.outputs]
    choices: list[tuple[int, Pauli]] = []
    for axis, angle in _last_turns(found):
        if all(axis.anticommutes(o) == d for o, d in zip(found.outputs, disturbed, strict=True)):
            for sign in 1, -1:
                if (quarters := angle.plus(turn.angle, -sign).quarters(tolerance)) is not None:
                    # A T gate fits with either sign, and then the one without a rest is meant.
                    choices.append((quarters % 2, axis.shifted(1 - sign)))
    return min(choices, key=lambda choice: choice[0])[1] if choices else None


def _last_turns(state: State) -> Iterator[Turn]:
    """Yield the turns that commute with all after them, the latest first."""
    later: list[Pauli] = []
    for turn in reversed(state.turns):
        if not any(map(turn.axis.anticommutes, reversed(later))):
            yield turn
        later.append(turn.axis)
