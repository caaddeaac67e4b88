"""From text to the syntax tree, and ways through that tree."""

from __future__ import annotations

import contextlib
import io
import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import openqasm3
from openqasm3 import ast

from qiskit_qrm.support import Budget

# The parser takes a millisecond and much memory for a statement. So runs of plain gates and
# measurements, which are nearly all of a large file, are set aside and read by pattern.
_KEYWORDS = "qreg|creg|qubit|bit|bool|u?int|float|angle|complex|duration|stretch|return|else|nop"
_NAME = rf"(?!(?:{_KEYWORDS}|measure|gphase|break|continue|end|pragma)\b)[A-Za-z_]\w*"
_OPERAND = r"(?:[A-Za-z_]\w*(?:\[\d+\])?|\$\d+)"
_ANGLES = r"\((?:[-+*/., \d]|(?<=[\d.])e|\bpi\b)+\)"
_PLAIN = (
    rf"(?:{_NAME}(?:{_ANGLES})? +{_OPERAND}(?:, ?{_OPERAND})*"
    rf"|{_OPERAND} = measure {_OPERAND}|measure {_OPERAND} -> {_OPERAND});"
)
_RUN = re.compile(rf"(?<=[;{{}}])((?:\s*{_PLAIN}){{4,20000}})")
_CALL = re.compile(r"(\w+)(?:\((.*)\))? +(.*)")
_DETAILS = re.compile(r"\(.*\)|(?<=[\[$])\d+")
_STAND_IN = "__plain_run_"
_TOKEN = re.compile(r"\w+|\S")
_TOKEN_COST = 4
# The parser's visitor takes three frames for each operator of a chain such as a ^ b ^ c.
_PARSER_FRAMES = 12_000


class PlacedError(ValueError):
    """An error that names its line already."""


@dataclass
class PlainRun:
    """Statements that were set aside. They name no classical value."""

    text: str
    line: int

    def __iter__(self) -> Iterator[tuple[Any, int]]:
        """Yield each statement with its line."""
        line = self.line
        for text in self.text.split(";")[:-1]:
            line += text.count("\n")
            try:
                statement = _plain(text.strip())
            except ValueError:
                raise PlacedError(f"line {line}: an angle is not an expression") from None
            yield statement, line

    def shapes(self) -> Iterator[tuple[Any, int]]:
        """Yield the statements without their indices and angles, each once with its count."""
        shapes: Counter[str] = Counter()
        for text, count in Counter(self.text.split(";")[:-1]).items():
            shapes[_DETAILS.sub(lambda match: "0" * match[0].isdigit(), text).strip()] += count
        return ((_plain(text), count) for text, count in shapes.items())


def parse(code: str, budget: Budget) -> list[Any]:
    """Return the statements of a program without comments."""
    pieces, runs = _RUN.split(code), []
    # The line in the file of each line that the parser sees, counting from 1.
    lines = [0, 1]
    for position, piece in enumerate(pieces):
        breaks = piece.count("\n")
        if position % 2:
            runs.append(PlainRun(piece, lines[-1]))
            pieces[position] = f"{_STAND_IN}{len(runs) - 1} q;\n"
            lines.append(lines[-1] + breaks)
        else:
            lines += range(lines[-1] + 1, lines[-1] + 1 + breaks)
    rest = "".join(pieces)
    budget.check(_TOKEN_COST * _TOKEN.subn("", rest)[1], "its statements other than plain gates")
    try:
        statements: list[Any] = _parse(rest).statements
    except ValueError as error:
        placed = re.sub(r"^L(\d+)(:C\d+)?", lambda at: f"line {lines[int(at[1])]}", str(error))
        raise ValueError(placed) from None
    nodes = list(walk(statements))
    for node in nodes:
        if isinstance(node, (ast.Statement, ast.Pragma)) and node.span:
            node.span = replace(node.span, start_line=lines[node.span.start_line])
    blocks = [field for node in nodes for field in vars(node).values() if isinstance(field, list)]
    for block in statements, *blocks:
        for position, node in enumerate(block):
            if isinstance(node, ast.QuantumGate) and node.name.name.startswith(_STAND_IN):
                block[position] = runs[int(node.name.name.removeprefix(_STAND_IN))]
    return statements


def walk(root: object) -> Iterator[Any]:
    """Yield every node under a node or a list of them, in no particular order."""
    pending = [root]
    while pending:
        node = pending.pop()
        if isinstance(node, (list, tuple)):
            pending += node
        elif isinstance(node, ast.QASMNode):
            yield node
            pending += vars(node).values()


def holds(root: object, kind: type | tuple[type, ...]) -> bool:
    """Return whether there is a node of some kind."""
    return any(isinstance(node, kind) for node in walk(root))


def names_in(root: object) -> set[str]:
    """Return every identifier."""
    return {node.name for node in walk(root) if isinstance(node, ast.Identifier)}


def assigned_in(root: object) -> set[str]:
    """Return the names that are assigned to."""
    targets = [node.lvalue for node in walk(root) if isinstance(node, ast.ClassicalAssignment)]
    return {(each if isinstance(each, ast.Identifier) else each.name).name for each in targets}


def line_of(node: Any) -> int:
    """Return the line on which a statement starts."""
    return int(node.line if isinstance(node, PlainRun) else node.span.start_line)


def with_lines(statements: Iterable[Any]) -> Iterator[tuple[Any, int]]:
    """Yield each statement with its line."""
    for node in statements:
        if isinstance(node, PlainRun):
            yield from node
        else:
            yield node, line_of(node)


def _parse(code: str) -> Any:
    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(max(usual, _PARSER_FRAMES))
    try:
        # The parser prints what is wrong, as well as raising it.
        with contextlib.redirect_stderr(io.StringIO()):
            return openqasm3.parse(code)
    except RecursionError:
        raise ValueError("an expression or a chain of 'else if' is too long to read") from None
    except openqasm3.parser.QASM3ParsingError as error:
        causes = error.__cause__.args if error.__cause__ else ()
        if token := causes and getattr(causes[0], "offendingToken", None):
            found = "end of the file" if token.text == "<EOF>" else f"'{token.text}'"
            raise ValueError(f"L{token.line}: unexpected {found}") from None
        raise ValueError(str(error)) from None
    finally:
        sys.setrecursionlimit(usual)


@lru_cache(maxsize=4096)
def _plain(text: str) -> Any:
    if "measure " in text and ("=" in text or ">" in text):
        words = text.split()
        qubit, target = (words[3], words[0]) if words[1] == "=" else (words[1], words[3])
        measurement = ast.QuantumMeasurement(_operand(qubit))
        return ast.QuantumMeasurementStatement(measurement, _operand(target))
    ((name, angles, listed),) = _CALL.findall(text)
    operands = [_operand(operand.strip()) for operand in listed.split(",")]
    if name == "barrier" and not angles:
        return ast.QuantumBarrier(operands)
    if name == "reset" and not angles and len(operands) == 1:
        return ast.QuantumReset(operands[0])
    arguments = [_angle(angle.strip()) for angle in angles.split(",") if angle.strip()]
    return ast.QuantumGate([], ast.Identifier(name), arguments, operands)


@lru_cache(maxsize=4096)
def _operand(text: str) -> Any:
    name, _, index = text.rstrip("]").partition("[")
    if not index:
        return ast.Identifier(name)
    return ast.IndexedIdentifier(ast.Identifier(name), [[ast.IntegerLiteral(int(index))]])


@lru_cache(maxsize=4096)
def _angle(text: str) -> Any:
    if re.fullmatch(r"-?\d+\.\d*(e[-+]?\d+)?", text):
        return ast.FloatLiteral(float(text))
    return _parse(f"{text};").statements[0].expression
