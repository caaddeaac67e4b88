"""Finding the CS and CCZ gates among rotations by π/4, however they were written.

On commuting Paulis a, b, c, the gate CCZ is the seven rotations about their products, by π/4 for
an odd number of factors and by -π/4 for an even one. CS is the same with three. Other signs
differ from these by Clifford gates. So the problem is to find, among the rotations that can be
brought together, subspaces of dimension 3 or 2 over GF(2).

Merging may have taken some of the seven away. A subspace with enough of them is then completed,
and the rotations added are taken back after it; often those cancel against the next subspace's.
Each pass asks for fewer members than the last, and takes linear time.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, islice, product
from math import pi

from qiskit_qrm.lowering import clifford_rotation, eighths_of
from qiskit_qrm.support import report
from qiskit_qrm.synthesis.rotations._frame import Frame, SignedPauli, products
from qiskit_qrm.synthesis.rotations._merging import Part, merged

_CS, _CCZ = 3, 7
# Typical two-qubit gates of a gadget, by its number of rotations.
_PRICES = {1: 12, _CS: 14, _CCZ: 20}
# How many earlier rotations are candidates, and how many of those are tried in pairs.
_REACH, _PAIRED = 128, 12


def grouped(parts: Sequence[Part], tolerance: float) -> list[Part]:
    """Return an equal sequence that is merged, and has each CS and CCZ as one part.

    Merging first lets whole gates cancel, and merging later keeps them whole. So it is tried at
    each point of the passes, and the cheapest result is taken.
    """
    unmerged = [_with_subspaces(parts, _CCZ, tolerance)]
    for members in range(_CCZ - 1, _CS, -1):
        unmerged.append(_with_subspaces(unmerged[-1], members, tolerance))
    starts = [
        _with_subspaces(merged(parts, tolerance), _CCZ, tolerance),
        _with_subspaces(unmerged[0], _CS, tolerance),
        *unmerged,
    ]
    results = []
    for number, start in enumerate(starts):
        if start not in starts[:number]:
            result = merged(start, tolerance)
            for members in range(_CCZ - 1, _CS - 1, -1):
                if (fewer := _with_subspaces(result, members, tolerance)) != result:
                    result = merged(fewer, tolerance)
            results.append(result)
    return min(results, key=lambda each: sum(_PRICES[len(p)] for p in each if isinstance(p, list)))


def _with_subspaces(parts: Sequence[Part], members: int, tolerance: float) -> list[Part]:
    """Join each subspace as soon as so many of its rotations can reach the latest of them."""
    frame = Frame()
    output: list[Part] = []
    # Rotations that commute with all after them, by their masks at the very start: the multiple
    # of π/4 there, and the position in the output.
    loose: dict[tuple[int, int], tuple[int, int]] = {}
    for done, part in enumerate(parts):
        output.append(part)
        if not isinstance(part, list):
            frame.add(part)
            continue
        report("finding CCZ gates", done, len(parts))
        for x, z, _ in (paulis := [frame.before(rotation) for rotation in part]):
            loose = {k: v for k, v in loose.items() if not (k[0] & z ^ k[1] & x).bit_count() & 1}
        if len(part) > 1 or not (eighths := eighths_of(part[0].angle, tolerance)):
            continue
        loose.pop((x, z) if len(loose) < _REACH or (x, z) in loose else next(iter(loose)), None)
        loose[x, z] = paulis[0].sign * eighths, len(output) - 1
        if not (basis := next(_subspaces(loose, members), None)):
            continue
        found = []
        for pauli in products(basis)[1:]:
            eighths, position = loose.pop(pauli[:2], (0, None))
            found.append(pauli.sign * eighths)
            if position is not None:
                output[position] = []
        for each in _joined([frame.after(pauli) for pauli in basis], found):
            output.append(each)
            if not isinstance(each, list):
                frame.add(each)
    return [part for part in output if part]


def _subspaces(
    loose: dict[tuple[int, int], tuple[int, int]], members: int
) -> Iterator[list[SignedPauli]]:
    """Yield bases of subspaces that hold the latest rotation and enough others.

    Five of seven always include a line through the latest. Four are worth a CCZ only if they sum
    to zero, since then the missing three are a CS.
    """
    (x, z), *others = reversed(loose)
    if members == _CS + 1:
        for b, c in combinations(islice(others, _PAIRED), 2):
            if (x ^ b[0] ^ c[0], z ^ b[1] ^ c[1]) in loose:
                yield [SignedPauli(x, z), SignedPauli(*b), SignedPauli(*c)]
        return
    for b in others:
        if (ab := (x ^ b[0], z ^ b[1])) not in loose:
            continue
        if members == _CS:
            yield [SignedPauli(x, z), SignedPauli(*b)]
        for c in others:
            count = sum((c[0] ^ p, c[1] ^ q) in loose for p, q in ((0, 0), (x, z), b, ab))
            if _CS + count >= members and c not in (b, ab):
                yield [SignedPauli(x, z), SignedPauli(*b), SignedPauli(*c)]


def _joined(basis: list[SignedPauli], eighths: list[int]) -> Iterator[Part]:
    """Write rotations about the products of a basis as one gate, and as little else as can be."""
    paulis = products(basis)[1:]
    patterns = (
        [sign * (-1) ** (v & flips).bit_count() for v in range(1, len(paulis) + 1)]
        for sign, flips in product((1, -1), range(len(paulis) + 1))
    )
    signs = min(
        patterns, key=lambda s: sum((a - b) % 4 > 0 for a, b in zip(eighths, s, strict=True))
    )
    yield [pauli.rotation(sign * pi / 4) for pauli, sign in zip(paulis, signs, strict=True)]
    for pauli, given, sign in zip(paulis, eighths, signs, strict=True):
        rest = pauli.rotation((given - sign) * pi / 4)
        gates = clifford_rotation(rest, 0)
        yield from [[rest]] if gates is None else gates
