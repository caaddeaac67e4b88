"""The code QRM(m)."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import PauliList

from qiskit_qrm.code._cube import coordinates_of, cube, mask_of
from qiskit_qrm.gf2 import Bits
from qiskit_qrm.support import check_flag, check_integer, check_m


@dataclass(frozen=True)
class QRMCode:
    """The self-dual quantum Reed-Muller code QRM(m).

    Physical qubit p is the paper's bit index p, and logical qubit i is its B_(i+1). Matrices
    have one operator a row and one physical qubit a column. Every array returned is a copy.

    Args:
        m: An even integer from 2 to 12.

    Raises:
        TypeError: If m is not an integer.
        ValueError: If m is odd or out of range.

    Examples:
        >>> from qiskit_qrm import QRMCode
        >>> code = QRMCode(4)
        >>> print(code)
        QRM(4) [[16,6,4]]
        >>> code.subset(3), code.index({1, 3})
        ((3, 4), 1)
    """

    m: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "m", check_m(self.m))

    @property
    def n(self) -> int:
        """The number of physical qubits."""
        return 1 << self.m

    @property
    def k(self) -> int:
        """The number of logical qubits."""
        return cube(self.m).k

    @property
    def d(self) -> int:
        """The distance."""
        return 1 << self.m // 2

    def subset(self, index: int) -> tuple[int, ...]:
        """Return the subset B of 1..m that labels a logical qubit."""
        index = check_integer("the logical qubit index", index, 0, self.k - 1)
        return coordinates_of(cube(self.m).logical_masks[index])

    def index(self, subset: Iterable[int]) -> int:
        """Return the logical qubit that a subset B of 1..m labels."""
        items = self._coordinates(subset)
        if len(items) != self.m // 2:
            raise ValueError(f"a logical qubit of {self} has {self.m // 2} coordinates: {items}")
        return cube(self.m).qubit_of[mask_of(items)]

    def vector(self, subset: Iterable[int]) -> Bits:
        """Return the paper's v_A, the product of the coordinate functions in a subset A."""
        masks = np.array([mask_of(self._coordinates(subset))])
        return np.array(cube(self.m).vectors(masks)[0])

    def stabilizer_matrix(self, *, reduced: bool = False) -> Bits:
        """Return the supports of the stabilizer generators, which are the same for X and Z.

        Args:
            reduced: Give the generators h_A, all of weight 2 sqrt(n), rather than the v_A.
        """
        tables = cube(self.m)
        matrix = tables.vectors(tables.stabilizer_masks)
        if check_flag("reduced", reduced):
            for row, mask in zip(matrix, tables.stabilizer_masks.tolist(), strict=True):
                unused = coordinates_of(mask ^ (self.n - 1))[::-1]
                row &= np.arange(self.n) & mask_of(unused[: tables.r - 1 - mask.bit_count()]) == 0
        return matrix

    def stabilizers(self, *, reduced: bool = False) -> PauliList:
        """Return the X-type generators and then the Z-type ones.

        Args:
            reduced: Give the generators h_A, all of weight 2 sqrt(n), rather than the v_A.
        """
        matrix = self.stabilizer_matrix(reduced=reduced)
        blank = np.zeros_like(matrix)
        return _paulis(x=np.vstack([matrix, blank]), z=np.vstack([blank, matrix]))

    @property
    def logical_x_matrix(self) -> Bits:
        """The supports of the logical X operators."""
        return cube(self.m).logical_x.copy()

    @property
    def logical_z_matrix(self) -> Bits:
        """The supports of the logical Z operators."""
        return cube(self.m).logical_z.copy()

    @property
    def logical_x(self) -> PauliList:
        """The logical X operators."""
        return _paulis(x=self.logical_x_matrix, z=np.zeros((self.k, self.n), dtype=np.uint8))

    @property
    def logical_z(self) -> PauliList:
        """The logical Z operators."""
        return _paulis(x=np.zeros((self.k, self.n), dtype=np.uint8), z=self.logical_z_matrix)

    @property
    def input_qubits(self) -> tuple[int, ...]:
        """For each logical qubit, the physical qubit from which ``encoder`` takes it."""
        return tuple(cube(self.m).logical_masks.tolist())

    def encoder(self) -> QuantumCircuit:
        """Return the encoder: H gates, then CX gates in depth m. It is not fault tolerant.

        It takes any state on ``input_qubits``, with the other qubits in zero.
        """
        tables = cube(self.m)
        circuit = QuantumCircuit(self.n, name=f"qrm{self.m}_encoder")
        circuit.h(tables.stabilizer_masks.tolist())
        for edges in tables.edges:
            circuit.cx(*edges.T.tolist())
        return circuit

    def unencoder(self) -> QuantumCircuit:
        """Return the inverse of ``encoder``; it leaves the syndrome on the other qubits."""
        return self.encoder().inverse()

    def _coordinates(self, subset: Iterable[int]) -> list[int]:
        if not isinstance(subset, Iterable):
            raise TypeError(f"subset must be a collection of coordinates, not {subset!r}")
        items = [check_integer("a coordinate", item, 1, self.m) for item in subset]
        if len(set(items)) != len(items):
            raise ValueError(f"the subset {items} names a coordinate twice")
        return items

    def __str__(self) -> str:
        return f"QRM({self.m}) [[{self.n},{self.k},{self.d}]]"

    def _repr_html_(self) -> str:
        rows = [
            (index, set(self.subset(index)), self.input_qubits[index]) for index in range(self.k)
        ]
        return html_table(
            f"{self}: {self.n - self.k} stabilizer generators",
            ("logical qubit", "subset B", "encoder input"),
            rows,
        )


def html_table(caption: str, header: Iterable[str], rows: Sequence[tuple[object, ...]]) -> str:
    """Return a notebook table of the first 20 rows."""
    shown = rows if len(rows) <= 20 else [*rows[:20], (f"and {len(rows) - 20} more",)]
    head = "".join(f"<th>{title}</th>" for title in header)
    body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in shown)
    return f"<p><b>{caption}</b></p><table><tr>{head}</tr>{body}</table>"


def _paulis(x: Bits, z: Bits) -> PauliList:
    return PauliList.from_symplectic(z.astype(bool), x.astype(bool))
