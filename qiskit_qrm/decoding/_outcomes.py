"""Physical outcomes in the forms in which people hold them, as counts and as rows of bits."""

from __future__ import annotations

import re
import reprlib
from collections import Counter
from collections.abc import Mapping, Sequence
from math import inf
from numbers import Integral, Real
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QiskitError, QuantumCircuit
from qiskit.primitives import BitArray
from qiskit.result import Result

from qiskit_qrm import gf2
from qiskit_qrm.decoding._record import METADATA_KEY, Record
from qiskit_qrm.gf2 import Bits

_PREFIXED = re.compile(r"0[xX][0-9a-fA-F]+|0[bB][01]+")
_DECIMAL = re.compile(r"0|[1-9][0-9]{0,4000}")


def check_order(call: str, first: object) -> None:
    """Refuse a circuit, its metadata or a list of circuits in the place of the outcomes."""
    given = first[0] if isinstance(first, (list, tuple)) and first else first
    if isinstance(given, QuantumCircuit) or (isinstance(given, Mapping) and METADATA_KEY in given):
        raise TypeError(f"the encoded circuit comes second: {call}")


def as_circuit(physical: object) -> QuantumCircuit:
    """Let a record, or metadata with one, stand for its circuit: decoding needs no gates."""
    if isinstance(physical, QuantumCircuit):
        return physical
    if isinstance(physical, Mapping):
        if METADATA_KEY not in physical and not {"version", "readouts"} & physical.keys():
            raise ValueError(
                f"the metadata has no readout record under '{METADATA_KEY}'; pass the output of "
                "EncodeQRM, or its metadata"
            )
        physical = Record.from_json(physical.get(METADATA_KEY, physical))
    if not isinstance(physical, Record):
        raise TypeError(
            f"expected the encoded QuantumCircuit or its metadata, not {type(physical).__name__}"
        )
    sizes = zip(physical.readouts, physical.readout_sizes, strict=True)
    registers = [ClassicalRegister(size, readout.register) for readout, size in sizes]
    return QuantumCircuit(*registers, name="encoded", metadata={METADATA_KEY: physical.to_json()})


def as_counts(outcomes: Any, physical: QuantumCircuit) -> Mapping[Any, Any]:
    """Return the number of times that each outcome came."""
    if isinstance(outcomes, Result):
        outcomes = _counts_of_result(outcomes, physical)
    elif isinstance(outcomes, BitArray):
        outcomes = _counts_of_array(outcomes, physical)
    elif _is_memory(outcomes):
        outcomes = Counter(outcomes)
    if not isinstance(outcomes, Mapping):
        raise TypeError(
            "counts must be a mapping for one circuit, a list of outcomes, a BitArray or a "
            f"backend's Result, not {type(outcomes).__name__}; a sampler's result goes to "
            "decode_result"
        )
    for key, count in outcomes.items():
        is_number = isinstance(count, (int, Real)) and not isinstance(count, bool)
        if not (is_number and 0 <= count < inf):
            raise ValueError(
                f"the count of {_shown(key)} must be a number from 0 up, not {count!r}"
            )
    return outcomes


def physical_bits(keys: Sequence[Any], physical: QuantumCircuit) -> Bits:
    """Return a row for each key, with classical bit 0 first."""
    width = physical.num_clbits
    sizes = [register.size for register in reversed(physical.cregs)]
    decimal, numbers = _are_decimal(keys), []
    for key in keys:
        number = -1
        if isinstance(key, str):
            digits = key.replace(" ", "")
            if decimal or _PREFIXED.fullmatch(key):
                number = int(key, 0)
            elif digits.count("0") + digits.count("1") == len(digits) == width:
                fits = digits == key or list(map(len, key.split(" "))) == sizes
                number = int(digits, 2) if fits else -1
        elif isinstance(key, (int, Integral)) and not isinstance(key, bool):
            number = int(key)
        if number < 0 or number.bit_length() > width:
            shape = " + ".join(map(str, sizes)) if len(sizes) <= 8 else width
            cure = " If the keys are decimal, turn them into integers." * _is_decimal(key)
            raise ValueError(
                f"the key {_shown(key)} is not an outcome of circuit '{physical.name}', whose keys "
                f"have {shape} binary digits; are these another circuit's counts?{cure}"
            )
        numbers.append(number)
    return gf2.unpack(numbers, width)


def _are_decimal(keys: Sequence[Any]) -> bool:
    """JSON turns integer keys into text. Text that could be bit strings is never taken for it."""
    if not all(map(_is_decimal, keys)):
        return False
    lengths = set(map(len, keys))
    return len(lengths) > 1 or lengths == {1} or any(key.strip("01") for key in keys)


def _is_decimal(key: object) -> bool:
    return isinstance(key, str) and bool(_DECIMAL.fullmatch(key))


def _is_memory(outcomes: object) -> bool:
    if isinstance(outcomes, np.ndarray):
        return outcomes.ndim == 1
    return isinstance(outcomes, (list, tuple)) and all(
        isinstance(outcome, (str, int, Integral)) for outcome in outcomes
    )


def _counts_of_result(result: Result, physical: QuantumCircuit) -> Any:
    names = [(experiment.header or {}).get("name") for experiment in result.results]
    if len(names) > 1 and names.count(physical.name) != 1:
        raise ValueError(
            f"the result holds {len(names)} circuits, and {names.count(physical.name)} are named "
            f"'{physical.name}'; pass result.get_counts(index)"
        )
    try:
        return result.get_counts(names.index(physical.name) if len(names) > 1 else 0)
    except (QiskitError, IndexError):
        raise ValueError(f"the result holds no counts; its status is {result.status}") from None


def _counts_of_array(array: BitArray, physical: QuantumCircuit) -> Any:
    if array.size != 1:
        raise ValueError(f"the BitArray has the shape {array.shape}; pass one entry of it")
    if array.num_bits != physical.num_clbits:
        raise ValueError(
            f"the BitArray has {array.num_bits} bits, but circuit '{physical.name}' has "
            f"{physical.num_clbits}; pass all its registers together, as join_data() gives them"
        )
    return array.get_int_counts()


def _shown(key: object) -> str:
    """Keys can be too long to read, and integers too long for Python to print in decimal."""
    return reprlib.repr(hex(key) if isinstance(key, int) and key.bit_length() > 64 else key)
