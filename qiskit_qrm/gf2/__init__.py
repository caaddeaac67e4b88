"""Linear algebra over GF(2): bit-packed matrices, elimination, and bit-sliced stacks.

Matrices are ``Bits``, ``uint8`` arrays of zeros and ones, and vectors are their rows. ``Words``
hold 64 packed bits each. ``Bools``, ``Ints`` and ``Floats`` are NumPy's default types.
"""

from qiskit_qrm.gf2._bit_sliced_stacks import pseudo_inverse, slice_stack, stack_product, unslice
from qiskit_qrm.gf2._elimination import Basis, combinations_of, inverse, kernel, row_space, solve
from qiskit_qrm.gf2._information_sets import cheap_solutions
from qiskit_qrm.gf2._matrices import (
    Bits,
    Bools,
    Floats,
    Ints,
    Words,
    from_words,
    identity,
    matmul,
    pack,
    pack_words,
    span,
    symmetric,
    to_words,
    triangle,
    unpack,
    unpack_words,
    upper_triangle,
)

__all__ = [
    "Basis",
    "Bits",
    "Bools",
    "Floats",
    "Ints",
    "Words",
    "cheap_solutions",
    "combinations_of",
    "from_words",
    "identity",
    "inverse",
    "kernel",
    "matmul",
    "pack",
    "pack_words",
    "pseudo_inverse",
    "row_space",
    "slice_stack",
    "solve",
    "span",
    "stack_product",
    "symmetric",
    "to_words",
    "triangle",
    "unpack",
    "unpack_words",
    "unslice",
    "upper_triangle",
]
