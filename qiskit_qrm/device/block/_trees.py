"""Rotations along the couplings: CX gates in a tree gather each Pauli on one coupling.

A rotation has many trees: one for each light representative, and each coupling of it on which the
two halves meet. For a run of rotations the problem is to choose the trees, and the order of those
that commute, for the fewest faults. Waiting causes about as many as gates do, so trees on disjoint
wires should run together. And where a tree begins with the CX that the last one ended with, both
are left out.

The run is cut into layers of commuting rotations. A beam search adds one tree in each step, and
keeps for each candidate the clock and the last CX of every wire. A step costs
[candidates, trees of the layer, wires] operations.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.beam import NEVER, Beam, Costs, Indices, keys_of
from qiskit_qrm.circuits import PauliColumns
from qiskit_qrm.device.block._faults import code_operators, undetected
from qiskit_qrm.gf2 import Ints
from qiskit_qrm.lowering import Primitive, Rotation, turn_to_z, without_inverse_pairs
from qiskit_qrm.protection.light import Couplings
from qiskit_qrm.synthesis.rotations import BlockRotation, SignedPauli, Star, representatives

# A heavier representative may lie better on the device.
_SLACK = 2
_MOST_REPRESENTATIVES = 64
# Trees are listed for so many representatives, by the width of the beam, and only for those that
# cost at most the margin more than the best.
_FEWEST_LISTED, _MOST_LISTED, _MARGIN = 4, 12, 4
# The rotation's own fault goes undetected, so the gates on which it can occur count so many times.
_OWN_FAULT_WEIGHT = 5
# A wire that is free early is likely to wait for this share of the time until the last is.
_WASTED_SHARE = 0.6
# The waiting that a gate causes, whatever its coupling, beside a typical gate's own faults.
_DELAY_PRICE = np.float32(0.5)
_WIDEST_LAYER = 12


class _Trees(NamedTuple):
    """Arrays with a row for each tree.

    Attributes:
        prices: Of its gates, less the waiting that they take the place of, and of its own fault.
        regrets: The same, less what the rotation must cost anyway. This makes candidates that have
            done different rotations comparable.
        reaches: By wire, for how many gates it is busy before and after the middle, or -NEVER.
        outermost: By wire, a number for its first CX and the letters, if that is first on both.
        savings: By wire, half of what that CX and its inverse cost.
    """

    prices: Costs
    regrets: Costs
    reaches: Costs
    outermost: Indices
    savings: Costs


class _Schedules(NamedTuple):
    clocks: Costs
    outermost: Indices
    cost: Costs
    done: Ints


def rotation_prices(
    m: int, paulis: Mapping[tuple[int, int], int], couplings: Couplings, qubit_on: Indices
) -> Costs:
    """Return the gates, for each placement, of so many rotations about each logical Pauli."""
    each = [
        n * _tree_prices(m, masks, couplings, qubit_on).min(axis=1) for masks, n in paulis.items()
    ]
    return np.asarray(np.sum(each, axis=0))


def run_along(
    m: int,
    rotations: Sequence[BlockRotation],
    couplings: Couplings,
    qubit_on: tuple[int, ...],
    width: int,
    *,
    native_rzz: bool,
) -> list[Primitive | Rotation]:
    """Return gates on wires for rotations on one block, which leave each qubit where it was."""
    masks = tuple(rotation.masks()[rotation.blocks[0]] for rotation in rotations)
    _, chosen = schedule(m, masks, couplings, qubit_on, width, native_rzz=native_rzz)
    return without_inverse_pairs(g for at, tree in chosen for g in tree.around(rotations[at].angle))


@lru_cache(maxsize=64)
def schedule(
    m: int,
    masks: tuple[tuple[int, int], ...],
    couplings: Couplings,
    qubit_on: tuple[int, ...],
    width: int,
    *,
    native_rzz: bool,
) -> tuple[float, list[tuple[int, Star]]]:
    """Return the cost, and each rotation's position and tree in the order in which they run."""
    waits, shape = couplings.waits, (1, len(qubit_on))
    start = np.zeros(shape, np.float32), np.full(shape, -1, np.int16), np.zeros(1, np.float32)
    beam, steps = Beam.of(_Schedules(*start, np.zeros(1, np.int64))), []
    unavoidable, listed = 0.0, min(max(width // 2, _FEWEST_LISTED), _MOST_LISTED)
    for layer in _layers(masks):
        stars, tables = zip(
            *(_trees(m, masks[at], couplings, qubit_on, listed, native_rzz) for at in layer),
            strict=True,
        )
        trees = _Trees(*map(np.concatenate, zip(*tables, strict=True)))
        bits = np.repeat(1 << np.arange(len(layer)), [len(each) for each in stars])
        steps += [[(at, star) for at, own in zip(layer, stars, strict=True) for star in own]] * len(
            layer
        )
        unavoidable += sum(float(each.prices[0] - each.regrets[0]) for each in tables)
        beam.rows.done[:] = 0
        for _ in layer:
            clocks, outermost, cost, done = beam.rows
            # [candidate, tree, wire]
            cancels = (outermost[:, None] == trees.outermost) & (trees.outermost >= 0)
            middles = (clocks[:, None] + trees.reaches - 2 * cancels.astype(np.float32)).max(
                axis=2, keepdims=True
            )
            ends = np.maximum(clocks[:, None], middles + trees.reaches)
            costs = cost[:, None] + trees.regrets - (cancels * trees.savings).sum(axis=2)
            waiting = _WASTED_SHARE * waits.sum() * ends.max(axis=2) + (1 - _WASTED_SHARE) * (
                ends @ waits
            )
            scores = np.where(done[:, None] & bits, NEVER, costs + waiting)
            beam, parents, moves = beam.expand(scores, 4 * width)
            last = np.where(trees.reaches[moves] > 0, trees.outermost[moves], outermost[parents])
            after = ends[parents, moves], last, costs[parents, moves], done[parents] | bits[moves]
            beam = beam.holding(_Schedules(*after))
            beam = beam.prune(width, keys_of(beam.rows.clocks, last, beam.rows.done[:, None]))
    totals = beam.rows.cost + waits.sum() * beam.rows.clocks.max(axis=1)
    path = zip(steps, beam.path(int(totals.argmin()))[1], strict=True)
    return unavoidable + float(totals.min()), [step[move] for step, move in path]


def _layers(masks: Sequence[tuple[int, int]]) -> list[list[int]]:
    """Put each rotation in the first layer with room after all that it does not commute with."""
    layers: list[list[int]] = []
    depths: list[int] = []
    for at, (x, z) in enumerate(masks):
        earlier = zip(masks, depths, strict=False)
        depth = max((d + 1 for (a, b), d in earlier if (a & z ^ b & x).bit_count() & 1), default=0)
        while depth < len(layers) and len(layers[depth]) == _WIDEST_LAYER:
            depth += 1
        layers += [[]] * (depth == len(layers))
        layers[depth].append(at)
        depths.append(depth)
    return layers


def _tree_prices(m: int, masks: tuple[int, int], couplings: Couplings, qubit_on: Indices) -> Costs:
    """Return the gates of a logical Pauli's rotation, indexed [placement, representative]."""
    supports = gf2.unpack([each.x | each.z for each in _choices(m, masks)], 1 << m)
    bits = np.float32(2) ** np.argsort(qubit_on, axis=1).astype(np.float32)
    return np.asarray(_support_prices(couplings)[(bits @ supports.T).astype(np.int32)])


@lru_cache(maxsize=16)
def _support_prices(couplings: Couplings) -> Costs:
    """Return, for each set of wires as a mask, the price of gathering it and of undoing that.

    A connected set costs its lightest spanning tree, found from those with one leaf less. Any other
    is completed by gaps, each of which takes one more gate.
    """
    size, prices = len(couplings.prices), couplings.prices + _DELAY_PRICE
    trees = np.full(1 << size, NEVER)
    ends = np.argwhere(np.isfinite(prices)).T
    trees[level := 1 << np.arange(size)] = 0
    while len(level):
        parents, edges = np.nonzero(level[:, None] >> ends[0] & ~level[:, None] >> ends[1] & 1)
        grown = level[parents] | 1 << ends[1, edges]
        np.minimum.at(trees, grown, trees[level[parents]] + prices[tuple(ends[:, edges])])
        level = np.unique(grown)
    for wire, own in enumerate(prices):
        halves = trees.reshape(-1, 2, 1 << wire)
        np.minimum(halves[:, 0], halves[:, 1] + own[np.isfinite(own)].mean(), out=halves[:, 0])
    return np.asarray(2 * trees / (1 + _DELAY_PRICE))


@lru_cache(maxsize=1024)
def _trees(
    m: int,
    masks: tuple[int, int],
    couplings: Couplings,
    qubit_on: tuple[int, ...],
    listed: int,
    native_rzz: bool,
) -> tuple[list[Star], _Trees]:
    """List the cheap trees of a Pauli. If none has only the rotation's own fault, look further."""
    sizes = _tree_prices(m, masks, couplings, np.array([qubit_on]))[0]
    found: list[tuple[Star, int]] = []
    for rank, index in enumerate(np.argsort(sizes, kind="stable").tolist()):
        is_dear = rank >= listed or sizes[index] > sizes.min() + _MARGIN
        if is_dear and not all(unsafe for _, unsafe in found):
            break
        for star in _stars(_choices(m, masks)[index], couplings, qubit_on):
            found.append((star, _unsafe(m, star, qubit_on)))
    fewest = min(unsafe for _, unsafe in found)
    stars = [star for star, unsafe in found if unsafe == fewest]
    rows = (_row(star, couplings, 1 if native_rzz else 2) for star in stars)
    prices, *by_wire = map(np.array, zip(*rows, strict=True))
    alone = prices + _WASTED_SHARE * couplings.waits.sum() * 2 * by_wire[0].max(axis=1)
    return stars, _Trees(prices, prices - alone.min(), *by_wire)


def _row(
    star: Star, couplings: Couplings, rzz_gates: int
) -> tuple[np.float32, Costs, Indices, Costs]:
    waits, size = couplings.waits, len(couplings.waits)
    reaches, outermost = np.full(size, -NEVER), np.full(size, -1, np.int16)
    savings, ends = np.zeros(size, np.float32), list(star.ends)
    reaches[ends] = rzz_gates / 2
    price = rzz_gates * (_OWN_FAULT_WEIGHT * couplings.prices[star.ends] - waits[ends].sum())
    # A letter is told by the number of gates that turn it to Z.
    letters = [sum(wires == (wire,) for _, wires in star.gates) for wire in range(size)]
    for a, b in (wires for name, wires in reversed(star.gates) if name == "cx"):
        reaches[[a, b]] = reaches[[a, b]].max() + 1
        outermost[np.isin(outermost, outermost[[a, b]])] = -1
        outermost[[a, b]] = ((a * size + b) * 3 + letters[a]) * 3 + letters[b]
        savings[[a, b]] = couplings.prices[a, b] - waits[a] - waits[b]
        price += 2 * savings[a]
    return np.float32(price), reaches, outermost, savings


def _choices(m: int, masks: tuple[int, int]) -> tuple[SignedPauli, ...]:
    return representatives(m, *masks, _SLACK)[:_MOST_REPRESENTATIVES]


def _stars(pauli: SignedPauli, couplings: Couplings, qubit_on: tuple[int, ...]) -> Iterator[Star]:
    """Yield a representative's gates for each coupling of its tree on which they can end."""
    axes, qubits = pauli.letters()
    support = [qubit_on.index(qubit) for qubit in qubits]
    tree = _tree_wires(couplings, support)
    for root, last in product(support, tree):
        if np.isfinite(couplings.prices[root, last]) and (root < last or last not in support):
            left = tree - {root, last}
            gates: list[Primitive] = [("cx", (last, root))] * (last not in support)
            gates += _gather(couplings, left, support, last)
            gates += _gather(couplings, left, support, root)
            yield Star((*turn_to_z(axes, support), *gates), (last, root), pauli.sign)


def _tree_wires(couplings: Couplings, support: list[int]) -> set[int]:
    """Return a smallest connected set of wires that holds these."""
    sizes, mask = couplings.tree_sizes, sum(1 << wire for wire in support)
    for wire in range(len(couplings.prices)):
        if sizes[mask | 1 << wire] == sizes[mask]:
            mask |= 1 << wire
    return {wire for wire in range(len(couplings.prices)) if mask >> wire & 1}


def _gather(couplings: Couplings, left: set[int], support: list[int], wire: int) -> list[Primitive]:
    """Add up the support among the wires left, which this takes from, on one wire."""
    children = sorted(child for child in left if np.isfinite(couplings.prices[wire, child]))
    left.difference_update(children)
    # A gap's own value comes along with what it gathers, and so cancels.
    gaps: list[Primitive] = [("cx", (child, wire)) for child in children if child not in support]
    branches = ([*_gather(couplings, left, support, c), ("cx", (c, wire))] for c in children)
    return [*gaps, *(gate for branch in sorted(branches, key=len) for gate in branch)]


@cache
def _block_operators(m: int) -> tuple[PauliColumns, int]:
    return code_operators([m])


def _unsafe(m: int, star: Star, qubit_on: tuple[int, ...]) -> int:
    """Count the faults on the gates that are logical operators, but not the rotation's own."""
    by_qubit, checks = _block_operators(m)
    operators = PauliColumns([by_qubit.x[q] for q in qubit_on], [by_qubit.z[q] for q in qubit_on])
    faults = list(undetected(operators, checks, (*star.gates, ("cx", star.ends))))
    return sum(fault != operators.x[star.ends[1]] for fault in faults)
