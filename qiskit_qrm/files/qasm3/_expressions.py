"""Names and expressions."""

from __future__ import annotations

import math
from collections import ChainMap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from openqasm3 import ast
from qiskit.circuit import ParameterExpression

from qiskit_qrm.files.qasm3 import _values as values
from qiskit_qrm.files.qasm3._memory import Cell, Memory
from qiskit_qrm.files.qasm3._syntax import walk
from qiskit_qrm.files.qasm3._values import Duration, Qubits, Term, Word, integer, number
from qiskit_qrm.support import balanced, chained, check_nesting

_CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau}
_CONSTANTS |= {"euler": math.e, "ℇ": math.e}
_FUNCTIONS: dict[str, Callable[[float], float]] = {
    "sin": math.sin,
    "cos": math.cos,
    "tan": math.tan,
    "exp": math.exp,
    "log": math.log,
    "arcsin": math.asin,
    "arccos": math.acos,
    "arctan": math.atan,
    "abs": abs,
    "asin": math.asin,
    "acos": math.acos,
    "atan": math.atan,
    "ln": math.log,
    "sqrt": math.sqrt,
    "floor": math.floor,
    "ceiling": math.ceil,
}
_LITERALS = (ast.IntegerLiteral, ast.FloatLiteral, ast.BooleanLiteral)


@dataclass(frozen=True)
class Bits:
    """A bit or an array of bits, as a place; ``register`` is the name of a whole global array."""

    cells: Sequence[Cell]
    single: bool
    register: str | None = None


@dataclass(frozen=True)
class Variable:
    """Any other classical variable, with the conversion to its type."""

    cell: Cell
    convert: Callable[[Any], Any]


class Evaluator:
    """Works out expressions. ``scope`` maps a name to ``Bits``, a ``Variable`` or a constant."""

    def __init__(self) -> None:
        self.memory = Memory()
        self.globals: dict[str, Any] = {}
        self.scope: ChainMap[str, Any] = ChainMap(self.globals)
        self.subroutines: dict[str, Any] = {}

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
            return self._function(
                node.name.name, [self.value(x, depth + 1) for x in node.arguments]
            )
        if isinstance(node, ast.BitstringLiteral):
            return Word.of(node.value, node.width)
        if isinstance(node, ast.DurationLiteral):
            return Duration(node.value, node.unit.name)
        if isinstance(node, ast.ArrayLiteral):
            return [self.value(element, depth + 1) for element in node.values]
        if isinstance(node, ast.SizeOf) and node.index is None:
            return len(_elements(self.value(node.target, depth + 1)))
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
        bits = tuple(self.memory.read(cell) for cell in place.cells)
        if place.single:
            return bits[0]
        if place.register and all(cell.value is None for cell in place.cells):
            return Word(bits, Term("register", (place.register, *bits), len(bits)))
        return Word(bits)

    def qubits(self, node: Any) -> Qubits:
        """Return an operand that must be quantum."""
        if not isinstance(place := self.place(node), Qubits):
            raise ValueError(f"a qubit is needed here, not {values.describe(self.read(place))}")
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
        step = 1 if node.step is None else integer(self.value(node.step))
        end = integer(self.value(node.end))
        return range(integer(self.value(node.start)), end + (1 if step > 0 else -1), step)

    def converter(self, kind: Any) -> Callable[[Any], Any]:
        """Return the conversion to a type."""
        if isinstance(kind, ast.BoolType):
            return values.truth
        if isinstance(kind, (ast.FloatType, ast.AngleType)):
            return _real
        if isinstance(kind, (ast.DurationType, ast.ArrayType, ast.ArrayReferenceType)):
            return lambda value: value
        if not isinstance(kind, (ast.BitType, ast.IntType, ast.UintType)):
            raise ValueError(f"the type {type(kind).__name__[:-4].lower()} is not supported")
        if (width := self.size(kind.size)) is not None and not 0 < width <= values.WIDEST_NUMBER:
            raise ValueError(f"the width of a number must be from 1 to {values.WIDEST_NUMBER:,}")
        if isinstance(kind, ast.BitType):
            return (lambda value: Word.of(value, width)) if width else values.truth
        return lambda value: _whole(value, width, signed=isinstance(kind, ast.IntType))

    def runs_code(self, node: Any) -> bool:
        """Return whether an expression calls a subroutine."""
        calls = (each for each in walk(node) if isinstance(each, ast.FunctionCall))
        return any(call.name.name in self.subroutines for call in calls)

    def _look_up(self, name: str) -> Any:
        if (place := self.scope.get(name, _CONSTANTS.get(name))) is not None:
            return place
        if name.startswith("$"):
            return self.physical(int(name[1:]))
        # Where stim writes feedback, it misnames its own register.
        if name == "ms" and "rec" in self.globals:
            return self.globals["rec"]
        raise ValueError(f"'{name}' is not defined")

    def _indexed(self, place: Any, index: Any) -> Any:
        if isinstance(index, list) and len(index) > 1:
            return self._indexed(self._indexed(place, index[:1]), index[1:])
        index = index[0] if isinstance(index, list) else index
        single = not isinstance(index, (ast.RangeDefinition, ast.DiscreteSet))
        if isinstance(place, Qubits) and not place.single:
            return Qubits(self._chosen(place.indices, index), single)
        if isinstance(place, Bits) and not place.single and not self._is_measured(index):
            return Bits(self._chosen(place.cells, index), single)
        value = self.read(place)
        if self._is_measured(index):
            return values.term("[]", number(value), number(self.value(index)))
        chosen = self._chosen(_elements(value), index)
        return chosen[0] if single else chosen if isinstance(value, list) else Word(tuple(chosen))

    def _is_measured(self, index: Any) -> bool:
        if isinstance(index, (ast.IntegerLiteral, ast.RangeDefinition, ast.DiscreteSet)):
            return False
        return not self.runs_code(index) and isinstance(number(self.value(index)), Term)

    def _chosen(self, elements: Sequence[Any], index: Any) -> Sequence[Any]:
        def position(node: Any) -> int:
            if not -len(elements) <= (at := integer(self.value(node))) < len(elements):
                raise ValueError(f"the index {at} is out of range for a size of {len(elements)}")
            return at % len(elements)

        if not isinstance(index, ast.RangeDefinition):
            listed = index.values if isinstance(index, ast.DiscreteSet) else [index]
            return [elements[position(node)] for node in listed]
        step = 1 if index.step is None else integer(self.value(index.step))
        start, end = (None if node is None else position(node) for node in (index.start, index.end))
        stop = None if end is None or (step < 0 and end == 0) else end + (1 if step > 0 else -1)
        return elements[start:stop:step]

    def _binary(self, top: Any, depth: int) -> Any:
        def split(node: Any) -> tuple[Any, ...]:
            continues = isinstance(node, ast.BinaryExpression) and node.op is top.op
            return (node.lhs, node.rhs) if continues else ()

        op = top.op.name
        operands = chained(top, split) if op in values.ASSOCIATIVE else [top.lhs, top.rhs]
        found = [self.value(operands[0], depth)]
        for operand in operands[1:]:
            if op in ("&&", "||") and values.truth(found[-1]) is (op == "||"):
                break
            if op in ("&&", "||") and self.runs_code(operand):
                raise ValueError(f"a subroutine cannot be called after {op}; call it beforehand")
            found.append(self.value(operand, depth))
        if op in ("&&", "||") and len(found) == 1:
            return op == "||"
        return balanced(lambda a, b: values.binary(op, a, b), found)

    def _function(self, name: str, arguments: list[Any]) -> Any:
        if name in self.subroutines:
            return self.call(name, arguments)
        if name in ("pow", "mod") and len(arguments) == 2:
            return values.binary("**" if name == "pow" else "%", *arguments)
        if name not in (*_FUNCTIONS, "popcount") or len(arguments) != 1:
            raise ValueError(f"no function '{name}' is defined that takes {len(arguments)} values")
        if name == "popcount":
            return balanced(lambda a, b: values.binary("+", a, b), [0, *_elements(arguments[0])])
        if isinstance(argument := _real(arguments[0]), ParameterExpression):
            return argument**0.5 if name == "sqrt" else _symbolic(name, argument)
        return _FUNCTIONS[name](argument)


def _symbolic(name: str, argument: ParameterExpression) -> Any:
    method = {"asin": "arcsin", "acos": "arccos", "atan": "arctan", "ln": "log"}.get(name, name)
    if not hasattr(argument, method):
        raise ValueError(f"{name} of an input is not supported")
    return getattr(argument, method)()


def _elements(value: Any) -> Sequence[Any]:
    if isinstance(value, list):
        return value
    if isinstance(value, Word):
        return value.bits
    if isinstance(value, Term) and value.width:
        return Word.of(value, value.width).bits
    if isinstance(value, int) and not isinstance(value, bool):
        return Word.of(value, max(64, value.bit_length())).bits
    raise ValueError("only an array or an integer has elements")


def _joined(a: Any, b: Any) -> Any:
    if isinstance(a, Qubits) and isinstance(b, Qubits):
        if len(set(indices := [*a.indices, *b.indices])) < len(indices):
            raise ValueError("++ joins arrays that share a qubit")
        return Qubits(indices, single=False)
    if isinstance(a, Bits) and isinstance(b, Bits) and not set(a.cells) & set(b.cells):
        return Bits([*a.cells, *b.cells], single=False)
    raise ValueError("++ joins qubits to other qubits, or bits to other bits")


def _real(value: Any) -> Any:
    if isinstance(value := number(value), ParameterExpression):
        return value
    if not isinstance(value, (int, float)):
        raise ValueError(f"a number is needed here, not {values.describe(value)}")
    return float(value)


def _whole(value: Any, width: int | None, *, signed: bool) -> Any:
    if isinstance(value, Word) and width == len(value.bits):
        return replace(value, signed=signed)
    if isinstance(value := number(value), Term):
        own = max(value.width, 1)
        if width is None or (signed and width > own):
            return replace(value, grows=True) if value.width else value
        if signed:
            return replace(Word.of(value, width), signed=True)
        return values.term("cast", value, width=width)
    whole = int(value) if isinstance(value, float) else integer(value)
    return whole if width is None else replace(Word.of(whole, width), signed=signed)
