"""A logical Clifford on one block, as layers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli

from qiskit_qrm.code._cube import cube
from qiskit_qrm.code._gates import Gates, fenced_circuit, pauli_gates
from qiskit_qrm.code._layer import Layer, layer_gates
from qiskit_qrm.code._qrm_code import html_table
from qiskit_qrm.support import check_m


@dataclass(frozen=True, init=False, repr=False)
class LayerSequence:
    """Layers on one block in the order of time, followed by one logical Pauli.

    It prints in the paper's notation, where logical qubits count from 1.

    Args:
        m: The m of the code.
        layers: The layers.
        pauli: The closing logical Pauli as a Qiskit label on k qubits; the identity by default.

    Raises:
        TypeError: If a layer or the Pauli is of another type.
        ValueError: If a layer or the Pauli does not fit one block of QRM(m).

    Examples:
        >>> from qiskit_qrm.code import Layer, LayerSequence
        >>> sequence = LayerSequence(2, [Layer.hadamard(2)], "ZI")
        >>> print(sequence)
        H^n ; Z(2)
        >>> sequence.depth, sequence.count_ops()
        (1, {'h': 4, 'z': 2})
    """

    m: int
    layers: tuple[Layer, ...]
    pauli: str

    def __init__(self, m: int, layers: Iterable[Layer] = (), pauli: str | None = None) -> None:
        tables = cube(check_m(m))
        object.__setattr__(self, "m", tables.m)
        object.__setattr__(self, "layers", tuple(layers))
        object.__setattr__(self, "pauli", "I" * tables.k if pauli is None else pauli)
        if not isinstance(self.pauli, str):
            raise TypeError(f"pauli must be a label, such as Pauli.to_label() gives, not {pauli!r}")
        if len(self.pauli) != tables.k or set(self.pauli) - set("IXYZ"):
            raise ValueError(f"pauli must be {tables.k} letters out of IXYZ, not {pauli!r}")
        for position, layer in enumerate(self.layers):
            if not isinstance(layer, Layer):
                raise TypeError(f"layer {position} must be a Layer, not {type(layer).__name__}")
            if layer.num_qubits != tables.n:
                raise ValueError(f"layer {position}, {layer}, is not on one block of QRM({m})")

    @property
    def depth(self) -> int:
        """The number of layers; the Pauli is not counted."""
        return len(self.layers)

    @property
    def two_qubit_gates(self) -> int:
        """The number of physical two-qubit gates, with a swap counted as three."""
        return sum(layer.two_qubit_gates * times for layer, times in Counter(self.layers).items())

    def count_ops(self) -> dict[str, int]:
        """Return the number of physical gates of each name, the Pauli's included."""
        counts: Counter[str] = Counter()
        for layer, times in Counter(self.layers).items():
            counts.update({name: count * times for name, count in layer.count_ops().items()})
        counts.update({gates.name: len(gates.qubits) for gates in self._pauli_gates()})
        return dict(counts)

    def to_circuit(self) -> QuantumCircuit:
        """Return the physical circuit on n qubits, with a barrier between layers."""
        parts = [*map(layer_gates, self.layers), *filter(None, [self._pauli_gates()])]
        return fenced_circuit(parts, 1 << self.m, f"qrm{self.m}_layers")

    def _pauli_gates(self) -> list[Gates]:
        pauli = Pauli(self.pauli)
        return pauli_gates(self.m, pauli.x.astype(np.uint8), pauli.z.astype(np.uint8))

    def _pauli_text(self) -> str:
        letters = enumerate(reversed(self.pauli), 1)
        return "".join(f"{letter}({qubit})" for qubit, letter in letters if letter != "I")

    def __str__(self) -> str:
        return " ; ".join(filter(None, [*map(str, self.layers), self._pauli_text()])) or "I"

    def __repr__(self) -> str:
        return f"<LayerSequence on {self._summary()}>"

    def _summary(self) -> str:
        return f"QRM({self.m}): {self.depth} layers, {self.two_qubit_gates} two-qubit gates"

    def _repr_html_(self) -> str:
        rows = [
            (position, layer, ", ".join(f"{n} {name}" for name, n in layer.count_ops().items()))
            for position, layer in enumerate(self.layers, 1)
        ]
        closing = f", then the logical Pauli {text}" if (text := self._pauli_text()) else ""
        return html_table(self._summary() + closing, ("", "layer", "gates"), rows)
