"""An encoder as CX gates, and the labels that say whether it is safe.

The *label* of a qubit, at some point of the circuit, is what an X error there does to the encoded
block: an integer whose bit A is set if the term A of a plain readout flips. Bits with |A| > r are
its syndrome, and those with |A| = r its logical part. Going backwards through CX(c, t) adds t's
label to c's. A circuit is *safe* if no label on the way has a logical part without a syndrome.
Z errors need no such care: a logical Z does nothing to logical zero, or to a readout. In an
encoder of another state they have labels too, which go from control to target.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from qiskit_qrm import gf2
from qiskit_qrm.beam import Indices
from qiskit_qrm.code import Gates, cube
from qiskit_qrm.gf2 import Ints


@cache
def code_labels(m: int) -> tuple[int, ...]:
    """Return the label of each qubit of an encoded block."""
    tables = cube(m)
    return tuple(gf2.pack(tables.vectors(np.arange(tables.n)) & (tables.weights >= tables.r)))


@cache
def syndrome_bits(m: int) -> int:
    """Return the bits of a label that are its syndrome."""
    return gf2.pack(np.asarray(cube(m).weights > m // 2, dtype=np.uint8)[None])[0]


@dataclass(frozen=True)
class Encoder:
    """An encoder of a CSS state. One of logical zero is also a readout.

    Attributes:
        pairs: The CX gates, as (control, target), in the order in which they take a block apart.
        pivots: The qubits that start in the X basis, and that show the X checks in a readout.
    """

    m: int
    pairs: tuple[tuple[int, int], ...]
    pivots: tuple[int, ...]

    def rewired(self, permutation: Ints | Indices) -> Encoder:
        """Return the encoder under a symmetry of the code, which keeps it as safe as it is."""
        pairs, pivots = (permutation[np.array(part)].tolist() for part in (self.pairs, self.pivots))
        return Encoder(self.m, tuple(map(tuple, pairs)), tuple(sorted(pivots)))

    @property
    def dual(self) -> Encoder:
        """The encoder of the same state with H on every qubit, which is as safe."""
        others = tuple(qubit for qubit in range(1 << self.m) if qubit not in self.pivots)
        return Encoder(self.m, tuple(pair[::-1] for pair in self.pairs), others)

    @cached_property
    def readout_labels(self) -> tuple[int, ...]:
        """The terms that each bit of the readout flips. Each pivot is one X check."""
        checks = iter(cube(self.m).stabilizer_masks.tolist())
        return tuple(label or 1 << next(checks) for label in self._last_labels)

    @cached_property
    def readout(self) -> tuple[Gates, ...]:
        """The gates that come before the measurements of a readout."""
        return Gates("cx", np.array(self.pairs)), Gates("h", np.array(self.pivots)[:, None])

    @cached_property
    def preparation(self) -> tuple[Gates, ...]:
        """The gates that take all zeros to the state."""
        return tuple(Gates(name, qubits[::-1]) for name, qubits in reversed(self.readout))

    def weak_pairs(self) -> int:
        """Count the pairs of X faults that hide each other and leave a logical error."""
        labels, syndrome = Counter(self._faults()), syndrome_bits(self.m)
        syndromes = Counter(label & syndrome for label in labels.elements())
        return (sum(n * n for n in syndromes.values()) - sum(n * n for n in labels.values())) // 2

    @cached_property
    def _last_labels(self) -> list[int]:
        labels = list(code_labels(self.m))
        for control, target in self.pairs:
            labels[control] ^= labels[target]
        return labels

    def _faults(self) -> Iterator[int]:
        labels = list(code_labels(self.m))
        for control, target in self.pairs:
            yield from (labels[control], labels[target], labels[control] ^ labels[target])
            labels[control] ^= labels[target]
        # A flipped bit at the start, or in a measurement, is as likely as four such faults.
        yield from labels * 4
