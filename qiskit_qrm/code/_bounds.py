"""Lower bounds on the depth of logical Cliffords, by counting."""

from __future__ import annotations

from math import ceil, factorial, log2, prod

from qiskit_qrm.code._qrm_code import QRMCode
from qiskit_qrm.support import check_integer


def depth_lower_bound(m: int, locality: int = 2) -> float:
    """Return the paper's bound on the depth of the hardest logical Clifford of QRM(m).

    It holds for any circuit of Clifford gates, code-preserving or not. Cliffords are counted
    up to global phase.

    Args:
        m: The m of the code.
        locality: The paper's l, the most qubits on which one physical gate acts.

    Examples:
        >>> from qiskit_qrm.code import depth_lower_bound
        >>> round(depth_lower_bound(8), 2)
        3.9
    """
    code = QRMCode(m)
    locality = check_integer("locality", locality, 1, code.n)
    gates = ceil(code.n / locality)
    partitions = factorial(gates * locality) // (factorial(locality) ** gates * factorial(gates))
    layers = log2(partitions) + gates * log2(4**locality * _symplectic_order(locality))
    return log2(4**code.k * _symplectic_order(code.k)) / layers


def counting_floor(m: int) -> int:
    """Return the depth, in layers H^n, U_P and U_S, that most logical Cliffords need at least.

    This is the logarithm of the number of Cliffords up to Paulis, to the base of the number of
    such layers, rounded up.

    Args:
        m: The m of the code.

    Examples:
        >>> from qiskit_qrm.code import counting_floor
        >>> [counting_floor(m) for m in (4, 6, 8)]
        [9, 43, 294]
    """
    code = QRMCode(m)
    involutions = sum(
        _linear_order(m)
        // (_linear_order(rank) * _linear_order(m - 2 * rank) << rank * (2 * m - 3 * rank))
        for rank in range(m // 2 + 1)
    )
    # H^n takes the place of U_S(e), which does nothing.
    return ceil(log2(_symplectic_order(code.k)) / log2(2 * involutions))


def _symplectic_order(qubits: int) -> int:
    return prod(4**j - 1 for j in range(1, qubits + 1)) << qubits * qubits


def _linear_order(size: int) -> int:
    return prod((1 << size) - (1 << j) for j in range(size))
