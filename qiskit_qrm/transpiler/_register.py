"""Registers that stand for code blocks, and the division of a circuit's qubits into blocks."""

from __future__ import annotations

import re
from itertools import count
from typing import Any, NamedTuple

from qiskit import QuantumRegister
from qiskit.dagcircuit import DAGCircuit

from qiskit_qrm.code import QRMCode
from qiskit_qrm.options import LARGEST_M
from qiskit_qrm.support import RefusedError

_LOGICAL_NAME = re.compile(r".*_qrm(2|4|6|8|10|12)", re.DOTALL)
_PHYSICAL_NAME = re.compile(r".*_qrm(2|4|6|8|10)_code", re.DOTALL)
_unnamed = count()


class QRMRegister(QuantumRegister):  # type: ignore[misc]
    """The k logical qubits of one block of QRM(m). Qubit i is the paper's B_(i+1).

    A circuit keeps only a register's name and size, so those mark the block: the name ends in
    ``_qrm<m>``. Any register of that name and size is a block, also one in an OpenQASM file.

    Args:
        m: The m of the code.
        name: The start of the register's name.

    Examples:
        >>> from qiskit_qrm import QRMRegister
        >>> register = QRMRegister(4, "data")
        >>> register.name, register.size
        ('data_qrm4', 6)
    """

    def __new__(cls, m: int, name: str | None = None) -> Any:
        """Build the register, which Qiskit does here rather than in ``__init__``."""
        code = QRMCode(m)
        if name is not None and not isinstance(name, str):
            raise TypeError(f"name must be a string or None, not {name!r}")
        stem = f"q{next(_unnamed)}" if name is None else name.removesuffix(f"_qrm{code.m}")
        return super().__new__(cls, code.k, f"{stem}_qrm{code.m}")

    def __init__(self, m: int, name: str | None = None) -> None:
        pass

    @property
    def m(self) -> int:
        """The m of the code."""
        return int(self.name.rpartition("_qrm")[2])

    def __reduce__(self) -> tuple[type, tuple[int, str]]:
        return type(self), (self.m, self.name)


class DataBlock(NamedTuple):
    """A data block: its code, the name of its logical register, and its qubits in the circuit."""

    m: int
    name: str | None
    qubits: list[int]


def find_blocks(dag: DAGCircuit, m: int | None) -> list[DataBlock]:
    """Return the blocks of a circuit, in the order of their first qubits."""
    blocks: list[DataBlock] = []
    taken: set[int] = set()
    for register in dag.qregs.values():
        if own_m := code_of(register):
            qubits = [dag.find_bit(qubit).index for qubit in register]
            if taken.intersection(qubits):
                raise RefusedError(f"block '{register.name}' shares qubits with another block")
            if own_m > LARGEST_M:
                raise RefusedError(f"block '{register.name}': m must be at most {LARGEST_M}")
            blocks.append(DataBlock(own_m, register.name, qubits))
            taken.update(qubits)
    others = [qubit for qubit in range(dag.num_qubits()) if qubit not in taken]
    if others:
        if m is None:
            raise RefusedError(
                f"qubit {others[0]} is in no QRMRegister, so its code is unknown; use "
                "QRMRegister(m), or give m to EncodeQRM or generate_qrm_pass_manager"
            )
        k = QRMCode(m).k
        blocks += [DataBlock(m, None, others[at : at + k]) for at in range(0, len(others), k)]
    return sorted(blocks, key=lambda block: min(block.qubits))


def physical_registers(blocks: list[DataBlock], ms: list[int]) -> list[QuantumRegister]:
    """Return a register for each data block, and then for each ancilla block."""
    names = [block.name for block in blocks] + [None] * (len(ms) - len(blocks))
    registers = []
    for index, (name, m) in enumerate(zip(names, ms, strict=True)):
        if name is None:
            name = f"{'block' if index < len(blocks) else 'ancilla'}{index}_qrm{m}"
            while name in names:
                name = "q" + name
        registers.append(QuantumRegister(1 << m, f"{name}_code"))
    return registers


def code_of(register: QuantumRegister) -> int | None:
    """Return the m of a register that has the name and size of a ``QRMRegister``."""
    match = _LOGICAL_NAME.fullmatch(register.name)
    return int(match[1]) if match and register.size == QRMCode(int(match[1])).k else None


def is_physical(register: QuantumRegister) -> bool:
    """Return whether a register is one that ``physical_registers`` makes."""
    match = _PHYSICAL_NAME.fullmatch(register.name)
    return match is not None and register.size == 1 << int(match[1])
