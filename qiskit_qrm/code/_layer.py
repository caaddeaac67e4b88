"""Depth-1 physical circuits that map the code space to itself."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from qiskit_qrm import gf2
from qiskit_qrm.code._automorphism import Automorphism
from qiskit_qrm.code._cube import cube
from qiskit_qrm.code._gates import Gates, fenced_circuit
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.support import check_choice

LayerKind = Literal["H", "U_P", "U_P_dg", "U_S", "CZ", "CX"]
_FOLDS = ("U_P", "U_P_dg", "U_S")
_BETWEEN_BLOCKS = ("CZ", "CX")


@dataclass(frozen=True)
class Layer:
    """Gates that touch each physical qubit at most once and preserve the code space.

    Args:
        kind: ``"H"`` is H on every qubit. ``"U_P"`` is CZ on the pairs that the automorphism
            exchanges and S on the qubits that it fixes; ``"U_P_dg"`` is its inverse. ``"U_S"``
            swaps those pairs. ``"CZ"`` and ``"CX"`` act on two blocks, from each qubit of the
            first to its image in the second.
        automorphism: The identity for ``"H"``, an involution for a fold, and any between blocks.

    Raises:
        TypeError: If the automorphism is of another type.
        ValueError: If the kind is unknown or does not go with the automorphism.

    Examples:
        >>> from qiskit_qrm.code import Automorphism, Layer
        >>> layer = Layer("U_P", Automorphism.q(4, [(1, 2)]))
        >>> print(layer, layer.count_ops())
        U_P(Q(1,2)) {'s': 8, 'cz': 4}
    """

    kind: LayerKind
    automorphism: Automorphism

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, get_args(LayerKind))
        if not isinstance(self.automorphism, Automorphism):
            raise TypeError(f"automorphism must be an Automorphism, not {self.automorphism!r}")
        if self.kind in _FOLDS and not self.automorphism.is_involution:
            raise ValueError(f"{self.kind} needs an involution, and {self.automorphism} is not one")
        if self.kind == "H" and self.automorphism.rank:
            raise ValueError(f"H^n takes the identity, not {self.automorphism}")

    @classmethod
    def hadamard(cls, m: int) -> Layer:
        """Return H^n, which is H on every physical qubit of QRM(m)."""
        return cls("H", Automorphism.identity(m))

    @property
    def m(self) -> int:
        """The m of the code."""
        return self.automorphism.m

    @property
    def num_qubits(self) -> int:
        """The number of physical qubits: n, or 2n between blocks."""
        return (2 if self.kind in _BETWEEN_BLOCKS else 1) << self.m

    @property
    def two_qubit_gates(self) -> int:
        """The number of two-qubit gates, with a swap counted as three."""
        return sum(gates.two_qubit_gates for gates in layer_gates(self))

    def count_ops(self) -> dict[str, int]:
        """Return the number of physical gates of each name."""
        return {gates.name: len(gates.qubits) for gates in layer_gates(self)}

    def to_circuit(self) -> QuantumCircuit:
        """Return the physical gates."""
        return fenced_circuit([layer_gates(self)], self.num_qubits, str(self))

    def __str__(self) -> str:
        if self.kind == "H":
            return "H^n"
        if self.kind == "U_P_dg":
            return f"U_P({self.automorphism})^-1"
        return f"{self.kind}({self.automorphism})"


class Step(NamedTuple):
    """A layer and the block, or two blocks, on which it acts."""

    layer: Layer
    blocks: tuple[int, ...] = (0,)


@lru_cache(maxsize=8192)
def layer_gates(layer: Layer) -> tuple[Gates, ...]:
    """Return a layer's gates, grouped by name."""
    image = layer.automorphism.permutation
    qubits = np.arange(len(image))
    if layer.kind == "H":
        return (Gates("h", qubits[:, None]),)
    if layer.kind in _BETWEEN_BLOCKS:
        return (Gates(layer.kind.lower(), np.column_stack([qubits, image + len(image)])),)
    pairs = np.column_stack([qubits, image])[qubits < image]
    if layer.kind == "U_S":
        groups = [Gates("swap", pairs)]
    else:
        phase = "s" if layer.kind == "U_P" else "sdg"
        groups = [Gates(phase, qubits[qubits == image, None]), Gates("cz", pairs)]
    return tuple(gates for gates in groups if len(gates.qubits))


def propagate(step: Step, x: list[NDArray[Any]], z: list[NDArray[Any]]) -> None:
    """Move Pauli operators, up to sign, through a step: all its gates in one array operation.

    Args:
        step: The step.
        x: For each block, the X parts with one physical qubit a row, of any type that has XOR.
            They are changed in place.
        z: The Z parts likewise.
    """
    kind, image = step.layer.kind, step.layer.automorphism.permutation
    first, second = step.blocks[0], step.blocks[-1]
    if kind == "H":
        x[first], z[first] = z[first], x[first]
    elif kind == "U_S":
        x[first], z[first] = x[first][image], z[first][image]
    elif kind == "CX":
        x[second][image] ^= x[first]
        z[first] ^= z[second][image]
    else:
        z[first] ^= x[second][image]
        if kind == "CZ":
            z[second][image] ^= x[first]


def logical_matrix(layer: Layer) -> Bits:
    """Return the symplectic matrix of a layer on one block: its logical action up to signs."""
    tables = cube(layer.m)
    blank = np.zeros_like(tables.logical_x.T)
    x, z = [np.hstack([tables.logical_x.T, blank])], [np.hstack([blank, tables.logical_z.T])]
    propagate(Step(layer), x, z)
    return np.vstack([gf2.matmul(tables.logical_z, x[0]), gf2.matmul(tables.logical_x, z[0])]).T
