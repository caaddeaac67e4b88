"""Names, types and expressions."""

from __future__ import annotations

import math
from collections import ChainMap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from openqasm3 import ast
from qiskit.circuit import ParameterExpression

from qiskit_qrm.files.qasm3 import _numbers as numbers, _values as values
from qiskit_qrm.files.qasm3._memory import Cell, Memory
from qiskit_qrm.files.qasm3._numbers import Duration, FixedType, describe, integer, real
from qiskit_qrm.files.qasm3._syntax import nodes_in
from qiskit_qrm.files.qasm3._values import BitTerm, bits_of, number
from qiskit_qrm.files.source import Source
from qiskit_qrm.support import Budget, balanced, check_nesting

CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau}
CONSTANTS |= {"euler": math.e, "ℇ": math.e}
_SYNONYMS = {"asin": "arcsin", "acos": "arccos", "atan": "arctan", "ln": "log"}
_FUNCTIONS: dict[str, Callable[[float], float]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt", "floor")},
    "arcsin": math.asin,
    "arccos": math.acos,
    "arctan": math.atan,
    "ceiling": math.ceil,
    "abs": abs,
}
_LITERALS = (ast.IntegerLiteral, ast.FloatLiteral, ast.BooleanLiteral)
_SELECTIONS = (ast.RangeDefinition, ast.DiscreteSet)


class Qubits(NamedTuple):
    """Indices of qubits. A single qubit is repeated in a broadcast, and an array of one is not."""

    indices: Sequence[int]
    single: bool

    def __str__(self) -> str:
        return "a qubit"


@dataclass(frozen=True)
class Bits:
    """A bit or an array of bits, as a place; ``register`` is the name of a whole global array."""

    cells: Sequence[Cell]
    single: bool
    register: str | None = None


@dataclass(frozen=True)
class Variable:
    """Any other classical variable, with the conversion to its type if it can be assigned to."""

    cell: Cell
    convert: Callable[[Any], Any] | None


class Evaluator:
    """Works out expressions. ``scope`` maps a name to ``Bits``, a ``Variable`` or a constant."""

    def __init__(self, source: Source) -> None:
        self.source, self.line = source, 1
        self.memory = Memory()
        self.globals: dict[str, Any] = {}
        self.scope: ChainMap[str, Any] = ChainMap(self.globals)
        self.subroutines: dict[str, Any] = {}
        self.has_single_floats = False

    def call(self, name: str, arguments: list[Any]) -> Any:
        """Run a subroutine, and return its result."""
        raise ValueError(f"'{name}' cannot be called here")

    def physical(self, index: int) -> Qubits:
        """Return a qubit such as ``$3``."""
        return Qubits((index,), single=True)

    def value(self, node: Any, depth: int = 0) -> Any:
        """Return the value of an expression."""
        check_nesting(depth, "the expression")
        if isinstance(node, _LITERALS):
            return node.value
        if isinstance(node, (ast.Identifier, ast.IndexedIdentifier, ast.IndexExpression)):
            return self.read(self.place(node))
        if isinstance(node, ast.BinaryExpression):
            return self._binary(node, depth + 1)
        if isinstance(node, ast.UnaryExpression):
            return values.unary(node.op.name, self.value(node.expression, depth + 1))
        if isinstance(node, ast.Cast):
            return self.converter(node.type)(self.value(node.argument, depth + 1))
        if isinstance(node, ast.FunctionCall):
            arguments = [self.value(argument, depth + 1) for argument in node.arguments]
            return self._function(node.name.name, arguments)
        if isinstance(node, ast.BitstringLiteral):
            return FixedType("bit", node.width).of(node.value)
        if isinstance(node, ast.DurationLiteral):
            return Duration(node.value, node.unit.name)
        if isinstance(node, ast.ArrayLiteral):
            return [self.value(element, depth + 1) for element in node.values]
        if isinstance(node, ast.SizeOf) and node.index is None:
            return FixedType("uint").of(len(_elements(self.value(node.target, depth + 1))))
        raise ValueError(f"an expression of the kind {type(node).__name__} is not supported")

    def place(self, node: Any) -> Any:
        """Return what an expression names, without reading it."""
        if isinstance(node, ast.Identifier):
            return self._look_up(node.name)
        if isinstance(node, ast.IndexedIdentifier):
            place = self._look_up(node.name.name)
            for index in node.indices:
                place = self._indexed(place, index)
            return place
        if isinstance(node, ast.IndexExpression):
            return self._indexed(self.place(node.collection), node.index)
        if isinstance(node, ast.Concatenation):
            return _joined(self.place(node.lhs), self.place(node.rhs))
        return self.value(node)

    def read(self, place: Any) -> Any:
        """Return the value in a place."""
        if isinstance(place, Variable):
            return self.memory.read(place.cell)
        if not isinstance(place, Bits):
            return place
        bits = [self.memory.read(cell) for cell in place.cells]
        is_measured = all(cell.value is None for cell in place.cells)
        return (
            bits[0] if place.single else values.word(bits, place.register if is_measured else None)
        )

    def qubits(self, node: Any) -> Qubits:
        """Return an operand that must be quantum."""
        if not isinstance(place := self.place(node), Qubits):
            raise ValueError("a qubit is needed here, not a classical value")
        return place

    def size(self, node: Any) -> int | None:
        """Return the size in a declaration, if it has one."""
        size = None if node is None else integer(self.value(node))
        if size is not None and size < 0:
            raise ValueError(f"a size cannot be {size}")
        return size

    def passes(self, node: Any) -> Sequence[Any]:
        """Return the values that a ``for`` loop takes."""
        if isinstance(node, ast.DiscreteSet):
            return [self.value(element) for element in node.values]
        if not isinstance(node, ast.RangeDefinition):
            return _elements(self.value(node))
        if node.start is None or node.end is None:
            raise ValueError("the range of a loop needs a start and an end")
        return self._range(node, 0, 0, lambda end: integer(self.value(end)))

    def converter(self, kind: Any) -> Callable[[Any], Any]:
        """Return the conversion to a type."""
        if isinstance(kind, (ast.ArrayType, ast.ArrayReferenceType)):
            return partial(_as_array, self.shape(kind), self.converter(kind.base_type))
        name, width = type(kind).__name__[:-4].lower(), self.size(getattr(kind, "size", None))
        if width is not None and not 0 < width <= numbers.WIDEST_NUMBER:
            raise ValueError(f"the width of a number must be from 1 to {numbers.WIDEST_NUMBER:,}")
        self.has_single_floats |= (name, width) == ("float", 32)
        conversions: dict[str, Callable[[Any], Any]] = {
            "bool": values.truth,
            "bit": partial(values.as_bits, width=width),
            "int": partial(values.as_integer, to=FixedType("int", width or 0)),
            "uint": partial(values.as_integer, to=FixedType("uint", width or 0)),
            "float": partial(numbers.as_float, width=width or 64),
            "angle": partial(numbers.as_angle, width=width or 0),
            "duration": numbers.as_duration,
        }
        if name not in conversions:
            raise ValueError(f"the type {name} is not supported")
        return conversions[name]

    def shape(self, kind: Any) -> list[int | None]:
        """Return the length of each dimension of a type, with None for one that is left open."""
        if not isinstance(dimensions := getattr(kind, "dimensions", []), list):
            check_nesting(rank := integer(self.value(dimensions)), "the array")
            return [None] * rank
        shape = [self.size(dimension) for dimension in dimensions]
        Budget().check(math.prod(size or 1 for size in shape), "the array")
        return shape

    def runs_code(self, node: Any) -> bool:
        """Return whether an expression calls a subroutine."""
        return any(call.name.name in self.subroutines for call in nodes_in(node, ast.FunctionCall))

    def _look_up(self, name: str) -> Any:
        if (place := self.scope.get(name, CONSTANTS.get(name))) is not None:
            return place
        if name.startswith("$"):
            return self.physical(int(name[1:]))
        # Where stim writes feedback, it misnames its own register.
        if name == "ms" and "rec" in self.globals:
            return self.globals["rec"]
        raise ValueError(f"'{name}' is not defined here")

    def _indexed(self, place: Any, indices: Any) -> Any:
        """Apply what one pair of brackets holds: an index for each dimension, outermost first."""
        index, *inner = indices if isinstance(indices, list) else [indices]
        single = not isinstance(index, _SELECTIONS)
        if single and isinstance(at := number(self.value(index)), BitTerm) and not inner:
            return values.measured_index(self.read(place), at)
        index = at if single else index
        if isinstance(place, Qubits) and not place.single and not inner:
            return Qubits(self._chosen(place.indices, index), single)
        if isinstance(place, Bits) and not place.single and not inner:
            return Bits(self._chosen(place.cells, index), single)
        if isinstance(value := self.read(place), list):
            rows = [
                self._indexed(row, inner) if inner else row for row in self._chosen(value, index)
            ]
            return rows[0] if single else rows
        if inner or isinstance(value, (bool, Qubits)) or (isinstance(place, Bits) and place.single):
            raise ValueError("there are more indices than dimensions")
        bits = self._chosen(bits_of(value), index)
        return bits[0] if single else values.word(bits)

    def _chosen(self, elements: Sequence[Any], index: Any) -> Sequence[Any]:
        size = len(elements)
        if isinstance(index, ast.RangeDefinition):
            chosen = self._range(index, 0, size - 1, lambda end: _position(self.value(end), size))
            if not chosen:
                raise ValueError("the slice is empty; a range that counts down is written 3:-1:0")
            return elements[chosen.start :: chosen.step][: len(chosen)]
        listed = self.passes(index) if isinstance(index, ast.DiscreteSet) else [index]
        return [elements[_position(at, size)] for at in listed]

    def _range(self, node: Any, low: int, high: int, position: Callable[[Any], int]) -> range:
        """Return a range with both of its ends, which are ``low`` and ``high`` if left out."""
        if not (step := 1 if node.step is None else integer(self.value(node.step))):
            raise ValueError("the step of a range cannot be 0")
        start, end = (low, high) if step > 0 else (high, low)
        start = start if node.start is None else position(node.start)
        end = end if node.end is None else position(node.end)
        return range(start, end + (1 if step > 0 else -1), step)

    def _binary(self, node: Any, depth: int) -> Any:
        """Go along the left side of the tree, which is as deep as a chain of operators is long."""
        chain = []
        while isinstance(node, ast.BinaryExpression):
            chain.append(node)
            node = node.lhs
        found = self.value(node, depth)
        for link in reversed(chain):
            op = link.op.name
            if op in ("&&", "||") and (found := values.truth(found)) is (op == "||"):
                continue
            if op in ("&&", "||") and self.runs_code(link.rhs):
                raise ValueError(f"a subroutine cannot be called after {op}; call it beforehand")
            if op == "/" and isinstance(found, int) and self.source.is_qasm2(self.line):
                found = float(found)
            # What Qiskit writes of a long parity leans to the right.
            continues = op in values.ASSOCIATIVE and getattr(link.rhs, "op", None) is link.op
            found = values.binary(op, found, self.value(link.rhs, depth - continues))
        return found

    def _function(self, name: str, arguments: list[Any]) -> Any:
        if name in self.subroutines:
            return self.call(name, arguments)
        if name == "mod" and len(arguments) == 2:
            return values.binary("%", *arguments)
        if (name := _SYNONYMS.get(name, name)) not in (*_FUNCTIONS, "popcount") or len(
            arguments
        ) != 1:
            raise ValueError(f"no function '{name}' is defined that takes {len(arguments)} values")
        if name == "popcount":
            if isinstance(arguments[0], int) and arguments[0] < 0:
                raise ValueError("popcount of a negative int needs a width")
            return balanced(partial(values.binary, "+"), [0, *bits_of(arguments[0])])
        argument = real(arguments[0], periodic=name in ("sin", "cos", "tan"))
        if not isinstance(argument, ParameterExpression):
            return float(_FUNCTIONS[name](argument))
        if name != "sqrt" and not hasattr(argument, name):
            raise ValueError(f"{name} of an input is not supported")
        return argument**0.5 if name == "sqrt" else getattr(argument, name)()


def _position(index: Any, size: int) -> int:
    if not -size <= (at := integer(index)) < size:
        raise ValueError(f"the index {at} is out of range for a size of {size}")
    return at % size


def _elements(value: Any) -> Sequence[Any]:
    if not isinstance(value, list) and not values.declared_width(value):
        raise ValueError(f"an array or bits are needed here, not {describe(value)}")
    return value if isinstance(value, list) else bits_of(value)


def _as_array(shape: Sequence[int | None], convert: Callable[[Any], Any], value: Any) -> Any:
    if not shape:
        return convert(value)
    if not isinstance(value, list) or shape[0] not in (None, len(value)):
        raise ValueError("the value does not have the shape of the array")
    return [_as_array(shape[1:], convert, row) for row in value]


def _joined(a: Any, b: Any) -> Any:
    if isinstance(a, Qubits) and isinstance(b, Qubits):
        return Qubits([*a.indices, *b.indices], single=False)
    if isinstance(a, Bits) and isinstance(b, Bits) and not set(a.cells) & set(b.cells):
        return Bits([*a.cells, *b.cells], single=False)
    raise ValueError("++ joins qubits to other qubits, or bits to other bits")
