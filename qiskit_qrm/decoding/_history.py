"""What a record's history implies, found by walking it backwards.

Majority logic adds what it finds to its frame, so an error on a qubit flips the first readout that
sees it and no later one. A misread bit leaves a wrong frame behind, and so comes back as the error
that it pretended to be.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qiskit_qrm.code import Step, cube, layer_gates, propagate
from qiskit_qrm.decoding._record import Prepared, Read, Record
from qiskit_qrm.decoding.likeliest import FaultSite
from qiskit_qrm.decoding.reed_muller import coefficients

# Anything that adds by XOR: sets of flips, or masks of logical bits.
_Labels: TypeAlias = NDArray[np.object_]
# The noise studies' model in units of p, for each combination of a site's errors in binary order.
_ONE_QUBIT_GATE = (1 / 30,) * 3
_TWO_QUBIT_GATE = (1 / 15,) * 15
_MEASUREMENT = (1,)
# The X and Z that a verified preparation lets through, from its last transversal gates.
_PREPARATION = (1 / 3, 4 / 15, 0)
# The error that a check looks for, the other kind, and a misread bit. The gate gives each
# combination; the ancilla adds the other kind, and with its measurement misread bits.
_CHECK = tuple(2 / 15 + extra for extra in (0, 1 / 3, 0, 4 / 3, 0, 0, 0))


class _Moment(NamedTuple):
    """An event, and for each block what an X and a Z on each qubit do just after it."""

    event: Step | Prepared | Read
    x: list[_Labels]
    z: list[_Labels]


def events_of(record: Record) -> Sequence[Step | Prepared | Read]:
    """Return the history. Without one, nothing links the readouts, and only data is corrected."""
    if record.history:
        return record.history
    data = [i for i, each in enumerate(record.readouts) if each.role == "data" and not each.labels]
    return [event for i in data for event in (Prepared(record.readouts[i].block), Read(i))]


def fault_sites(record: Record, stride: int) -> Iterator[FaultSite]:
    """Yield each place for a fault. Bit b of readout r is the flip ``r * stride + b``."""
    for event, x, z in _backwards(record, frozenset()):
        if isinstance(event, Step):
            errors = np.vstack([np.column_stack([x[block], z[block]]) for block in event.blocks])
            for _, qubits in layer_gates(event.layer):
                rates = _TWO_QUBIT_GATE if qubits.shape[1] == 2 else _ONE_QUBIT_GATE
                yield from _sites(errors[qubits].reshape(len(qubits), -1), rates)
        elif isinstance(event, Prepared):
            yield from _sites(np.column_stack([x[event.block], z[event.block]]), _PREPARATION)
        else:
            readout = record.readouts[event.readout]
            seen, other = (part[readout.block] for part in _seen_first(readout.role, x, z))
            own = np.array([frozenset([event.readout * stride + bit]) for bit in range(len(seen))])
            if readout.role == "data":
                yield from _sites(own[:, None], _MEASUREMENT)
            else:
                yield from _sites(np.column_stack([seen, other, own ^ seen]), _CHECK)
            seen[:] = own


def logical_effects(record: Record) -> dict[int, list[int]]:
    """Return, for each bit of each readout, the mask of the logical bits that its flip turns."""
    terms = [np.zeros((size, 1), dtype=object) for size in record.readout_sizes]
    for bit, output in enumerate(record.outputs):
        if output:
            terms[output[0]][cube(record.readout_m(output[0])).logical_masks[output[1]]] |= 1 << bit
    effects = {}
    for event, x, z in _backwards(record, 0):
        if isinstance(event, Read):
            readout = record.readouts[event.readout]
            seen = _seen_first(readout.role, x, z)[0][readout.block]
            if readout.role == "data":
                # The transform's transpose is the transform in reversed order.
                seen[:] = coefficients(terms[event.readout][::-1])[::-1, 0]
            effects[event.readout] = seen.tolist()
    return effects


def _backwards(record: Record, nothing: object) -> Iterator[_Moment]:
    """Carry labels that add by XOR from the end to the start; the caller sets those of readouts."""
    x, z = ([np.full(1 << m, nothing, dtype=object) for m in record.blocks] for _ in "xz")
    for event in reversed(events_of(record)):
        yield _Moment(event, x, z)
        if isinstance(event, Step):
            # A layer is its own inverse up to signs, and it is a check's Z part that sees an X.
            propagate(event, z, x)
        elif isinstance(event, Prepared):
            x[event.block][:] = z[event.block][:] = nothing


def _seen_first(
    role: str, x: list[_Labels], z: list[_Labels]
) -> tuple[list[_Labels], list[_Labels]]:
    return (z, x) if role == "z_errors" else (x, z)


def _sites(errors: _Labels, rates: Sequence[float]) -> Iterator[FaultSite]:
    return (FaultSite(row, rates) for row in errors.tolist())
